//! Setting estimated and true positions side by side.

use super::components::components;
use super::{StateRun, StateStep, States, Tracks};
use crate::error::{Error, Result, Warning};
use crate::time::Time;

/// Estimated and true positions, side by side.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pairing {
    /// The number of coordinates in one position.
    pub dimension: usize,
    /// The steps to score, by run, then by tag, and then by step. There is at least one.
    pub steps: Vec<PairedStep>,
    /// How many estimated steps have no truth and were left out. Worth telling the user.
    pub without_truth: usize,
    /// Whether the steps were paired by their times.
    pub by_time: bool,
    /// What had to be guessed.
    pub warnings: Vec<Warning>,
}

/// The two sets of positions at one step, which may differ in size.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PairedStep {
    /// The run's label among the estimates.
    pub run: u64,
    /// The step's label.
    pub step: u64,
    /// The seconds since the run's first estimate if the pairing is by time, and else the steps.
    pub elapsed: f64,
    /// Estimated positions, `[targets, dimension]`.
    pub estimates: Vec<f64>,
    /// Their standard deviations, if the estimates have them; otherwise empty.
    pub std: Vec<f64>,
    /// True positions, `[targets, dimension]`.
    pub truth: Vec<f64>,
}

/// Pairs the positions in two files by run, tag, and time or step.
///
/// The positions are those of the layout that a file was read with. Without one they are the
/// columns `x`, `y` and (if both files have it) `z`; four unnamed values are `x, vx, y, vy`, and
/// estimates twice as wide as a state end in standard deviations. Where a velocity might be taken
/// for a position, the files are refused.
///
/// If both files have times, and not both have steps, the [truth](crate::Truth::at) is interpolated.
/// Otherwise, truth with a `step` column may leave steps out, and may list the start as step 0; any
/// other step or run that only one file has is an error.
pub fn pair(estimates: &States, truth: &States) -> Result<Pairing> {
    let by_time =
        estimates.has_times && truth.has_times && !(estimates.labels_steps && truth.labels_steps);
    let (estimates, truth) = (
        &*estimates.tagged_if(truth.has_tags()),
        &*truth.tagged_if(estimates.has_tags()),
    );
    let mut warnings = [estimates.warnings(), truth.warnings()].concat();
    let (estimated, actual) = components(estimates, truth, &mut warnings)?;
    if !by_time {
        warnings.extend(
            estimates
                .by_order(&truth.file)
                .or(truth.by_order(&estimates.file)),
        );
    }
    let true_runs = truth.runs_for(&Tracks {
        file: &estimates.file,
        labels: estimates
            .runs
            .iter()
            .map(|run| (run.run, run.tag.as_deref()))
            .collect(),
        labelled: estimates.labels_runs,
        by_time,
    })?;
    let mut pairing = Pairing {
        dimension: actual.len(),
        steps: Vec::new(),
        without_truth: 0,
        by_time,
        warnings,
    };
    let mut true_runs = true_runs.into_iter();
    for tracks in estimates.runs.chunk_by(|a, b| a.run == b.run) {
        let steps = || tracks.iter().flat_map(|track| &track.steps);
        let origin = steps()
            .filter_map(|step| step.time)
            .min()
            .filter(|_| by_time);
        let first = steps().map(|step| step.step).min().unwrap_or_default();
        let elapsed = |step: &StateStep| match origin.zip(step.time) {
            Some((origin, time)) => time.since(origin),
            None => (step.step - first) as f64,
        };
        for (track, true_run) in tracks.iter().zip(&mut true_runs) {
            let positions = match (true_run, origin) {
                (None, _) => vec![None; track.steps.len()],
                (Some(true_run), Some(origin)) => at_times(track, truth, true_run, &actual, origin),
                (Some(true_run), None) => at_steps(track, estimates, truth, true_run, &actual)?,
            };
            for (step, positions) in track.steps.iter().zip(positions) {
                pairing.without_truth += usize::from(positions.is_none());
                pairing.steps.extend(positions.map(|truth| PairedStep {
                    run: track.run,
                    step: step.step,
                    elapsed: elapsed(step),
                    estimates: step.pick(&step.values, &estimated),
                    std: step.pick(&step.std, &estimated),
                    truth,
                }));
            }
        }
    }
    if pairing.steps.is_empty() {
        return Err(nothing_in_common(estimates, truth, by_time));
    }
    Ok(pairing)
}

fn at_times(
    track: &StateRun,
    truth: &States,
    true_run: &StateRun,
    components: &[usize],
    origin: Time,
) -> Vec<Option<Vec<f64>>> {
    let truth = truth.over_time(true_run, components, origin);
    let at = |step: &StateStep| {
        let mut positions = Vec::new();
        truth
            .at(step.time?.since(origin), &mut positions)
            .then_some(positions)
    };
    track.steps.iter().map(at).collect()
}

fn at_steps(
    track: &StateRun,
    estimates: &States,
    truth: &States,
    true_run: &StateRun,
    components: &[usize],
) -> Result<Vec<Option<Vec<f64>>>> {
    // Order can stand in for time only if the steps are all there.
    let (found, expected) = (true_run.steps.len(), track.steps.len());
    if (estimates.has_only_times() || truth.has_only_times()) && found != expected {
        let (with, without) = if truth.has_only_times() {
            (truth, estimates)
        } else {
            (estimates, truth)
        };
        let cause = format!(
            "there is no `time` column to pair with that of {}, and {expected} estimates cannot be \
             paired in order with {found} true steps",
            with.file
        );
        return Err(Error::file(&without.file, cause));
    }
    let labels: Vec<_> = track.steps.iter().map(|step| step.step).collect();
    let steps = truth.steps_for(true_run, &labels, &estimates.file)?;
    let pick = |step: &StateStep| step.pick(&step.values, components);
    Ok(steps.into_iter().map(|step| step.map(pick)).collect())
}

fn nothing_in_common(estimates: &States, truth: &States, by_time: bool) -> Error {
    let span = |states: &States| {
        let times = states
            .runs
            .iter()
            .flat_map(|run| &run.steps)
            .filter_map(|step| step.time);
        let [first, last] =
            [times.clone().min(), times.max()].map(|time| time.unwrap_or_default().seconds());
        format!("{first} to {last} s")
    };
    let tag = if truth.has_tags() { "tag and " } else { "" };
    let cause = match by_time {
        true => format!(
            "no {tag}time in common with {}: {} here, and {} there",
            estimates.file,
            span(truth),
            span(estimates)
        ),
        false => format!("no {tag}step in common with {}", estimates.file),
    };
    Error::file(&truth.file, cause)
}
