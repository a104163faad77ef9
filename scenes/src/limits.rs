//! How large an input may be, and how much memory there is to hold it.

use std::sync::LazyLock;

/// No number in a script or a mesh is larger, so that products of a few of them stay finite.
pub(crate) const LARGEST_NUMBER: f64 = 1e15;

/// No quantity that must be positive is smaller, so that dividing by it stays finite.
pub(crate) const SMALLEST_NUMBER: f64 = 1e-15;

/// Keeps every index into the corners of a scene's tets within 32 bits.
pub(crate) const MOST_TETS: f64 = 5e8;

/// How deep a mesh's files may include each other, and how many they may include in all.
pub(crate) const DEEPEST_INCLUDE: usize = 16;
pub(crate) const MOST_INCLUDES: usize = 4096;

/// Taken to be the memory of a system that does not tell.
const ASSUMED_MEMORY: u64 = 256 << 30;

/// A low estimate of the bytes that simulating `tets` takes. Under nested dissection the factor
/// of a solid grows as the 4/3 power of its size.
pub(crate) fn memory_needed(tets: f64) -> f64 {
    tets * (700.0 + 7.0 * tets.cbrt())
}

/// The bytes of memory that this process could use at most.
pub(crate) fn machine_memory() -> u64 {
    static MEMORY: LazyLock<u64> = LazyLock::new(|| {
        let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").ok();
        let container = container.and_then(|text| text.trim().parse().ok());
        let installed = bytes_listed("/proc/meminfo", "MemTotal:");
        installed.into_iter().chain(container).min().unwrap_or(ASSUMED_MEMORY)
    });
    *MEMORY
}

/// Whether there is room to read a file of this many bytes, or a mesh that unpacks to as many.
/// It must also be indexed by 32 bits, at 12 bytes or more to an element.
pub(crate) fn can_read(bytes: f64) -> bool {
    bytes <= (machine_memory() / 4).min(12 * u64::from(u32::MAX)) as f64
}

/// The most bytes that this process has had resident, where the system tells.
pub(crate) fn peak_memory() -> Option<u64> {
    bytes_listed("/proc/self/status", "VmHWM:")
}

fn bytes_listed(file: &str, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let entry = text.lines().find_map(|line| line.strip_prefix(label))?;
    let kibibytes: u64 = entry.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}
