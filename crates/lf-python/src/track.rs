//! `track`.

use std::collections::BTreeMap;

use lf_eval::{Delivery, Row, Session};
use lf_io::{LogReader, Role};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Result;
use crate::input::Input;
use crate::job::{self, Job};
use crate::options::{Options, Recipe};
use crate::scenario::Scenario;
use crate::table::{Cell, Table, Targets};

/// For `time`, `tag` and `run`, the number of the log's column that held it.
type Sources = BTreeMap<String, usize>;

/// Tracks a whole log. Gives the estimates, and where their labels came from.
#[pyfunction]
pub fn track(log: Input, scenario: &Scenario, options: Bound<PyDict>) -> Result<(Table, Sources)> {
    let (py, options) = (options.py(), Options(options));
    let (reading, _) = options.reading()?;
    let mut recipe = Recipe::new(scenario, &options)?;
    options.finish()?;
    job::run(py, scenario.calls_python, move |job| {
        let mut session = recipe.open()?;
        job.tell(&session.take_notices());
        let mut log = log.log(&recipe.file.build(), &reading)?;
        let source = |role: Role| Some((role.to_string(), log.label_column(role)?));
        let sources = [Role::Time, Role::Tag, Role::Run].map(source);
        let table = estimates(&mut session, &mut log, job);
        // What led up to an error may well explain it.
        job.tell(&session.take_notices());
        Ok((table?, sources.into_iter().flatten().collect()))
    })
}

fn estimates(session: &mut Session, log: &mut LogReader, job: &Job) -> Result<Table> {
    let shape = log.shape();
    let format = session.row_format(shape);
    let encode = |row: &Row, cells: &mut Vec<Cell>| {
        let key = |cells: &mut Vec<Cell>| {
            cells.extend(row.run.map(|run| Cell::Text(run.into())));
            cells.push(Cell::moment(shape, row.time, row.stamp));
            cells.extend(row.tag.map(|tag| Cell::Text(tag.into())));
        };
        let targets = Targets {
            labels: row.labels,
            means: row.belief.states(),
            std: row.std,
            existence: row.existence,
        };
        targets.write(&format, key, cells);
    };
    let mut table = Table::new(format.columns());
    session.track_log(log, encode, |delivery: Delivery<Cell>| {
        job.tell(&delivery.notices);
        table.extend(delivery.items);
        job.check()
    })?;
    Ok(table)
}
