//! Frames from a text table.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::default_names;
use crate::error::{Error, Place, Result, quoted};
use crate::limits::GAP;
use crate::table::{Expected, Header, Row, Table, cell};
use crate::text::Lines;

pub(super) struct CsvFrames<'a> {
    table: Table<'a>,
    columns: Columns,
    /// The run, step and readings of the last row read.
    last: Option<(u64, u64)>,
    readings: Vec<f32>,
    /// The steps still to yield: any that were skipped, and then that row's own.
    due: Option<RangeInclusive<u64>>,
    runs_seen: HashSet<u64>,
}

struct Columns {
    run: Option<usize>,
    step: Option<usize>,
    sensors: Vec<usize>,
    count: usize,
}

impl<'a> CsvFrames<'a> {
    pub(super) fn new(lines: Lines<'a>, sensors: usize, names: Option<&[String]>) -> Result<Self> {
        let own_names = default_names(sensors);
        let mut table = Table::new(lines, &Expected::new(names.unwrap_or(&own_names), sensors))?;
        let columns = match table.header() {
            Some(header) => Columns {
                run: header.find("run")?,
                step: header.find("step")?,
                sensors: match names {
                    Some(names) => header.require(names)?,
                    None => unnamed_sensors(header, &own_names)?,
                },
                count: header.names.len(),
            },
            None => {
                let labels = count_labels(&mut table, sensors)?;
                Columns {
                    run: labels.checked_sub(2),
                    step: labels.checked_sub(1),
                    sensors: (labels..labels + sensors).collect(),
                    count: labels + sensors,
                }
            }
        };
        let readings = vec![f32::NAN; sensors];
        Ok(Self {
            table,
            columns,
            last: None,
            readings,
            due: None,
            runs_seen: HashSet::new(),
        })
    }

    pub(super) fn has_runs(&self) -> bool {
        self.columns.run.is_some()
    }

    /// Fills `readings` and returns their run and step.
    pub(super) fn next(&mut self, readings: &mut [f32]) -> Result<Option<(u64, u64)>> {
        loop {
            let step = self.due.as_mut().and_then(Iterator::next);
            if let (Some(step), Some((run, row_step))) = (step, self.last) {
                if step == row_step {
                    readings.copy_from_slice(&self.readings);
                } else {
                    readings.fill(f32::NAN);
                }
                return Ok(Some((run, step)));
            }
            if !self.read_row()? {
                return Ok(None);
            }
        }
    }

    /// Reads on to the next row that holds something. Returns whether there was one.
    fn read_row(&mut self) -> Result<bool> {
        let mut empty_rows = 0;
        while let Some(line) = self.table.next_line()? {
            let row = self.table.split(&line);
            if row.width() == 0 {
                // A line without delimiters is a row of empty cells only in a table of one column.
                empty_rows += u64::from(row.cells.len() > 1 || self.columns.count == 1);
                continue;
            }
            self.table.check_width(&row, self.columns.count)?;
            for (reading, &column) in self.readings.iter_mut().zip(&self.columns.sensors) {
                *reading = self.table.number(&row, column)?;
            }
            self.place(&row, empty_rows)?;
            return Ok(true);
        }
        Ok(false)
    }

    /// Works out the run and step of `row`, and the steps that were skipped before it.
    fn place(&mut self, row: &Row, empty_rows: u64) -> Result<()> {
        let run = self.table.label(row, self.columns.run, "run")?.unwrap_or(0);
        let stated = self.table.label(row, self.columns.step, "step")?;
        let fault = |cause: String| {
            let guess = match self.table.header() {
                None if stated.is_some() => {
                    "; with no header, the column before the readings is the step"
                }
                _ => "",
            };
            Error::at(self.table.file(), Place::Line(row.line), cause + guess)
        };
        let before = self
            .last
            .filter(|&(last, _)| last == run)
            .map(|(_, step)| step);
        let (first, step) = match (before, stated) {
            (None, _) if !self.runs_seen.insert(run) => {
                return Err(fault(format!(
                    "run {run} comes again; keep each run's rows together"
                )));
            }
            (None, None) => (1, 1),
            (None, Some(step)) => (step.min(1), step),
            (Some(before), None) => (before + 1, before + 1 + empty_rows),
            (Some(before), Some(step)) if step == before => {
                return Err(fault(format!("step {step} is repeated")));
            }
            (Some(before), Some(step)) if step < before => {
                return Err(fault(format!(
                    "step {step} goes backward, after step {before}"
                )));
            }
            (Some(before), Some(step)) => (before + 1, step),
        };
        if step - first > GAP {
            return Err(fault(format!(
                "step {step} leaves a gap of {} steps, past the limit of {GAP} \
                 (steps count frames from 1; they are not times)",
                step - first
            )));
        }
        self.last = Some((run, step));
        self.due = Some(first..=step);
        Ok(())
    }
}

/// The columns of sensors without names: by the names this crate writes, or else by order.
fn unnamed_sensors(header: &Header, own_names: &[String]) -> Result<Vec<usize>> {
    let columns = header.value_columns();
    let sensors = own_names.len();
    // With more columns like `s0` than sensors, the file belongs to another scenario.
    let next_own = header.find(&format!("s{sensors}"))?;
    if let (Ok(columns), None) = (header.require(own_names), next_own) {
        return Ok(columns);
    }
    if columns.len() == sensors {
        return Ok(columns);
    }
    let name = |column: Option<&usize>| column.map(|&column| quoted(&header.names[column]));
    let range = name(columns.first()).zip(name(columns.last()));
    let range = range
        .map(|(first, last)| format!(" ({first} to {last})"))
        .unwrap_or_default();
    Err(header.fault(format!(
        "{} columns of readings{range}, but the scenario has {sensors} sensors",
        columns.len()
    )))
}

/// How many label columns (`step`, or `run` and `step`) a table without a header starts with.
///
/// An empty last cell may be a missed reading or a trailing delimiter, so this looks at further
/// rows for as long as both fit.
fn count_labels(table: &mut Table, sensors: usize) -> Result<usize> {
    const LOOK_AHEAD: usize = 100;
    let fits = |row: &Row, labels: usize| {
        (row.width()..=row.cells.len()).contains(&(labels + sensors))
            && row.cells[..labels]
                .iter()
                .all(|text| cell::label(text).is_some())
    };
    let mut options = vec![0, 1, 2];
    // The last labels that each option saw: a step must move on from one row to the next.
    let mut previous: [Vec<Option<u64>>; 3] = Default::default();
    let mut first = None;
    for index in 0..LOOK_AHEAD {
        let Some(row) = table.peek(index)? else { break };
        if row.width() == 0 {
            continue;
        }
        first.get_or_insert((row.line, row.cells.len()));
        options.retain(|&labels| {
            let now: Vec<_> = row
                .cells
                .iter()
                .take(labels)
                .map(|text| cell::label(text))
                .collect();
            let before = std::mem::replace(&mut previous[labels], now);
            let other_run = labels == 2 && before.first() != previous[labels].first();
            fits(&row, labels) && (labels == 0 || other_run || before < previous[labels])
        });
        if options.len() < 2 {
            break;
        }
    }
    let (line, cells) = first.unwrap_or_default();
    let cause = match options[..] {
        [labels] => return Ok(labels),
        [] => format!(
            "{cells} cells and no header, but the scenario has {sensors} sensors; \
             only a whole-numbered run and step may come before the readings"
        ),
        _ => "with no header and an empty last cell in each row, it is unclear whether the rows \
              start with a step or with a reading; add a header"
            .to_owned(),
    };
    Err(Error::at(table.file(), Place::Line(line), cause))
}
