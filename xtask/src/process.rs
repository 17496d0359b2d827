//! Running other programs so that their exit status becomes ours.

use std::fmt;
#[cfg(unix)]
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitCode, ExitStatus};

use anyhow::{Context, Result};

/// A child that ended without success.
#[derive(Debug)]
pub struct Failed(ExitStatus);

impl Failed {
    pub fn check(status: ExitStatus) -> Result<(), Self> {
        if status.success() {
            Ok(())
        } else {
            Err(Self(status))
        }
    }

    /// The child's exit code, or 128 plus the signal that ended it, as a shell reports it.
    pub fn exit_code(&self) -> ExitCode {
        let code = self.0.code();
        #[cfg(unix)]
        let code = code.or(self.0.signal().map(|signal| 128 + signal));
        code.and_then(|code| u8::try_from(code).ok())
            .map_or(ExitCode::FAILURE, ExitCode::from)
    }
}

impl fmt::Display for Failed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Failed {}

pub fn cannot_run(command: &Command) -> String {
    format!("cannot run {}", command.get_program().display())
}

pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| cannot_run(command))?;
    Ok(Failed::check(status)?)
}

/// Makes `command` the last thing this process does. On Unix the child replaces it, so that Ctrl-C
/// reaches only the child, and the shell waits while a trainer writes its checkpoint.
pub fn hand_over(command: &mut Command) -> Result<()> {
    #[cfg(unix)]
    return Err(command.exec()).with_context(|| cannot_run(command));
    #[cfg(not(unix))]
    run(command)
}
