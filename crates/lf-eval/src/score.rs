//! The score of one run, gathered a step at a time.

use std::time::Duration;

use lf_filters::Counters;
use lf_metrics::{Points, assign, gospa, mse, ospa};
use lf_models::Scenario;
use serde::{Deserialize, Serialize};

use crate::{Error, Turnover};

pub(crate) const ORDER: f64 = 2.0;
/// The half-width of a Gaussian's central 95%, in standard deviations.
pub(crate) const INTERVAL: f64 = 1.96;
/// The error at which a target is lost, where the scenario has no cutoff.
const LOST_WITHOUT_CUTOFF: f64 = 10.0;

/// How one tracker did on one run. Errors are of positions, of order 2, at the scenario's cutoff.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SceneScore {
    /// The run's number.
    pub run: usize,
    /// OSPA, averaged over steps.
    pub ospa: f64,
    /// OSPA at the last step.
    pub ospa_last: f64,
    /// GOSPA, averaged over steps.
    pub gospa: f64,
    /// The squared error per target, with no cutoff, averaged over steps.
    pub mse: f64,
    /// The same at the last step.
    pub mse_last: f64,
    /// For each axis, the share of errors within 1.96 reported standard deviations, under the
    /// best assignment.
    pub coverage: Vec<f64>,
    /// Estimates that end at least the cutoff (10 if there is none) from their assigned target.
    pub lost: usize,
    /// Estimates that are not lost, but end on another target than they began on. Two targets
    /// that change places count as two.
    pub swaps: usize,
    /// The mean time of the filter's step, in microseconds.
    pub step_us: f64,
    /// Readings that the filter set aside as wild.
    pub wild_readings: usize,
    /// Corrections that were undone because they were not finite.
    pub dropped_corrections: usize,
    /// Present where targets come and go, or the tracker counts them. Then `mse` and `coverage` are
    /// of the targets that were found, and NaN without any; `lost` counts those not found at the last
    /// step; and `swaps` counts label switches.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turnover: Option<Turnover>,
}

/// The error at which a target is lost.
pub(crate) fn lost_at(cutoff: f64) -> f64 {
    if cutoff.is_finite() {
        cutoff
    } else {
        LOST_WITHOUT_CUTOFF
    }
}

pub(crate) struct Scorer<'a> {
    scenario: &'a Scenario,
    /// Sums, in the fields that will hold means.
    score: SceneScore,
    steps: usize,
    /// The target that each estimate began on.
    began_on: Vec<usize>,
}

impl<'a> Scorer<'a> {
    pub fn new(scenario: &'a Scenario, targets: usize, run: usize) -> Self {
        let score = SceneScore {
            run,
            coverage: vec![0.0; scenario.model().positions().len()],
            ..SceneScore::default()
        };
        Self {
            scenario,
            score,
            steps: 0,
            began_on: (0..targets).collect(),
        }
    }

    pub fn add(&mut self, means: &[f64], std: &[f64], truth: &[f64]) -> Result<(), Error> {
        let model = self.scenario.model();
        let [means, std, truth] = [means, std, truth].map(|states| model.positions_of(states));
        self.add_positions(&means, &std, &truth)
    }

    fn add_positions(&mut self, means: &[f64], std: &[f64], truth: &[f64]) -> Result<(), Error> {
        let (score, cutoff) = (&mut self.score, self.scenario.cutoff());
        let axes = score.coverage.len();
        let (estimated, actual) = (Points::new(means, axes)?, Points::new(truth, axes)?);
        score.ospa_last = ospa(estimated, actual, cutoff, ORDER)?;
        score.mse_last = mse(estimated, actual)?;
        score.ospa += score.ospa_last;
        score.mse += score.mse_last;
        score.gospa += gospa(estimated, actual, cutoff, ORDER)?;

        (score.lost, score.swaps) = (0, 0);
        // The sets are equal in size, or `mse` would have failed, so every estimate is assigned.
        let assigned = assign(estimated, actual, cutoff, ORDER)?;
        for (own, target) in assigned.into_iter().flatten().enumerate() {
            // A log's targets are searched for, and may be found in any order.
            if self.steps == 0 && self.scenario.follows_time() {
                self.began_on[own] = target;
            }
            let mut squared = 0.0;
            for (axis, covered) in score.coverage.iter_mut().enumerate() {
                let error = means[own * axes + axis] - truth[target * axes + axis];
                *covered += f64::from(error.abs() <= INTERVAL * std[own * axes + axis]);
                squared += error * error;
            }
            if squared.sqrt() >= lost_at(cutoff) {
                score.lost += 1;
            } else if self.began_on[own] != target {
                score.swaps += 1;
            }
        }
        self.steps += 1;
        Ok(())
    }

    pub fn finish(self, time: Duration, counters: Counters) -> SceneScore {
        let (sums, steps) = (self.score, self.steps as f64);
        let errors = steps * self.began_on.len() as f64;
        SceneScore {
            ospa: sums.ospa / steps,
            gospa: sums.gospa / steps,
            mse: sums.mse / steps,
            coverage: sums.coverage.iter().map(|sum| sum / errors).collect(),
            step_us: time.as_secs_f64() * 1e6 / steps,
            wild_readings: counters.wild_readings,
            dropped_corrections: counters.dropped_corrections,
            ..sums
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_small_run_scores_as_worked_out_on_paper() {
        let radar = Scenario::paper_radar();
        let mut scorer = Scorer::new(&radar, 3, 0);
        let truth = [0.0, 0.0, 20.0, 0.0, 40.0, 0.0];
        scorer.add_positions(&truth, &[1.0; 6], &truth).unwrap();
        // The first two have changed places, 3 and 1 off, and the third is 50 off.
        let strayed = [23.0, 0.0, 1.0, 0.0, 90.0, 0.0];
        scorer.add_positions(&strayed, &[1.0; 6], &truth).unwrap();
        let score = scorer.finish(Duration::from_micros(8), Counters::default());

        assert_eq!((score.lost, score.swaps), (1, 2));
        assert_relative_eq!(score.ospa_last, f64::sqrt(110.0 / 3.0), epsilon = 1e-9);
        assert_relative_eq!(score.ospa, score.ospa_last / 2.0);
        assert_relative_eq!(score.gospa, f64::sqrt(110.0) / 2.0, epsilon = 1e-9);
        assert_relative_eq!(score.mse_last, 2510.0 / 3.0, epsilon = 1e-9);
        assert_relative_eq!(score.mse, score.mse_last / 2.0);
        assert_eq!(score.coverage, [4.0 / 6.0, 1.0]);
        assert_relative_eq!(score.step_us, 4.0, epsilon = 1e-9);
    }
}
