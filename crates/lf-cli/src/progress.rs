//! Progress of long work: a bar on a terminal, and otherwise a plain line now and then.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicU64, Ordering};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::Level;

const SECONDS_BETWEEN_LINES: u64 = 30;

pub struct Progress {
    bar: ProgressBar,
    unit: &'static str,
    /// When the next plain line is due, in seconds from the start.
    next_line: AtomicU64,
}

impl Progress {
    /// Counts `unit`s, up to `total` if that is known.
    pub fn new(unit: &'static str, total: Option<u64>) -> Self {
        let drawn = io::stderr().is_terminal() && tracing::enabled!(Level::INFO);
        let (target, next_line) = if drawn {
            (ProgressDrawTarget::stderr_with_hz(5), u64::MAX)
        } else {
            (ProgressDrawTarget::hidden(), SECONDS_BETWEEN_LINES)
        };
        let template = match total {
            Some(_) => "{bar:30} {human_pos} of {human_len} {msg}, {eta} left",
            None => "{human_pos} {msg} in {elapsed}",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(total, target);
        Self {
            bar: bar.with_style(style).with_message(unit),
            unit,
            next_line: next_line.into(),
        }
    }

    /// Counts one more.
    pub fn advance(&self) {
        self.advance_by(1);
    }

    /// Counts `more`.
    pub fn advance_by(&self, more: usize) {
        self.bar.inc(more as u64);
        let now = self.bar.elapsed().as_secs();
        let claim = |due| (now >= due).then_some(now + SECONDS_BETWEEN_LINES);
        let order = Ordering::Relaxed;
        if self.next_line.fetch_update(order, order, claim).is_ok() {
            let total = self.bar.length().map(|total| format!(" of {total}"));
            let (done, total) = (self.bar.position(), total.unwrap_or_default());
            tracing::info!("{done}{total} {} after {now} s", self.unit);
        }
    }

    /// Takes the bar away while `log` writes to the terminal.
    pub fn suspend(&self, log: impl FnOnce()) {
        self.bar.suspend(log);
    }

    /// Draws no bar if results stream to the same terminal, where it would garble them.
    pub fn beside_standard_output(self) -> Self {
        if io::stdout().is_terminal() {
            self.bar.set_draw_target(ProgressDrawTarget::hidden());
        }
        self
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
