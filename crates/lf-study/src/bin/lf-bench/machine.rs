//! What the figures were measured on.

use std::env::consts::{ARCH, OS};

use lf_simd::Level;

pub fn description() -> String {
    let processor = processor().unwrap_or_else(|| "Unknown processor".into());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let level = Level::current();
    format!("{processor}; cores: {cores}; system: {ARCH} {OS}; SIMD level: {level}")
}

fn processor() -> Option<String> {
    let text = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = text.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().into())
}
