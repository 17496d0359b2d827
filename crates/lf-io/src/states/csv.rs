//! States from a text table.

use std::collections::HashMap;
use std::path::Path;

use super::columns::{Columns, KINEMATIC, by_name, by_position};
use super::{Kind, StateRun, StateStep, States};
use crate::error::{Error, Place, Result, Warning};
use crate::limits::{LINE_BYTES, STATE_ROWS, VALUES};
use crate::log::LogOptions;
use crate::table::{Expected, Row, RunColumn, RunLabel, Table};
use crate::text::Lines;
use crate::time::{Time, TimeColumn};

/// A row's labels and line, and where its values start.
struct Entry {
    /// The step, or 0 where times stand in for steps.
    step: u64,
    time: Option<Time>,
    target: u64,
    line: u64,
    offset: usize,
}

/// The rows of each run and tag, and all their values.
#[derive(Default)]
struct Contents {
    tracks: HashMap<(RunLabel, String), Vec<Entry>>,
    values: Vec<f64>,
    has_times: bool,
    warnings: Vec<Warning>,
}

pub(super) fn open(path: &Path, kind: Kind) -> Result<Table<'static>> {
    let expected = match kind.layout() {
        Some(layout) => Expected::new(&layout.names, layout.positions.len()),
        None => Expected::new(KINEMATIC, 2),
    };
    Table::new(
        Lines::open(path, LINE_BYTES)?,
        &expected.or_log(std::iter::empty()),
    )
}

pub(super) fn read(mut table: Table, kind: Kind, options: &LogOptions) -> Result<States> {
    let first = table.first_row()?;
    let columns = match table.header() {
        Some(header) => by_name(header, &first, kind, options)?,
        None => by_position(&mut table, kind)?,
    };
    let contents = read_rows(&mut table, &columns, kind, options)?;
    let mut tracks: Vec<_> = contents.tracks.into_iter().collect();
    tracks.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    let runs = tracks.into_iter().map(|((run, tag), entries)| {
        Ok(StateRun {
            run: run.number(),
            tag: columns.tag.map(|_| tag),
            steps: steps_of(entries, &contents.values, &columns, kind, table.file())?,
        })
    });
    let runs = runs.collect::<Result<_>>()?;
    Ok(States {
        has_runs: columns.run.is_some(),
        has_times: contents.has_times,
        labels_runs: columns.run.is_some(),
        labels_steps: columns.step.is_some(),
        labels_targets: columns.target.is_some(),
        warnings: contents.warnings,
        ..States::new(table.file(), kind, columns.meaning).with_runs(runs)
    })
}

/// Sorts the rows of one track into steps.
fn steps_of(
    mut entries: Vec<Entry>,
    values: &[f64],
    columns: &Columns,
    kind: Kind,
    file: &str,
) -> Result<Vec<StateStep>> {
    let by_time = columns.step.is_none() && columns.time.is_some();
    let moment = |entry: &Entry| (entry.step, entry.time.filter(|_| by_time));
    entries.sort_by_key(|entry| (moment(entry), entry.target));
    let fault = |entry: &Entry, cause| Error::at(file, Place::Line(entry.line), cause);
    let mut steps = Vec::new();
    for (rows, rank) in entries
        .chunk_by(|a, b| moment(a) == moment(b))
        .zip(u64::from(!kind.is_init())..)
    {
        let mut step = StateStep {
            step: if by_time { rank } else { rows[0].step },
            time: rows[0].time,
            ..StateStep::default()
        };
        let mut before: Option<&Entry> = None;
        for entry in rows {
            let row = |entry: &Entry| &values[entry.offset..][..columns.meaning.row_width()];
            match before
                .replace(entry)
                .filter(|first| first.target == entry.target)
            {
                // A logger that is polled faster than it measures repeats itself.
                Some(first) if by_time && row(first) == row(entry) => {}
                Some(first) => return Err(fault(entry, repeated(first, columns, by_time))),
                None => columns
                    .meaning
                    .push(&mut step, entry.target, row(entry))
                    .map_err(|cause| fault(entry, cause))?,
            }
        }
        steps.push(step);
    }
    Ok(steps)
}

