use crate::error::require;
use crate::{Error, limits};

/// When a simulated logger takes its readings.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// Frames a second, for each tag.
    pub rate: f64,
    /// The usual length of a run, in seconds.
    pub duration: f64,
    /// Whether a frame holds one sensor's reading, and the next frame the next sensor's.
    pub take_turns: bool,
    /// The most that a frame is late, as a share of the interval between frames.
    pub unevenness: f64,
    /// The share of readings that never arrive.
    pub dropout: f64,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            rate: 10.0,
            duration: 60.0,
            take_turns: false,
            unevenness: 0.3,
            dropout: 0.0,
        }
    }
}

impl Schedule {
    /// The number of frames that a tag gives in `seconds`.
    pub fn frames_in(&self, seconds: f64) -> usize {
        ((seconds * self.rate).round() as usize).max(1)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        for (name, value, low, high) in [
            ("rate", self.rate, 1e-4, 1e4),
            ("duration", self.duration, 1e-4, 1e9),
            ("unevenness", self.unevenness, 0.0, 0.9),
            ("dropout", self.dropout, 0.0, 0.99),
        ] {
            require((low..=high).contains(&value), name, || {
                format!("must be from {low} to {high}, not {value}")
            })?;
        }
        let frames = self.frames_in(self.duration);
        limits::check("frames (`rate` × `duration`)", frames, limits::STEPS)
    }
}
