use lf_models::{Model, Start};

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

/// Refuses a start of the wrong size, or one so far out that `f32` cannot resolve a step's noise,
/// as with map coordinates.
pub(crate) fn check_start(model: &Model, start: &Start) -> Result<(), Error> {
    check_size("the start's state", start.std().len(), model.state_size())?;
    let noise = model.motion().noise().std().iter().cycle();
    let coarse = |(value, std): &(&f64, &f64)| {
        value.abs() > 1e5 && value.abs() * f64::from(f32::EPSILON) > **std
    };
    match start.states().iter().zip(noise).find(coarse) {
        Some((value, _)) => Err(Error::Unfit(format!(
            "the start {value} is too far from the origin for 32-bit arithmetic; measure positions, the sensors' too, from a point near the field"
        ))),
        None => Ok(()),
    }
}
