/// Why a plot could not be drawn.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two lists that go together differ in length.
    #[error("series {label:?} needs {expected} {what} but has {found}")]
    Length {
        /// The label of the series.
        label: String,
        /// What was counted.
        what: &'static str,
        /// How many there should be.
        expected: usize,
        /// How many there are.
        found: usize,
    },
    /// An axis would be empty, reversed, beyond ±1e150, or not positive on a log scale.
    #[error("cannot draw the axis {label:?} from {low:e} to {high:e}")]
    Range {
        /// The label of the axis.
        label: String,
        /// Its lower end.
        low: f64,
        /// Its upper end.
        high: f64,
    },
    /// The values of a heat map do not make whole rows.
    #[error("{len} values do not divide into rows of {columns}")]
    Grid {
        /// The number of values.
        len: usize,
        /// The length of a row.
        columns: usize,
    },
    /// A size or count is out of range.
    #[error("{0}")]
    Layout(&'static str),
    /// The drawing library failed.
    #[error("cannot draw: {0}")]
    Backend(String),
}

impl Error {
    pub(crate) fn check_length(
        label: &str,
        what: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found {
            return Ok(());
        }
        Err(Self::Length {
            label: label.into(),
            what,
            expected,
            found,
        })
    }
}
