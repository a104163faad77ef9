//! A run as Tracy sees it, over its own protocol.

use std::fs;
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use sinew_engine::options_for_tests;

use crate::workshop::Workshop;

/// From TracyProtocol.hpp of Tracy 0.14.
const PROTOCOL: u32 = 82;
const WELCOME: u8 = 1;
const WELCOME_BYTES: usize = 8 * 8 + 2 + 12 + 4 + 64 + 1024;
const ON_DEMAND_BYTES: usize = 16;
const FRAME_BYTES: usize = 256 * 1024;

/// A run that goes on until it is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

impl Running {
    /// Returns once frames are being stepped.
    fn start(workshop: &Workshop, port: u16, flags: &str) -> Self {
        let run = format!("run block.toml --format none --set time.frames=1000000 {flags}");
        let mut command = workshop.command(&format!("{run} --trace {port}.json"));
        command.env("TRACY_PORT", port.to_string());
        let command = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        let running = Self(command.spawn().unwrap());
        wait_for(|| workshop.path(format!("{port}.json")).exists());
        running
    }

    /// The protocol and the local address of each of its sockets.
    fn sockets(&self) -> Vec<String> {
        let files = fs::read_dir(format!("/proc/{}/fd", self.0.id())).unwrap().flatten();
        let links = files.filter_map(|file| fs::read_link(file.path()).ok());
        let inode =
            |link: &str| Some(link.strip_prefix("socket:[")?.trim_end_matches(']').to_owned());
        let describe = |inode: String| {
            let table = fs::read_to_string(format!("/proc/{}/net/tcp", self.0.id())).unwrap();
            let mut rows = table.lines().map(|row| Vec::from_iter(row.split_whitespace()));
            rows.find(|row| row[9] == inode).map_or("other".into(), |row| format!("tcp {}", row[1]))
        };
        links.filter_map(|link| inode(link.to_str()?)).map(describe).collect()
    }
}

#[track_caller]
fn wait_for(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn free_port() -> u16 {
    TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port()
}

fn receive(stream: &mut TcpStream, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    stream.read_exact(&mut bytes).unwrap();
    bytes
}

#[test]
fn without_the_flag_no_socket_is_open() {
    assert_eq!(Running::start(&Workshop::new(), free_port(), "--device cpu").sockets(), [""; 0]);
}

#[test]
fn tracy_connects_on_loopback_and_receives_zones() {
    let device = if options_for_tests("").is_some() { "vulkan" } else { "cpu" };
    let (workshop, port) = (Workshop::new(), free_port());
    let running = Running::start(&workshop, port, &format!("--tracy --device {device}"));
    wait_for(|| !running.sockets().is_empty());
    let loopback = u32::from_ne_bytes(Ipv4Addr::LOCALHOST.octets());
    assert_eq!(running.sockets(), [format!("tcp {loopback:08X}:{port:04X}")]);

    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.write_all(&[&b"TracyPrf"[..], &PROTOCOL.to_le_bytes()].concat()).unwrap();
    assert_eq!(receive(&mut stream, 1), [WELCOME]);
    let welcome = receive(&mut stream, WELCOME_BYTES + ON_DEMAND_BYTES);
    assert_eq!(welcome[48..56], u64::from(running.0.id()).to_le_bytes());

    // A zone on the CPU has the stage's name, and one on the device its label.
    let mut wanted = vec!["commit_frame"];
    wanted.extend(
        (device == "vulkan").then_some(["Vulkan", "rotation_update (block)"]).into_iter().flatten(),
    );
    let mut data = Vec::new();
    wait_for(|| {
        let size = u32::from_le_bytes(receive(&mut stream, 4).try_into().unwrap());
        let (block, mut frame) = (receive(&mut stream, size as usize), vec![0; FRAME_BYTES]);
        let history = &data[data.len().saturating_sub(1 << 16)..];
        let length =
            lz4_flex::block::decompress_into_with_dict(&block, &mut frame, history).unwrap();
        data.extend_from_slice(&frame[..length]);
        wanted.retain(|name| !frame.windows(name.len()).any(|bytes| bytes == name.as_bytes()));
        wanted.is_empty()
    });
}
