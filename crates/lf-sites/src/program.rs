//! The options, logging and output of both programs.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use lf_io::OutputFile;

/// The options of both programs.
#[derive(Debug, clap::Args)]
pub struct Common {
    /// Seeds the training and the filters
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

/// Sets up logging and threads, and prints the table that `study` gives, or its error.
pub fn run_program(common: &Common, study: impl FnOnce() -> Result<Vec<u8>>) -> ExitCode {
    let logger = tracing_subscriber::fmt().with_writer(io::stderr);
    logger.without_time().with_target(false).init();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(common.threads.map_or(0, usize::from));
    // The files are saved before anything is printed, so a closed pipe is no failure.
    match pool
        .build_global()
        .map_err(Into::into)
        .and_then(|()| study())
    {
        Ok(table) => {
            let _ = io::stdout().write_all(&table);
            ExitCode::SUCCESS
        }
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// Writes a whole file into `folder`, which it makes if need be, unless that is among `inputs`.
pub fn save(
    folder: &Path,
    name: &str,
    inputs: &[std::path::PathBuf],
    content: &[u8],
) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
    Ok(OutputFile::save(folder.join(name), inputs, content)?)
}
