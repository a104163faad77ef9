//! What the system tells of the machine and of this process.

use crate::Result;

pub fn processor() -> String {
    listed("/proc/cpuinfo", "model name").unwrap_or_else(|| std::env::consts::ARCH.to_owned())
}

pub fn resident_bytes() -> Result<f64> {
    let entry =
        listed("/proc/self/status", "VmRSS").ok_or("this system does not tell its memory")?;
    Ok(1024.0 * entry.trim_end_matches(" kB").parse::<f64>()?)
}

/// The value of a file's first line `key: value`.
fn listed(file: &str, key: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    let (_, value) = text.lines().find(|line| line.starts_with(key))?.split_once(':')?;
    Some(value.trim().to_owned())
}
