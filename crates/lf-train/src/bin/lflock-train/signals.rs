//! Turns the signals that ask a program to end into a clean stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use tracing::info;

/// A flag that the first signal sets. A second one ends the process at once.
pub fn stop_flag() -> Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    let flag = stop.clone();
    let request = move || {
        if flag.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
        info!("stopping: validating and saving");
    };
    #[cfg(unix)]
    unix::on_termination(request.clone())?;
    ctrlc::set_handler(request)?;
    Ok(stop)
}

/// The `termination` feature of `ctrlc` would take over even a hang-up that `nohup` ignores.
#[cfg(unix)]
mod unix {
    use signal_hook::consts::{SIGHUP, SIGTERM};
    use signal_hook::iterator::Signals;

    pub fn on_termination(request: impl Fn() + Send + 'static) -> std::io::Result<()> {
        let mut signals = Signals::new([SIGTERM])?;
        if is_ignored(SIGHUP) == Some(false) {
            signals.add_signal(SIGHUP)?;
        }
        std::thread::spawn(move || signals.forever().for_each(|_| request()));
        Ok(())
    }

    /// `None` on a system that does not say.
    fn is_ignored(signal: i32) -> Option<bool> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let mask = status
            .lines()
            .find_map(|line| line.strip_prefix("SigIgn:"))?;
        Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
    }
}
