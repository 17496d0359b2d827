//! `score`.

use lf_eval::Comparison;
use lf_io::{LogOptions, StateLayout, pair};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Result;
use crate::input::Input;
use crate::job;
use crate::options::Options;
use crate::scenario::Scenario;

/// The keys of `lflock score --json`.
#[derive(IntoPyObject)]
pub struct Score {
    ospa: f64,
    gospa: f64,
    mse: Option<f64>,
    steps: usize,
    runs: usize,
    distance: Option<f64>,
    rmse: Option<f64>,
    median: Option<f64>,
    p95: Option<f64>,
    coverage: Option<f64>,
}

/// Scores estimates against the truth.
#[pyfunction]
pub fn score(
    estimates: Input,
    truth: Input,
    scenario: Option<&Scenario>,
    options: Bound<PyDict>,
) -> Result<Score> {
    let (py, options) = (options.py(), Options(options));
    let (reading, _) = options.reading()?;
    let after = options.number("after", |x| x >= 0.0 && x.is_finite(), "a number from 0 up")?;
    let cutoff = options.number("cutoff", |x| x > 0.0, "a positive number")?;
    let order = options.number("order", |x| x >= 1.0, "a number from 1 up")?;
    options.finish()?;
    let scenario = scenario.map(|scenario| scenario.file.build());
    job::run(py, false, move |job| {
        let layout = scenario.as_ref().map(|own| StateLayout::of(own.model()));
        let estimates = estimates.states(layout.as_ref(), &LogOptions::default())?;
        job.check()?;
        let pairing = pair(&estimates, &truth.states(layout.as_ref(), &reading)?)?;
        pairing
            .warnings
            .iter()
            .for_each(|warning| job.warn(warning));
        if let count @ 1.. = pairing.without_truth {
            job.warn(format!("steps left out for want of truth: {count}"));
        }
        job.check()?;
        let (after, order) = (after.unwrap_or(0.0), order.unwrap_or(2.0));
        let found = Comparison::in_scenario(&pairing, scenario.as_ref(), after, cutoff, order)?;
        Ok(Score {
            ospa: found.ospa,
            gospa: found.gospa,
            mse: found.mse,
            steps: found.steps,
            runs: found.runs,
            distance: found.distance,
            rmse: found.rmse,
            median: found.median,
            p95: found.p95,
            coverage: found.coverage,
        })
    })
}
