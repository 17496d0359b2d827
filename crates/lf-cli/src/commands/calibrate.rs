//! `lflock calibrate`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Context, Result};
use lf_calibrate::Calibrator;
use lf_io::{OutputFile, ScenarioFile, Site};

use crate::exit::usage;
use crate::options::LogFlags;
use crate::progress::Progress;
use crate::report::print;

const EXAMPLES: &str = "\
Examples:
  lflock calibrate train/ --scenario scenario.toml --out site.toml --report site.html
  lflock calibrate train/ --scenario scenario.toml --out site.toml --no-truth
  lflock track walk.log.csv --scenario site.toml --out walk.csv";

/// Fit a scenario to a site's own recordings
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Calibrate {
    /// A folder of NAME.log.csv, each with NAME.truth.csv if there is truth; or of frames, init and truth
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The scenario to start from: a TOML file, or a built-in one
    #[arg(long, value_name = "S")]
    scenario: PathBuf,

    /// Where to write the calibrated scenario
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// Ignore the truth files, and fit to the readings alone
    #[arg(long)]
    no_truth: bool,

    /// Also write an HTML page with the tracks, residuals and maps
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    #[command(flatten)]
    log: LogFlags,
}

impl Calibrate {
    pub fn run(self) -> Result<()> {
        if self.report.as_ref() == Some(&self.out) {
            return Err(usage("--out and --report must be different files"));
        }
        let file = ScenarioFile::load(&self.scenario)?;
        let site = Site::read_with(
            &self.folder,
            &file.build(),
            &self.log.options(),
            !self.no_truth,
        )?;
        site.warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        // Opened first, so that a bad path is told before the work and not after it.
        let inputs = [file.inputs(), &site.inputs].concat();
        let out = OutputFile::create(&self.out, &inputs)?;
        let report = self
            .report
            .as_ref()
            .map(|path| OutputFile::create(path, &inputs));
        let report = report.transpose()?;

        let (bar, mut shown, mut stage) = (Progress::new("parts", Some(100)), 0, "");
        let calibration = Calibrator::new(&file)?.fit_with(&site, |progress| {
            if std::mem::replace(&mut stage, progress.stage) != stage && progress.done < 1.0 {
                bar.suspend(|| tracing::info!("{stage}"));
            }
            while f64::from(shown) < 100.0 * progress.done {
                bar.advance();
                shown += 1;
            }
            ControlFlow::Continue(())
        });
        drop(bar);
        let calibration = calibration.with_context(|| self.folder.display().to_string())?;

        let text = calibration.file().map(ScenarioFile::to_toml);
        save(out, &self.out, &text.unwrap_or_default())?;
        if let Some((report, path)) = report.zip(self.report) {
            save(report, &path, &calibration.to_html()?)?;
        }
        print(&calibration.to_string())
    }
}

fn save(mut file: OutputFile, path: &std::path::Path, text: &str) -> Result<()> {
    let written = file.write_all(text.as_bytes());
    written.with_context(|| path.display().to_string())?;
    Ok(file.commit()?)
}
