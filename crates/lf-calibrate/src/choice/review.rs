//! A last look at a candidate on held-out data: its errors, filtered and smoothed, and its tracks.

use lf_filters::Belief;
use lf_models::Scenario;

use super::candidate::Candidate;
use super::honesty::Sample;
use super::judge::{Judge, Stretch, track};
use super::measure::Pairing;
use super::score::Score;
use crate::error::Result;
use crate::fit::layout::Layout;
use crate::fit::statistics::mean;

/// Withholding sensors is taken to add at least this share to a position's variance.
const LEAST_LOSS: f64 = 0.1;

/// One target's time and position in each frame.
pub(crate) type Trail = Vec<(f64, [f64; 3])>;

/// The trails of one stretch's targets.
#[derive(Debug, Clone, Default)]
pub(crate) struct Trails {
    pub run: String,
    pub filtered: Vec<Trail>,
    pub smoothed: Vec<Trail>,
    pub truth: Vec<Trail>,
}

pub(crate) struct Review {
    pub score: Score,
    /// Only the truth can judge a smoothed track.
    pub smoothed_score: Option<Score>,
    /// Errors and deviations, filtered and smoothed. Without truth there are some only where
    /// sensors were withheld.
    pub samples: [Vec<Sample>; 2],
    pub trails: Vec<Trails>,
}

impl Review {
    pub fn of(judge: &Judge, layout: &Layout, candidate: &Candidate) -> Result<Self> {
        let look = |index, stretch: &Stretch, scenario: &Scenario| {
            let all = track(scenario, &stretch.run, true)?;
            let fewer = stretch
                .shown
                .as_ref()
                .map(|run| track(scenario, run, true))
                .transpose()?;
            let tally = |beliefs| judge.measure.tally(scenario, index, stretch, beliefs);
            let (mut smoothed, mut samples) = (Vec::new(), [Vec::new(), Vec::new()]);
            if judge.measure.has_truth() {
                smoothed = tally(&all.smoothed)?;
                samples = [
                    errors(scenario, stretch, &all.filtered)?,
                    errors(scenario, stretch, &all.smoothed)?,
                ];
            } else if let Some(fewer) = &fewer {
                samples = [
                    shifts(scenario, stretch, &all.filtered, &fewer.filtered),
                    shifts(scenario, stretch, &all.smoothed, &fewer.smoothed),
                ];
            }
            let trails = Trails {
                run: stretch.run.name().to_owned(),
                filtered: trails(scenario, stretch, &all.filtered),
                smoothed: trails(scenario, stretch, &all.smoothed),
                truth: true_trails(stretch),
            };
            Ok((
                tally(&fewer.as_ref().unwrap_or(&all).filtered)?,
                smoothed,
                samples,
                trails,
            ))
        };
        let (mut filtered, mut smoothed) = (Vec::new(), Vec::new());
        let (mut samples, mut trails) = ([Vec::new(), Vec::new()], Vec::new());
        for own in judge.each(|fold| candidate.settings(layout, Some(fold)), look)? {
            filtered.extend(own.0);
            smoothed.extend(own.1);
            samples
                .iter_mut()
                .zip(own.2)
                .for_each(|(all, own)| all.extend(own));
            trails.push(own.3);
        }
        Ok(Self {
            score: Score::new(filtered),
            smoothed_score: judge.measure.has_truth().then(|| Score::new(smoothed)),
            samples,
            trails,
        })
    }
}

fn errors(scenario: &Scenario, stretch: &Stretch, beliefs: &[Belief]) -> Result<Vec<Sample>> {
    let (mut pairing, mut samples) = (Pairing::default(), Vec::new());
    for frame in stretch.scored_frames() {
        if pairing.load(scenario, &stretch.run, frame, &beliefs[frame]) {
            pairing.add_errors(scenario, &mut samples)?;
        }
    }
    Ok(samples)
}

/// Stand-ins for errors, from how far a track moves when some sensors are withheld (a jackknife).
///
/// If the filter's variances are honest, that move has the variance that withholding adds.
fn shifts(scenario: &Scenario, stretch: &Stretch, all: &[Belief], fewer: &[Belief]) -> Vec<Sample> {
    let mut moves = Vec::new();
    for (all, fewer) in stretch
        .scored_frames()
        .map(|frame| (&all[frame], &fewer[frame]))
    {
        for target in (0..all.targets()).filter(|_| all.targets() == fewer.targets()) {
            for &component in scenario.model().positions() {
                let variance =
                    |own: &Belief| own.covariance(target)[component * (own.state_size() + 1)].abs();
                let shift = (all.mean(target)[component] - fewer.mean(target)[component]).abs();
                moves.push([shift, variance(all), variance(fewer)]);
            }
        }
    }
    let growth = moves.iter().map(|[_, all, fewer]| (fewer / all).ln());
    let loss = mean(growth.filter(|growth| growth.is_finite()))
        .exp_m1()
        .max(LEAST_LOSS);
    moves
        .iter()
        .map(|[shift, all, _]| [shift / loss.sqrt(), all.sqrt()])
        .collect()
}

fn trails(scenario: &Scenario, stretch: &Stretch, beliefs: &[Belief]) -> Vec<Trail> {
    let mut trails = std::collections::BTreeMap::<u64, Trail>::new();
    for frame in stretch.scored_frames() {
        let belief = &beliefs[frame];
        for target in 0..belief.targets() {
            let along = |axis| {
                scenario
                    .model()
                    .positions()
                    .get(axis)
                    .map_or(0.0, |c: &usize| belief.mean(target)[*c])
            };
            let trail = trails.entry(belief.label(target)).or_default();
            trail.push((stretch.run.times()[frame], [0, 1, 2].map(along)));
        }
    }
    trails.into_values().collect()
}

fn true_trails(stretch: &Stretch) -> Vec<Trail> {
    let (mut trails, mut positions) = (Vec::<Trail>::new(), Vec::new());
    for time in stretch
        .scored_frames()
        .map(|frame| stretch.run.times()[frame])
    {
        let Some(truth) = stretch
            .run
            .truth()
            .filter(|truth| truth.at(time, &mut positions))
        else {
            continue;
        };
        for (target, position) in positions.chunks(truth.dimension()).enumerate() {
            trails.resize(trails.len().max(target + 1), Vec::new());
            trails[target].push((
                time,
                [0, 1, 2].map(|axis| position.get(axis).copied().unwrap_or(0.0)),
            ));
        }
    }
    trails
}
