/// Why a site could not be calibrated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The runs are too short, or do not belong to the scenario.
    #[error("{0}")]
    Unfit(String),
    /// The progress callback asked to stop.
    #[error("the calibration was cancelled")]
    Cancelled,
    /// A model refused a fitted value.
    #[error(transparent)]
    Model(#[from] lf_models::Error),
    /// A scenario file refused a fitted value.
    #[error(transparent)]
    Scenario(#[from] lf_io::Error),
    /// The motion cannot take a run's intervals.
    #[error(transparent)]
    Filter(#[from] lf_filters::Error),
    /// A run could not be tracked.
    #[error(transparent)]
    Tracker(#[from] lf_eval::Error),
    /// Estimates could not be compared with the truth.
    #[error(transparent)]
    Metric(#[from] lf_metrics::Error),
    /// A plot could not be drawn.
    #[error(transparent)]
    Plot(#[from] lf_plot::Error),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
