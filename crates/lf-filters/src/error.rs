use lf_models::{Model, Reading};

/// Why a filter could not be built, or could not take a step.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A model, start or count is invalid.
    #[error(transparent)]
    Model(#[from] lf_models::Error),
    /// A slice has the wrong length.
    #[error("{what} has {found} values, but needs {expected}")]
    #[non_exhaustive]
    Size {
        /// What the slice holds.
        what: &'static str,
        /// Its length.
        found: usize,
        /// The length needed.
        expected: usize,
    },
    /// The parts of a filter do not go together.
    #[error("{0}")]
    Unfit(String),
    /// The state overflowed, as unstable motion without readings makes it.
    #[error("the estimate is no longer finite at step {0}; check that the motion model is stable")]
    Diverged(usize),
}

pub(crate) fn check_size(what: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        Ok(())
    } else {
        Err(Error::Size {
            what,
            found,
            expected,
        })
    }
}

/// Refuses a reading from a channel that the sensor lacks.
#[inline]
pub(crate) fn check_readings(model: &Model, readings: &[Reading]) -> Result<(), Error> {
    let highest = |own: &Reading| own.channel.max(own.reference.unwrap_or(0));
    match (readings.iter().map(highest).max(), model.frame_size()) {
        (Some(channel), count) if channel >= count => Err(Error::Unfit(format!(
            "a reading names channel {channel}, but the sensor has only {count}"
        ))),
        _ => Ok(()),
    }
}