fn repeated(first: &Entry, columns: &Columns, by_time: bool) -> String {
    let (moment, line) = (
        if by_time {
            "this time".to_owned()
        } else {
            format!("step {}", first.step)
        },
        first.line,
    );
    match columns.target {
        Some(_) => format!(
            "target {} is repeated at {moment}; see line {line}",
            first.target
        ),
        None => format!("{moment} is repeated, and there is no `target` column; see line {line}"),
    }
}

fn read_rows(
    table: &mut Table,
    columns: &Columns,
    kind: Kind,
    options: &LogOptions,
) -> Result<Contents> {
    let mut contents = Contents::default();
    // Beside steps, times are not needed, and so need not be readable.
    let needed = |error| {
        if columns.step.is_some() {
            Ok(None)
        } else {
            Err(error)
        }
    };
    let open = |column| TimeColumn::new(table, column, options.time_unit, &mut contents.warnings);
    let mut times = columns
        .time
        .map(open)
        .map_or(Ok(None), |times| times.map(Some))
        .or_else(needed)?;
    let scales = scales(table, columns);
    // Rows so far for each track and label, which stand in for another label that the file lacks.
    let mut counts = HashMap::new();
    let (mut runs, mut row, mut rows) = (RunColumn::new(columns.run), Row::default(), 0);
    while table.next_row(&mut row, columns.count)? {
        if rows == STATE_ROWS || contents.values.len() + columns.values.len() > VALUES {
            let cause = format!("past the limit of {STATE_ROWS} rows or {VALUES} numbers");
            return Err(Error::at(table.file(), Place::Line(row.line), cause));
        }
        rows += 1;
        runs.read(table, &row)?;
        let time = match times
            .as_mut()
            .map(|times| times.read(table, &row))
            .transpose()
        {
            Ok(time) => time,
            Err(error) => {
                times = needed(error)?;
                None
            }
        };
        let key = (
            runs.label.clone(),
            table.name(&row, columns.tag, "tag")?.to_owned(),
        );
        let mut count = |label: Option<u64>| {
            *counts
                .entry((key.clone(), label))
                .and_modify(|count| *count += 1)
                .or_insert(0)
        };
        let step = table.label(&row, columns.step, "step")?;
        let target = table.label(&row, columns.target, "target")?;
        let (step, target) = match (kind.is_init(), step) {
            (true, _) => (step.unwrap_or(0), target.unwrap_or_else(|| count(step))),
            (false, None) if time.is_none() => (count(target) + 1, target.unwrap_or(0)),
            (false, _) => (step.unwrap_or(0), target.unwrap_or(0)),
        };
        let entry = Entry {
            step,
            time,
            target,
            line: row.line,
            offset: contents.values.len(),
        };
        contents.tracks.entry(key).or_default().push(entry);
        for (&column, scale) in columns.values.iter().zip(&scales) {
            contents.values.push(table.number(&row, column)? * scale);
        }
    }
    contents.has_times = times.is_some();
    Ok(contents)
}

/// What takes each value to metres. As in a log, the units of a table with times are heeded.
fn scales(table: &Table, columns: &Columns) -> Vec<f64> {
    let header = table
        .header()
        .filter(|_| columns.time.is_some() && columns.step.is_none());
    let scale = |&column: &usize| match header.and_then(|header| header.unit(column)) {
        Some("mm" | "mm/s") => 0.001,
        Some("cm" | "cm/s") => 0.01,
        Some("km") => 1000.0,
        Some("ft" | "ft/s") => 0.3048,
        _ => 1.0,
    };
    columns.values.iter().map(scale).collect()
}
