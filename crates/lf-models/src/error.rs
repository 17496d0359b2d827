/// Why a model could not be built or simulated.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter has a value that makes no sense.
    #[error("`{name}` {problem}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter's name.
        name: &'static str,
        /// What is wrong with it.
        problem: String,
    },
    /// A count is zero, or past one of the [`limits`](crate::limits).
    #[error("the number of {what} must be from 1 to {limit}, not {count}")]
    #[non_exhaustive]
    Limit {
        /// What was counted.
        what: &'static str,
        /// The count asked for.
        count: usize,
        /// The most that is allowed.
        limit: usize,
    },
}

/// Fails with `problem` unless `holds`.
pub(crate) fn require(
    holds: bool,
    name: &'static str,
    problem: impl FnOnce() -> String,
) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Parameter {
            name,
            problem: problem(),
        })
    }
}

/// Filters compute in `f32`, where the square of anything larger overflows.
const LARGEST: f64 = 1e15;

pub(crate) fn finite<'a>(
    name: &'static str,
    values: impl IntoIterator<Item = &'a f64>,
) -> Result<(), Error> {
    values.into_iter().try_for_each(|value| {
        require(value.abs() <= LARGEST, name, || {
            format!("must be a number within ±{LARGEST:e}, not {value:e}")
        })
    })
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<(), Error> {
    finite(name, [&value])?;
    require(value >= 1.0 / LARGEST, name, || {
        format!("must be positive, not {value}")
    })
}

pub(crate) fn not_negative(name: &'static str, values: &[f64]) -> Result<(), Error> {
    finite(name, values)?;
    require(values.iter().all(|value| *value >= 0.0), name, || {
        "must not be negative".into()
    })
}

pub(crate) fn length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    require(found == expected, name, || {
        format!("has size {found}, but needs size {expected}")
    })
}
