/// Why routes could not be learned.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The recordings are too few, or do not go with the scenario.
    #[error("{0}")]
    Unfit(String),
    /// A run could not be tracked.
    #[error(transparent)]
    Tracking(#[from] lf_eval::Error),
    /// An estimate could not be paired with the truth.
    #[error(transparent)]
    Metric(#[from] lf_metrics::Error),
    /// The weights are invalid.
    #[error(transparent)]
    Weights(#[from] lf_infer::Error),
}
