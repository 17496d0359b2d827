//! How a command ends.

use std::io::{self, ErrorKind};

const BAD_INPUT: u8 = 1;
const BAD_USAGE: u8 = 2;

/// An error for flags that do not go together.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    lf_eval::Error::Request(message.into()).into()
}

/// Prints the help, the version or what is wrong with the flags, and gives the exit status.
pub fn refuse(refusal: &clap::Error) -> u8 {
    // There is nowhere to complain of a closed pipe.
    _ = refusal.print();
    if refusal.use_stderr() { BAD_USAGE } else { 0 }
}

/// Reports a failure, and gives the exit status.
pub fn status(result: anyhow::Result<()>) -> u8 {
    match result {
        Err(error) if !is_closed_pipe(&error) => {
            tracing::error!("{error:#}");
            match error.downcast_ref() {
                Some(lf_eval::Error::Request(_)) => BAD_USAGE,
                _ => BAD_INPUT,
            }
        }
        _ => 0,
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
