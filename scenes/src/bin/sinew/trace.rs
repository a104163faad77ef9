//! Timelines in Chrome's trace event format, which Perfetto reads.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::time::Instant;

use serde_json::{Value, json};
use sinew::{Lane, Timeline};

/// The tracks above the threads'.
const FRAMES: u32 = 1;
const VULKAN: u32 = 2;

/// A file that grows by a frame at a time, with an event on each line.
pub struct Trace {
    file: BufWriter<File>,
    origin: Option<Instant>,
    tracks: BTreeSet<u32>,
}

impl Trace {
    pub fn new(file: File) -> Result<Self> {
        let mut file = BufWriter::new(file);
        let name =
            json!({ "ph": "M", "pid": 1, "name": "process_name", "args": { "name": "sinew" } });
        write!(file, "{{\"traceEvents\":[\n{name}")?;
        Ok(Self { file, origin: None, tracks: BTreeSet::new() })
    }

    pub fn add(&mut self, frame: usize, timeline: &Timeline, plots: &[(&str, f64)]) -> Result<()> {
        let origin = *self.origin.get_or_insert(timeline.started);
        let start = (timeline.started - origin).as_secs_f64();
        let stamp = |seconds: f64| microseconds(start + seconds);
        let ends = timeline.spans.iter().map(|span| span.start + span.seconds);
        let seconds = ends.fold(0.0, f64::max);
        self.name_track(FRAMES, "frames")?;
        self.event(json!({
            "ph": "X", "tid": FRAMES, "cat": "frame", "name": format!("frame {frame}"),
            "ts": stamp(0.0), "dur": microseconds(seconds),
        }))?;
        for (name, value) in plots {
            self.event(json!({
                "ph": "C", "tid": FRAMES, "name": name, "ts": stamp(0.0), "args": { "value": value },
            }))?;
        }
        for span in &timeline.spans {
            let (track, name, side) = match span.lane {
                Lane::Thread(at) => (VULKAN + 1 + u32::from(at), format!("thread {at}"), "cpu"),
                _ => (VULKAN, "vulkan".to_owned(), "vulkan"),
            };
            self.name_track(track, &name)?;
            self.event(json!({
                "ph": "X", "tid": track, "cat": side, "name": *span.name,
                "ts": stamp(span.start), "dur": microseconds(span.seconds),
                "args": { "body": span.instance.as_deref(), "critical": span.is_critical },
            }))?;
        }
        self.file.flush()
    }

    fn name_track(&mut self, track: u32, name: &str) -> Result<()> {
        if !self.tracks.insert(track) {
            return Ok(());
        }
        self.event(
            json!({ "ph": "M", "tid": track, "name": "thread_name", "args": { "name": name } }),
        )
    }

    fn event(&mut self, mut event: Value) -> Result<()> {
        event["pid"] = json!(1);
        write!(self.file, ",\n{event}")
    }

    pub fn finish(mut self) -> Result<()> {
        writeln!(self.file, "\n]}}")?;
        self.file.flush()
    }
}

/// To the nanosecond.
fn microseconds(seconds: f64) -> f64 {
    (1e9 * seconds).round() / 1e3
}
