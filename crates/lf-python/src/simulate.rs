//! `simulate`.

use std::path::PathBuf;

use lf_eval::{MAX_RUNS, Scenes};
use lf_io::{Clock, LogShape, Paths, RowFormat, StateLayout};
use lf_models::{Births, limits};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::{Result, invalid};
use crate::job::{self, Job};
use crate::options::{Count, Options};
use crate::scenario::{Scenario, sensor_names};
use crate::table::{Cell, Table, Targets};

/// The log, the truth, and the init if there is one.
type Tables = (Table, Table, Option<Table>);

/// Simulates what `lflock simulate` would write.
#[pyfunction]
pub fn simulate(scenario: &Scenario, options: Bound<PyDict>) -> Result<Tables> {
    let (py, options) = (options.py(), Options(options));
    let runs = options.count("runs", MAX_RUNS)?.unwrap_or(1);
    let scenes = scenes(scenario.file.build(), &options)?;
    options.finish()?;
    // The command streams its files, but these tables have to fit in memory.
    let model = scenes.scenario().model();
    let width = model.frame_size() + scenes.targets() * model.state_size();
    let values = [runs, scenes.tags(), scenes.steps()].into_iter();
    let values = values.fold(width, usize::saturating_mul);
    limits::check("simulated values", values, limits::VALUES)?;
    job::run(py, scenario.calls_python, move |job| {
        match scenes.scenario().follows_time() {
            true => logs(&scenes, runs, job),
            false => frames(&scenes, runs, job),
        }
    })
}

fn scenes(scenario: lf_models::Scenario, options: &Options) -> Result<Scenes> {
    let (seed, size) = (
        options.take("seed")?.unwrap_or(0),
        scenario.model().state_size(),
    );
    let (targets, tags) = (options.targets()?, options.take("tags")?);
    let mut scenes = match targets {
        Some(_) if tags.is_some() => return Err(invalid("give `targets` or `tags`, not both")),
        Some(Count::Fixed(0)) => {
            Scenes::open(scenario.with_births(Births::new(0.0, [1.0; 2])?), seed)
        }
        Some(Count::Fixed(targets)) => Scenes::new(scenario, targets, seed),
        None if scenario.births().is_none() => Scenes::new(scenario, 1, seed),
        _ => Scenes::open(scenario, seed),
    }?;
    if let Some(path) = options.take::<PathBuf>("paths")? {
        scenes = scenes.with_paths(Paths::read(path, size)?.iter())?;
    }
    scenes = tags.into_iter().try_fold(scenes, Scenes::with_tags)?;
    let duration = options.number("duration", |x| x >= 1e-6, "a positive number of seconds")?;
    let steps = match (duration, options.take("steps")?) {
        (None, steps) => steps,
        (_, Some(_)) => return Err(invalid("give `duration` or `steps`, not both")),
        (Some(seconds), _) if scenes.scenario().follows_time() => {
            Some(scenes.scenario().schedule().frames_in(seconds))
        }
        _ => {
            return Err(invalid(
                "`duration` is for logs; this scenario has steps, so use `steps`",
            ));
        }
    };
    Ok(steps.into_iter().try_fold(scenes, Scenes::with_steps)?)
}

/// A long log. The command writes a file for each run, so a single run has no `run` column.
fn logs(scenes: &Scenes, runs: usize, job: &Job) -> Result<Tables> {
    let (scenario, names) = (scenes.scenario(), sensor_names(scenes.scenario()));
    let shape = LogShape::timed()
        .with_runs(runs > 1)
        .with_tags(scenes.tags() > 1);
    let format = RowFormat::truth(shape, &StateLayout::of(scenario.model()));
    let format = format.with_targets(scenes.targets() > 1);
    let has_references = (scenario.groups().iter()).any(|group| group.reference.is_some());
    let columns = [
        ("run", shape.runs),
        ("time", true),
        ("tag", shape.tags),
        ("sensor", true),
        ("value", true),
        ("reference", has_references),
    ];
    let mut log = Table::new(columns.iter().filter(|own| own.1).map(|own| own.0));
    let (mut truth, mut cells) = (Table::new(format.columns()), Vec::new());
    for run in 0..runs {
        let mut simulated = scenes.begin_log(run)?;
        while let Some(frame) = simulated.advance() {
            let seconds = Clock::default().value(frame.time);
            let key = |cells: &mut Vec<Cell>| {
                cells.extend(shape.runs.then_some(Cell::Whole(run as i64)));
                cells.push(Cell::Real(seconds));
                cells.extend(frame.tag.map(|tag| Cell::Text(tag.into())));
            };
            let name =
                |channel: Option<usize>| Cell::Text(channel.map_or("", |at| &names[at]).into());
            for reading in frame.readings {
                key(&mut cells);
                let value = scenario.encode(reading.channel, reading.value);
                cells.extend([name(Some(reading.channel)), Cell::Real(value)]);
                cells.extend(has_references.then(|| name(reading.reference)));
            }
            log.take(&mut cells);
            Targets::exactly(&[], frame.truth).write(&format, key, &mut cells);
            truth.take(&mut cells);
            job.check()?;
        }
    }
    Ok((log, truth, None))
}

fn frames(scenes: &Scenes, runs: usize, job: &Job) -> Result<Tables> {
    let scenario = scenes.scenario();
    let layout = StateLayout::of(scenario.model());
    let format = RowFormat::truth(LogShape::stepped().with_runs(true), &layout);
    let headed = |labels: [&str; 2], names: &[String]| {
        Table::new(labels.into_iter().chain(names.iter().map(String::as_str)))
    };
    let names = sensor_names(scenario);
    let (mut log, mut init) = (
        headed(["run", "step"], &names[..]),
        headed(["run", "target"], layout.names()),
    );
    let (mut truth, mut cells) = (Table::new(format.columns()), Vec::new());
    let units = scenario.groups().iter();
    let units = Vec::from_iter(units.flat_map(|group| vec![group.unit; group.channels]));
    for run in 0..runs {
        let mut step = 0;
        let mut add = |targets: Targets, frame: &[f64]| {
            step += 1;
            let key = |cells: &mut Vec<Cell>| cells.extend([run as i64, step].map(Cell::Whole));
            key(&mut cells);
            cells.extend((frame.iter().zip(&units)).map(|(value, unit)| Cell::Real(value / unit)));
            log.take(&mut cells);
            targets.write(&format, key, &mut cells);
            truth.take(&mut cells);
            job.check()
        };
        if scenes.is_open() {
            let mut simulation = scenes.begin_open(run)?;
            while let Some(now) = simulation.advance()? {
                add(Targets::exactly(now.labels, now.states), now.frame)?;
            }
            continue;
        }
        let mut simulation = scenes.begin(run)?;
        for (start, target) in simulation
            .start()
            .states()
            .chunks(layout.names().len())
            .zip(0..)
        {
            init.extend(&[run as i64, target].map(Cell::Whole));
            init.extend(&Vec::from_iter(start.iter().copied().map(Cell::Real)));
        }
        while let Some((states, frame)) = simulation.advance_exactly() {
            add(Targets::exactly(&[], states), frame)?;
        }
    }
    let has_init = scenario.prior().is_none() && !scenes.is_open();
    Ok((log, truth, has_init.then_some(init)))
}
