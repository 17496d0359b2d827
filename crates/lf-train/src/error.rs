use std::path::PathBuf;

/// Why training could not start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The recipe or the data make no sense, or do not go together.
    #[error("{0}")]
    Unfit(String),
    /// A checkpoint cannot be used or written.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// A model or simulation is invalid.
    #[error(transparent)]
    Model(#[from] lf_models::Error),
    /// A filter failed.
    #[error(transparent)]
    Filter(#[from] lf_filters::Error),
    /// An estimate could not be scored.
    #[error(transparent)]
    Metric(#[from] lf_metrics::Error),
    /// Weights are invalid.
    #[error(transparent)]
    Weights(#[from] lf_infer::Error),
    /// The network or its loss failed.
    #[error(transparent)]
    Net(#[from] lf_net::Error),
    /// A file could not be read.
    #[error(transparent)]
    Io(#[from] lf_io::Error),
}

pub(crate) fn require(holds: bool, problem: impl Into<String>) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Unfit(problem.into()))
    }
}
