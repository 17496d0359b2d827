/// Why a network or its loss could not be computed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments do not go together.
    #[error("{0}")]
    Unfit(String),
    /// A filter failed.
    #[error(transparent)]
    Filter(#[from] lf_filters::Error),
    /// LibTorch refused, as it does for a device that it lacks.
    #[error("LibTorch: {0}")]
    Torch(String),
}

impl From<tch::TchError> for Error {
    /// Keeps the message, without the C++ stack trace that follows it.
    fn from(error: tch::TchError) -> Self {
        Self::Torch(error.to_string().lines().next().unwrap_or_default().into())
    }
}

pub(crate) fn require(holds: bool, problem: &str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Unfit(problem.into()))
    }
}
