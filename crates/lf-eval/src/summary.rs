use serde::Serialize;

use crate::{SceneScore, Turnover};

/// The mean of independent values, and its standard error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mean {
    /// The mean; NaN if there are no values.
    pub value: f64,
    /// Its standard error; NaN if there are fewer than two.
    pub stderr: f64,
}

impl Mean {
    /// The mean of `values`. Pass differences, run by run, to compare two trackers.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values = Vec::from_iter(values);
        let count = values.len() as f64;
        let value = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|x| (x - value).powi(2)).sum();
        let stderr = (squares / (count - 1.0) / count).sqrt();
        Self { value, stderr }
    }
}

/// The means of [`SceneScore`]s over runs. A standard error is NaN for a single run.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of runs.
    pub runs: usize,
    /// OSPA over all steps.
    pub ospa: f64,
    /// The standard error of `ospa`.
    pub ospa_stderr: f64,
    /// OSPA at the last step.
    pub ospa_last: f64,
    /// The standard error of `ospa_last`.
    pub ospa_last_stderr: f64,
    /// GOSPA over all steps.
    pub gospa: f64,
    /// The squared error per target over all steps.
    pub mse: f64,
    /// The squared error per target at the last step.
    pub mse_last: f64,
    /// The share of position errors within 1.96 reported standard deviations.
    pub coverage: f64,
    /// The same for each axis.
    pub coverage_per_axis: Vec<f64>,
    /// Lost targets per run.
    pub lost: f64,
    /// Swapped targets per run.
    pub swaps: f64,
    /// The time of one step on one thread, in microseconds.
    pub step_us: f64,
    /// Wild readings, in all runs together.
    pub wild_readings: usize,
    /// Dropped corrections, in all runs together.
    pub dropped_corrections: usize,
    /// The counts of all runs together, if they [have any](SceneScore::turnover).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turnover: Option<Turnover>,
}

impl Summary {
    /// Sums up `scores`. Shards put back in the order of their runs give the figures of one job.
    pub fn of(scores: &[SceneScore]) -> Self {
        let mean = |field: fn(&SceneScore) -> f64| Mean::of(scores.iter().map(field));
        let turnovers = || scores.iter().filter_map(|score| score.turnover);
        // A run in which no target was found has no errors to average.
        let found = |value: &f64| !value.is_nan();
        let error =
            |field: fn(&SceneScore) -> f64| Mean::of(scores.iter().map(field).filter(found));
        let (ospa, last) = (mean(|score| score.ospa), mean(|score| score.ospa_last));
        let axes = scores.first().map_or(0, |score| score.coverage.len());
        let coverage = |axis: usize| {
            let shares = scores.iter().filter_map(|score| score.coverage.get(axis));
            Mean::of(shares.copied().filter(found)).value
        };
        Self {
            runs: scores.len(),
            ospa: ospa.value,
            ospa_stderr: ospa.stderr,
            ospa_last: last.value,
            ospa_last_stderr: last.stderr,
            gospa: mean(|score| score.gospa).value,
            mse: error(|score| score.mse).value,
            mse_last: error(|score| score.mse_last).value,
            coverage: Mean::of((0..axes).map(coverage)).value,
            coverage_per_axis: (0..axes).map(coverage).collect(),
            lost: mean(|score| score.lost as f64).value,
            swaps: mean(|score| score.swaps as f64).value,
            step_us: mean(|score| score.step_us).value,
            wild_readings: scores.iter().map(|score| score.wild_readings).sum(),
            dropped_corrections: scores.iter().map(|score| score.dropped_corrections).sum(),
            turnover: turnovers().next().map(|_| turnovers().sum()),
        }
    }
}
