/// Why a tracker could not be chosen, built or scored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What was asked for makes no sense, whatever the files hold.
    #[error("{0}")]
    Request(String),
    /// Weights, paths or a filter do not fit the scenario.
    #[error("{0}")]
    Unfit(String),
    /// No weights of the kind asked for were trained for the scenario.
    #[error(
        "no {net} weights are shipped for the scenario {scenario}; train some with \
         `lflock-train --scenario {scenario} --net {net} --out FILE`, then use `--flock FILE`"
    )]
    #[non_exhaustive]
    NotShipped {
        /// `paper` or `compact`.
        net: &'static str,
        /// The scenario's name.
        scenario: String,
    },
    /// A count is past its limit, or simulation failed.
    #[error(transparent)]
    Model(#[from] lf_models::Error),
    /// A filter could not be built, or could not take a step.
    #[error(transparent)]
    Filter(#[from] lf_filters::Error),
    /// A filter could not take in a frame.
    #[error("{place}: {error}")]
    #[non_exhaustive]
    Frame {
        /// The frame's run, and its time or step.
        place: String,
        /// Why not.
        error: lf_filters::Error,
    },
    /// A file could not be read.
    #[error(transparent)]
    File(#[from] lf_io::Error),
    /// Weights could not be read.
    #[error(transparent)]
    Weights(#[from] lf_infer::Error),
    /// An estimate could not be scored.
    #[error(transparent)]
    Metric(#[from] lf_metrics::Error),
}
