use crate::{Error, error};

/// How a filter's belief becomes the estimate that is reported. The default changes nothing.
///
/// Real errors are correlated in time, so a filter that takes them as white is too sure of itself.
/// The reported variance of a position is `(scale · std)² + floor²`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reporting {
    /// Readings describe the target this many seconds before their time stamp, so estimates are
    /// moved on by as much.
    pub lag: f64,
    /// The scale of a filtered deviation.
    pub std_scale: f64,
    /// The least deviation of a position.
    pub std_floor: f64,
    /// The scale of a smoothed deviation.
    pub smoothed_std_scale: f64,
}

impl Default for Reporting {
    fn default() -> Self {
        Self {
            lag: 0.0,
            std_scale: 1.0,
            std_floor: 0.0,
            smoothed_std_scale: 1.0,
        }
    }
}

impl Reporting {
    pub(crate) fn check(&self) -> Result<(), Error> {
        check_lag(self.lag)?;
        error::positive("std_scale", self.std_scale)?;
        error::positive("smoothed_std_scale", self.smoothed_std_scale)?;
        error::not_negative("std_floor", &[self.std_floor])
    }
}

pub(crate) fn check_lag(lag: f64) -> Result<(), Error> {
    const LONGEST: f64 = 3_600.0;
    error::require(lag.abs() <= LONGEST, "lag", || {
        format!("must be within ±{LONGEST} seconds, not {lag}")
    })
}
