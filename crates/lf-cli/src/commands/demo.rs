//! `lflock demo`.

mod open;
mod ranging;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use lf_eval::{FlockChoice, Request, Scenes, Trace, Tracker, Trails};
use lf_filters::Method;
use lf_io::{OutputFile, ScenarioFile};
use lf_plot::Figure;

use crate::options::at_snr;
use crate::report::print;
use crate::{plot, values};

const EXAMPLES: &str = "\
Examples:
  lflock demo
  lflock demo --seed 7 --out plots";

/// Each scene's scenario, its number of targets, and what it is called.
const SCENES: [(&str, usize, &str); 2] = [
    ("radar", 10, "10 targets"),
    ("radar-mismatched", 1, "Misplaced sensors"),
];

/// Track radar scenes with and without a flock, calibrate a ranging site, and plot them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Demo {
    /// The folder for the plots, and for the ranging site's files
    #[arg(long, value_name = "DIR", default_value = "out/demo")]
    out: PathBuf,

    /// The radar's peak reading [default: 20, and 10 with misplaced sensors]
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = values::finite)]
    snr: Option<f64>,

    /// Picks the scenes
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Demo {
    pub fn run(self) -> Result<()> {
        self.compare_on_radar()?;
        open::run(&self.out, self.snr, self.seed)?;
        ranging::run(&self.out, self.seed)
    }

    fn compare_on_radar(&self) -> Result<()> {
        let mut rows = vec![["Scene", "Tracker", "", "OSPA (m)", "Step (µs)"].map(String::from)];
        let mut figure = Figure::new(3).panel_size(400, 400);
        for (name, targets, scene) in SCENES {
            let file = at_snr(ScenarioFile::load(name)?, self.snr)?;
            let scenes = Scenes::new(file.build(), targets, self.seed)?;
            for (role, tracker) in trackers(&file, targets)? {
                let Trace {
                    score,
                    truth,
                    estimates,
                    ..
                } = quickest_trace(&scenes, &tracker)?;
                let (label, ospa) = (tracker.to_string(), format!("{:.3}", score.ospa));
                let panel = plot::tracks(&label, &estimates, sensors_around(&scenes, &truth))
                    .truth(truth.tracks())
                    .x_axis("x (m)")
                    .y_axis("y (m)")
                    .title(format!("{scene}, {role}: OSPA {ospa} m"));
                figure = figure.panel(panel);
                let time = format!("{:.1}", score.step_us);
                rows.push([scene.into(), role.into(), label, ospa, time]);
            }
        }

        let path = self.out.join("tracks.svg");
        fs::create_dir_all(&self.out).with_context(|| self.out.display().to_string())?;
        OutputFile::save(&path, &[], figure.to_svg()?.as_bytes())?;
        print(&table(&rows))?;
        tracing::info!(
            "OSPA is the mean position error of one run with {} particles; `lflock eval` averages \
             many runs",
            Tracker::DEFAULT_PARTICLES
        );
        tracing::info!("the true and estimated tracks are in {}", path.display());
        Ok(())
    }
}

fn trackers(file: &ScenarioFile, targets: usize) -> Result<[(&'static str, Tracker); 3]> {
    let mut plain = Request::default();
    plain.flock = FlockChoice::None;
    let baseline = Tracker::new(Method::AppPublished, file.build().model());
    Ok([
        ("with the flock", Request::default().resolve(file, targets)?),
        ("without it", plain.resolve(file, targets)?),
        ("paper's baseline", baseline),
    ])
}

/// Replays the scene, which is so short that one interruption would swamp its step time.
fn quickest_trace(scenes: &Scenes, tracker: &Tracker) -> Result<Trace> {
    const REPLAYS: usize = 4;
    let mut trace = scenes.trace(tracker, 0)?;
    for _ in 0..REPLAYS {
        let again = scenes.trace(tracker, 0)?.score.step_us;
        trace.score.step_us = trace.score.step_us.min(again);
    }
    Ok(trace)
}

/// The true sensors round the tracks. The whole field would dwarf a single track.
fn sensors_around(scenes: &Scenes, truth: &Trails) -> Vec<[f64; 2]> {
    const MARGIN: f64 = 7.0;
    let points = truth.tracks().concat();
    let is_near = |axis: usize, at: f64| {
        points.iter().any(|point| point[axis] < at + MARGIN)
            && points.iter().any(|point| point[axis] > at - MARGIN)
    };
    let mut sensors = scenes.scenario().actual().sensor().locations();
    sensors.retain(|&[x, y]| is_near(0, x) && is_near(1, y));
    sensors
}

/// Lines up three columns of words and two of numbers.
fn table(rows: &[[String; 5]]) -> String {
    let [a, b, c, d, e] = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| row[column].chars().count());
        widths.max().unwrap_or(0)
    });
    let line = |[scene, role, label, ospa, time]: &[String; 5]| {
        format!("{scene:a$}  {role:b$}  {label:c$}  {ospa:>d$}  {time:>e$}\n")
    };
    rows.iter().map(line).collect()
}
