//! The crate's error type.

use std::fmt;
use std::io;

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written. Each message is complete: file, place and cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused.
    #[error("{file}: {error}")]
    Io {
        /// The file's path, or the name given to a stream.
        file: String,
        /// What the operating system said.
        error: io::Error,
    },
    /// The content is wrong, ambiguous or past one of the [`limits`](crate::limits).
    #[error("{file}{place}: {cause}")]
    Invalid {
        /// The file's path, or the name given to a stream.
        file: String,
        /// Where in the file.
        place: Place,
        /// What is wrong there.
        cause: String,
    },
    /// Writing the file would destroy an input.
    #[error("{file}: this is also the input {input}; write to another file")]
    OutputIsInput {
        /// The output's path.
        file: String,
        /// The input's path.
        input: String,
    },
}

/// Something in a file that was passed over or had to be guessed, and that its user should hear of.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The file's path, or the name given to a stream.
    pub file: String,
    /// Where in the file.
    pub place: Place,
    /// What was found there, and what was done about it.
    pub cause: String,
}

impl Warning {
    pub(crate) fn new(file: &str, place: Place, cause: impl Into<String>) -> Self {
        Self {
            file: file.to_owned(),
            place,
            cause: cause.into(),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}: {}", self.file, self.place, self.cause)
    }
}

/// A place in a file. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The file as a whole.
    File,
    /// A line.
    Line(u64),
    /// A cell of a table.
    Cell {
        /// Its line.
        line: u64,
        /// Its column.
        column: usize,
    },
    /// A row of columns in memory, counted from 0.
    Row(u64),
    /// A dotted scenario key, such as `sensor.noise_std`.
    Key(String),
}

impl Error {
    /// Whether the reader of a pipe has gone away, which a command usually takes as a quiet end.
    pub fn is_broken_pipe(&self) -> bool {
        matches!(self, Self::Io { error, .. } if error.kind() == io::ErrorKind::BrokenPipe)
    }

    /// The same fault, placed by row for a table that is columns in memory.
    pub(crate) fn in_columns(mut self) -> Self {
        if let Self::Invalid { place, .. } = &mut self {
            crate::table::place_in_columns(place);
        }
        self
    }

    pub(crate) fn io(file: impl fmt::Display, error: io::Error) -> Self {
        Self::Io {
            file: file.to_string(),
            error,
        }
    }

    pub(crate) fn at(file: impl fmt::Display, place: Place, cause: impl Into<String>) -> Self {
        Self::Invalid {
            file: file.to_string(),
            place,
            cause: cause.into(),
        }
    }

    pub(crate) fn file(file: impl fmt::Display, cause: impl Into<String>) -> Self {
        Self::at(file, Place::File, cause)
    }
}

/// Formats as what follows the file's name in a message.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File => Ok(()),
            Self::Line(line) => write!(f, ", line {line}"),
            Self::Cell { line, column } => write!(f, ", line {line}, column {column}"),
            Self::Row(row) => write!(f, ", row {row}"),
            Self::Key(key) => write!(f, ", key `{key}`"),
        }
    }
}

/// Text from a file, made short and safe for a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    let printable = |c: char| {
        if c.is_control() {
            char::REPLACEMENT_CHARACTER
        } else {
            c
        }
    };
    let shown: String = text.chars().take(SHOWN).map(printable).collect();
    let more = if text.chars().nth(SHOWN).is_some() {
        "…"
    } else {
        ""
    };
    format!("`{shown}{more}`")
}

/// The option that `word` is most likely a misspelling of.
pub(crate) fn closest<'a>(
    word: &str,
    options: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    options
        .into_iter()
        .map(|option| (strsim::jaro_winkler(&word, option), option))
        .filter(|&(likeness, _)| likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, option)| option)
}
