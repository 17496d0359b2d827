use std::path::PathBuf;

/// Why weights could not be made, read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The architecture makes no sense, or is past the limits.
    #[error("invalid architecture: {0}")]
    Architecture(String),
    /// The bytes are not weights, or are damaged.
    #[error("{0}")]
    Format(String),
    /// The weights come from a later release.
    #[error("these weights have format version {0}, but this release reads up to version {max}; upgrade learning-flock", max = crate::FORMAT_VERSION)]
    Newer(u32),
    /// The operating system refused.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// Any of the above, in a file.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        problem: Box<Error>,
    },
}
