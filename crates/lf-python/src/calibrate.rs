//! `calibrate`.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use lf_calibrate::{Calibration, Calibrator, Change, HeldOut};
use lf_io::{LogOptions, ScenarioFile, Site, StateLayout};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::{Result, invalid};
use crate::input::Input;
use crate::job;
use crate::options::Options;
use crate::scenario::Scenario;

/// A log, or a folder of them, with its truth and its init.
type Recording = (Input, Option<Input>, Option<Input>);

/// A change's sensor if it has one, its key, its value before and after, and its standard error.
type ChangeRow = (Option<String>, &'static str, f64, f64, Option<f64>);

/// The fields of `learning_flock.Calibration`.
#[derive(IntoPyObject)]
pub struct Outcome {
    scenario: Scenario,
    before: Scores,
    after: Scores,
    changes: Vec<ChangeRow>,
    notes: Vec<String>,
    summary: String,
    html: String,
}

type Scores = BTreeMap<&'static str, Option<f64>>;

/// Fits a scenario to recordings.
#[pyfunction]
pub fn calibrate(
    recordings: Vec<Recording>,
    scenario: &Scenario,
    options: Bound<PyDict>,
) -> Result<Outcome> {
    let (py, options) = (options.py(), Options(options));
    let (reading, with_truth) = (options.reading()?, options.take("no_truth")? != Some(true));
    let (file, calls_python) = (scenario.file.clone(), scenario.calls_python);
    let threads = options.threads()?.unwrap_or(0);
    options.finish()?;
    job::run(py, false, move |job| {
        let site = read(&recordings, &file.build(), &reading, with_truth)?;
        site.warnings.iter().for_each(|warning| job.warn(warning));
        let calibrator = match calls_python {
            true => Calibrator::for_scenario(&file.build()),
            false => Calibrator::new(&file).map_err(invalid)?,
        };
        let go_on = |_| {
            job.check()
                .map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        // A pool of its own, since a forked process has none of the global pool's threads.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(if calls_python { 1 } else { threads });
        let fitted = (pool.build().map_err(invalid)?).install(|| calibrator.fit_with(&site, go_on));
        outcome(&fitted.map_err(invalid)?, file)
    })
}

fn read(
    recordings: &[Recording],
    scenario: &lf_models::Scenario,
    (for_log, for_truth): &(LogOptions, LogOptions),
    with_truth: bool,
) -> Result<Site> {
    let (mut site, layout) = (Site::default(), StateLayout::of(scenario.model()));
    for (log, truth, init) in recordings {
        if let Some(folder) = log.path().filter(|path| path.is_dir()) {
            if truth.is_some() || init.is_some() {
                let cause = "a folder holds its own truth and init, so give neither";
                return Err(invalid(format!("{}: {cause}", log.name)));
            }
            let found = Site::read_with(folder, scenario, for_log, with_truth)?;
            site.runs.extend(found.runs);
            site.warnings.extend(found.warnings);
            continue;
        }
        let truth = truth.as_ref().filter(|_| with_truth);
        let truth = truth
            .map(|own| own.states(Some(&layout), for_truth))
            .transpose()?;
        let init = init.as_ref().map(|own| own.init(&layout)).transpose()?;
        let (mut reader, init) = (
            log.log(scenario, for_log)?,
            init.as_ref().map(|own| (own, scenario)),
        );
        site.add_started(&mut reader, &log.name, truth.as_ref(), init)?;
    }
    Ok(site)
}

fn outcome(calibration: &Calibration, given: ScenarioFile) -> Result<Outcome> {
    let row = |sensor: Option<&String>, own: &Change| {
        (sensor.cloned(), own.key, own.before, own.after, own.error)
    };
    let mut changes = Vec::from_iter(calibration.changes().iter().map(|own| row(None, own)));
    for sensor in calibration.sensors() {
        changes.extend(
            sensor
                .changes
                .iter()
                .map(|own| row(Some(&sensor.name), own)),
        );
    }
    Ok(Outcome {
        scenario: match calibration.file() {
            Some(file) => file.clone().into(),
            None => Scenario {
                file: given.with_scenario(calibration.scenario().clone()),
                calls_python: true,
            },
        },
        before: scores(calibration.before()),
        after: scores(calibration.after()),
        changes,
        notes: calibration.notes().to_vec(),
        summary: calibration.to_string(),
        html: calibration.to_html().map_err(invalid)?,
    })
}

fn scores(held_out: HeldOut) -> Scores {
    Scores::from([
        ("error", Some(held_out.error)),
        ("coverage", held_out.coverage),
        ("smoothed_error", held_out.smoothed_error),
        ("smoothed_coverage", held_out.smoothed_coverage),
    ])
}
