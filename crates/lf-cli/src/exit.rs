//! How a command ends.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

const BAD_INPUT: u8 = 1;
const BAD_USAGE: u8 = 2;

/// An error for flags that do not go together.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    lf_eval::Error::Request(message.into()).into()
}

/// Reports a failure, and gives the exit status.
pub fn status(result: anyhow::Result<()>) -> ExitCode {
    match result {
        Err(error) if !is_closed_pipe(&error) => {
            tracing::error!("{error:#}");
            ExitCode::from(match error.downcast_ref() {
                Some(lf_eval::Error::Request(_)) => BAD_USAGE,
                _ => BAD_INPUT,
            })
        }
        _ => ExitCode::SUCCESS,
    }
}

/// A reader that has seen enough, such as `head`, is no failure.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let closed = |error: &io::Error| error.kind() == ErrorKind::BrokenPipe;
    error.downcast_ref().is_some_and(closed)
        || error
            .downcast_ref()
            .is_some_and(lf_io::Error::is_broken_pipe)
}
