//! The demo's walk through a ranging site: from raw logs to a calibrated, smoothed track.

use std::path::Path;

use anyhow::{Context, Result};
use lf_calibrate::Calibrator;
use lf_eval::{Request, Scenes, Tracked, site_error, track_run};
use lf_filters::Belief;
use lf_io::{OutputFile, ScenarioFile, Site, SiteRun};
use lf_models::Model;
use lf_plot::{Chart, Figure, Series, Tracks};

use crate::commands::simulate::logs;

const TRAINING_RUNS: usize = 2;
/// The plot leaves out the first frames, which cannot yet say where the tag is.
const FIRST_DRAWN: usize = 10;

/// One way to track the test walk.
struct Attempt<'a> {
    name: &'static str,
    model: &'a Model,
    beliefs: &'a [Belief],
}

/// Leaves the logs, the calibrated scenario and the plot in `out`.
pub fn run(out: &Path, seed: u64) -> Result<()> {
    let listed = ScenarioFile::load("ranging")?;
    let (before, hall) = (listed.build(), out.join("hall"));
    let scenes = Scenes::new(before.clone(), 1, seed)?;
    let (train, test) = (hall.join("train"), hall.join("test"));
    logs::write(&scenes, 0..TRAINING_RUNS, &train, &[])?;
    logs::write(&scenes, TRAINING_RUNS..TRAINING_RUNS + 1, &test, &[])?;
    tracing::info!(
        "simulated a hall whose six ranging anchors are not quite as listed; calibrating on {}",
        train.display()
    );

    let calibration = Calibrator::new(&listed)?.fit(&Site::read(&train, &before)?)?;
    let calibrated = calibration.file().context("the calibration is no file")?;
    let (site, after) = (hall.join("site.toml"), calibrated.build());
    OutputFile::save(&site, &[], calibrated.to_toml().as_bytes())?;

    let walk = Site::read(&test, &before)?.runs.remove(0);
    let (raw, fitted) = (
        track(&listed, &walk, seed)?,
        track(calibrated, &walk, seed)?,
    );
    let attempts = [
        ("as listed", &before, &raw.filtered),
        ("calibrated", &after, &fitted.filtered),
        ("calibrated and smoothed", &after, &fitted.smoothed),
    ]
    .map(|(name, scenario, beliefs)| Attempt {
        name,
        model: scenario.model(),
        beliefs,
    });
    let errors = attempts
        .iter()
        .map(|attempt| Ok(format!("{} {}", attempt.error(&walk)?, attempt.name)));
    let errors = errors.collect::<Result<Vec<_>>>()?;
    tracing::info!("the mean error on a new walk is {}", errors.join(", "));

    let plot = out.join("ranging.svg");
    OutputFile::save(&plot, &[], figure(&attempts, &walk)?.to_svg()?.as_bytes())?;
    tracing::info!(
        "the tracks are in {}, and the scenario is {}",
        plot.display(),
        site.display()
    );
    Ok(())
}

fn track(file: &ScenarioFile, walk: &SiteRun, seed: u64) -> Result<Tracked> {
    let tracker = Request::default().resolve(file, 1)?;
    Ok(track_run(&tracker, &file.build(), walk, seed, true)?)
}

fn figure(attempts: &[Attempt; 3], walk: &SiteRun) -> Result<Figure> {
    let errors = Chart::new()
        .title("Distance from the truth")
        .x_axis("time (s)");
    let errors = errors.y_axis("error (m)");
    let add = |chart: Chart, attempt: &Attempt| chart.series(attempt.errors(walk));
    Ok(Figure::new(3)
        .panel_size(420, 290)
        .panel(attempts[0].map(walk)?)
        .panel(attempts[2].map(walk)?)
        .panel(attempts.iter().fold(errors, add)))
}

impl Attempt<'_> {
    fn error(&self, walk: &SiteRun) -> Result<String> {
        let error = site_error(self.model, [(walk, self.beliefs)])?;
        Ok(format!("{:.2} m", error.context("the walk has no truth")?))
    }

    /// The time, the estimate and the truth of each frame that is drawn.
    fn points(&self, walk: &SiteRun) -> Vec<(f64, [f64; 2], [f64; 2])> {
        let mut truth = Vec::new();
        let point = |(&time, belief): (&f64, &Belief)| {
            let estimate = self.model.positions_of(belief.states());
            let is_known = walk.truth()?.at(time, &mut truth);
            is_known.then(|| (time, [estimate[0], estimate[1]], [truth[0], truth[1]]))
        };
        let frames = walk.times().iter().zip(self.beliefs);
        frames.skip(FIRST_DRAWN).filter_map(point).collect()
    }

    fn map(&self, walk: &SiteRun) -> Result<Tracks> {
        let points = self.points(walk);
        Ok(Tracks::new()
            .title(format!("Mean error {}, {}", self.error(walk)?, self.name))
            .x_axis("x (m)")
            .y_axis("y (m)")
            .sensors(self.model.sensor().locations())
            .truth([points.iter().map(|point| point.2)])
            .estimates("Estimate", [points.iter().map(|point| point.1)]))
    }

    fn errors(&self, walk: &SiteRun) -> Series {
        let distance = |(time, [x, y], truth): (f64, [f64; 2], [f64; 2])| {
            [time, (x - truth[0]).hypot(y - truth[1])]
        };
        Series::curve(self.name, self.points(walk).into_iter().map(distance))
    }
}
