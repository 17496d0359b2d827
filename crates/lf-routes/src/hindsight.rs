//! Taking a calibration's hindsight out of the recordings that it was fitted to.
//!
//! A sensor's map remembers those very runs, so they are tracked far better than any new one will
//! be. Each fold is therefore tracked with sensors that were calibrated without it (cross-fitting).

use std::ops::Range;

use lf_calibrate::{Calibration, Calibrator};
use lf_eval::Tracker;
use lf_io::{ScenarioFile, Site, SiteRun};

use crate::Error;
use crate::folds::{FOLDS, Folds, Seat};
use crate::survey::{Part, Survey};

/// On more frames than this, a map gains little from any one fold, and refitting it is slow.
pub(crate) const MOST_FRAMES: usize = 50_000;

/// A calibrator that starts from `file` without its maps, if it has any.
pub(crate) fn recalibrator(file: &ScenarioFile) -> Option<Calibrator> {
    let mut keys: toml::Table = file.to_toml().parse().ok()?;
    let sensors = match keys.get_mut("sensor")? {
        toml::Value::Array(sensors) => &mut sensors[..],
        sensor => std::slice::from_mut(sensor),
    };
    let maps = sensors
        .iter_mut()
        .filter_map(|sensor| sensor.as_table_mut()?.remove("map"));
    if maps.count() == 0 {
        return None;
    }
    Calibrator::new(&ScenarioFile::parse(&keys.to_string()).ok()?).ok()
}

/// The same runs in the same folds, tracked as if they were new.
pub(crate) fn without_hindsight<'a>(
    survey: &Survey<'a>,
    folds: &Folds,
    calibrator: &Calibrator,
    seed: u64,
) -> Result<(Survey<'a>, Folds), Error> {
    let seats = Vec::from_iter((0..survey.runs()).map(|run| folds.of_frames(survey, run)));
    let refit = |fold: usize| {
        folds.seats.iter().find(|seat| seat.fold == fold)?;
        let runs = survey.parts.iter().zip(&seats);
        let others = runs.flat_map(|(part, seats)| outside(part.run, frames_in(fold, seats)));
        calibrator.fit(&Site::new(others.collect())).ok()
    };
    let calibrations = Vec::from_iter((0..FOLDS).map(refit));

    let (mut parts, mut sources) = (Vec::new(), Vec::new());
    for (whole, seats) in survey.parts.iter().zip(&seats) {
        for (fold, calibration) in calibrations.iter().enumerate() {
            let frames = frames_in(fold, seats);
            if !frames.is_empty() {
                // The other folds may be too little to calibrate on. This one then stays as it is.
                let refitted = calibration
                    .as_ref()
                    .and_then(|own| with_sensors(whole, own));
                parts.push(Part {
                    frames,
                    ..refitted.unwrap_or_else(|| whole.clone())
                });
                sources.push(seats);
            }
        }
    }
    let survey = Survey::new(parts, survey.view.clone(), seed)?;
    let seats = survey
        .marks
        .iter()
        .map(|mark| sources[mark.run][mark.frame])
        .collect();
    let by_run = folds.by_run;
    Ok((survey, Folds { seats, by_run }))
}

/// Only the sensors are taken: the flock must learn the errors of the motion model that users run.
fn with_sensors<'a>(part: &Part<'a>, calibration: &Calibration) -> Option<Part<'a>> {
    let sensor = calibration.scenario().model().shared_sensor();
    let model = part.scenario.model().with_sensor(sensor).ok()?;
    let particles = part.tracker.particles()?;
    let tracker = Tracker::new(part.tracker.filter(), &model).with_particles(particles);
    Some(Part {
        tracker: tracker
            .with_economy(particles == Tracker::DEFAULT_PARTICLES)
            .with_recovery(true),
        scenario: part.scenario.clone().with_model(model).ok()?,
        ..part.clone()
    })
}

/// The frames of a run that lie in `fold`. Folds rise along a run.
fn frames_in(fold: usize, seats: &[Seat]) -> Range<usize> {
    let first_of = |fold| seats.partition_point(|seat| seat.fold < fold);
    first_of(fold)..first_of(fold + 1)
}

/// What comes before and after `frames`.
fn outside(run: &SiteRun, frames: Range<usize>) -> impl Iterator<Item = SiteRun> {
    let sides = [0..frames.start, frames.end..run.len()].into_iter();
    sides
        .filter(|side| !side.is_empty())
        .map(|side| run.slice(side))
}
