//! The test results as a table and a figure, and each test track as files for `lflock`.

use std::path::Path;

use anyhow::{Context, Result};
use lf_eval::Mean;
use lf_io::{FrameWriter, InitWriter, Output, StateLayout, TruthWriter};
use lf_models::{Scenario, derive_seed};
use lf_plot::{Bars, Figure, Tracks};
use serde::Serialize;
use tracing::{info, warn};

use crate::contender::Contender;
use crate::data_set::Track;

const SEEDS: u64 = 20;

/// The trackers to compare.
pub struct Field {
    pub with_flock: Contender,
    /// The same filter at the same settings.
    pub without_flock: Contender,
    pub plain: Vec<Contender>,
    pub on_map: Contender,
}

/// One tracker's result on one track.
#[derive(Serialize)]
struct Row<'a> {
    track: &'a str,
    tracker: &'a str,
    ospa: String,
    ospa_stderr: String,
    seeds: u64,
    particles: Option<usize>,
    sigma: f64,
    noise_scale: f64,
    correlated: bool,
    noise_dof: Option<f64>,
}

impl Field {
    /// Tests every tracker on every track. Returns the CSV table and the SVG figure.
    pub fn test(&self, tracks: &[Track], seed: u64) -> Result<(Vec<u8>, String)> {
        let mut table = csv::Writer::from_writer(Vec::new());
        let mut figure = Figure::new(2).panel_size(760, 460);
        let all = [&self.with_flock, &self.without_flock].into_iter();
        let all: Vec<_> = all.chain(&self.plain).chain([&self.on_map]).collect();
        for track in tracks {
            let mut scores = Vec::new();
            for contender in &all {
                let score = Mean::of(contender.errors(track, seed, SEEDS)?);
                table.serialize(row(track, contender, score))?;
                scores.push(score);
            }
            let plain = self.plain.iter().zip(&scores[2..]);
            let best = plain.min_by(|a, b| a.1.value.total_cmp(&b.1.value));
            let (best, best_score) = best.context("there is no plain filter")?;
            verdict(track, scores[0], "the same filter without it", scores[1]);
            verdict(
                track,
                scores[0],
                &format!("the best plain filter, {}", best.label),
                *best_score,
            );

            let bars = Bars::new(all.iter().map(|contender| &contender.label))
                .title(format!("Mean error over {SEEDS} seeds"))
                .y_axis("OSPA (m)")
                .series_with_errors(
                    "",
                    scores.iter().map(|score| score.value),
                    scores.iter().map(|score| score.stderr),
                );
            let mut paths = Tracks::new()
                .title(format!("{}, first seed", track.name))
                .x_axis("x (m)")
                .y_axis("y (m)")
                .sensors(best.scenario.model().sensor().locations())
                .truth([track.path()]);
            for contender in [&self.with_flock, best] {
                paths = paths.estimates(
                    &contender.label,
                    [contender.follow(track, derive_seed(seed, 0))?],
                );
            }
            figure = figure.panel(bars).panel(paths);
        }
        Ok((table.into_inner()?, figure.to_svg()?))
    }
}

fn row<'a>(track: &'a Track, contender: &'a Contender, score: Mean) -> Row<'a> {
    Row {
        track: &track.name,
        tracker: &contender.label,
        ospa: format!("{:.4}", score.value),
        ospa_stderr: format!("{:.4}", score.stderr),
        seeds: SEEDS,
        particles: contender.tracker.particles(),
        sigma: contender.settings.sigma,
        noise_scale: contender.settings.noise,
        correlated: contender.settings.correlated,
        noise_dof: contender.settings.dof,
    }
}

fn verdict(track: &Track, flock: Mean, rival: &str, score: Mean) {
    let (name, with, without) = (&track.name, flock.value, score.value);
    let figures = format!("{name}: {with:.2} m with the flock, {without:.2} m for {rival}");
    let gain = 100.0 * (1.0 - with / without);
    if gain >= 0.0 {
        info!("{figures}: {gain:.0}% better");
    } else {
        warn!("{figures}: {:.0}% worse", -gain);
    }
}

/// Writes `frames.csv`, `init.csv` and `truth.csv` into `folder`.
pub fn export(track: &Track, scenario: &Scenario, folder: &Path) -> Result<()> {
    let (model, output) = (scenario.model(), |name| {
        Output::file(folder.join(name), &[]).map(|output| output.with_runs(false))
    });
    let mut init = InitWriter::new(output("init.csv")?, &StateLayout::of(model))?;
    init.write(0, &track.start_state())?;
    let names = scenario.sensor_names();
    let mut frames = FrameWriter::new(output("frames.csv")?, model.frame_size(), names)?;
    let mut truth = TruthWriter::new(output("truth.csv")?, &StateLayout::new(["x", "y"]))?;
    for (step, frame) in (1..).zip(&track.frames) {
        frames.write(0, step, &frame.readings)?;
        if let Some(position) = &frame.truth {
            truth.write(0, step, position)?;
        }
    }
    init.finish()?;
    frames.finish()?;
    Ok(truth.finish()?)
}
