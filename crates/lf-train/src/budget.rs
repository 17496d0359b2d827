use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::checkpoint::Tally;

const DEFAULT_MINUTES: f64 = 5.0;

/// When to stop.
pub(crate) struct Budget<'a> {
    pub began: Instant,
    /// The tally when this process took the run up.
    pub before: Tally,
    pub updates: Option<u64>,
    pub minutes: Option<f64>,
    pub stop: &'a AtomicBool,
}

impl Budget<'_> {
    /// Brings the tally's time and progress up to date, and says whether to go on.
    pub fn allows(&self, tally: &mut Tally) -> bool {
        let minutes = self.began.elapsed().as_secs_f64() / 60.0;
        tally.seconds = self.before.seconds + 60.0 * minutes;
        tally.progress = f64::min(
            1.0,
            match self.updates {
                Some(updates) => (tally.updates + tally.skipped) as f64 / updates as f64,
                None => self.before.progress + minutes / self.minutes.unwrap_or(DEFAULT_MINUTES),
            },
        );
        tally.progress < 1.0
            && self.minutes.is_none_or(|limit| minutes < limit)
            && !self.stop.load(Ordering::Relaxed)
    }
}
