//! Frames from a table whose rows are steps.

use std::collections::HashSet;
use std::ops::Range;

use foldhash::HashMap;

use super::rows::Rows;
use super::spacing::Spacing;
use super::{Draft, LogOptions};
use crate::error::{Error, Place, Result, Warning};
use crate::limits::{GAP, REMEMBERED_TAGS};
use crate::table::RunLabel;
use crate::time::{Clock, Time, TimeColumn};

pub(super) struct StepFrames<'a> {
    pub(super) rows: Rows<'a>,
    /// The `time` column, for as long as it can be read.
    times: Option<TimeColumn>,
    /// The form of the times, if they and not the steps label the frames.
    pub(super) clock: Option<Clock>,
    spacing: Spacing,
    /// The step and time of each tag's last row in this run.
    last: HashMap<Box<str>, (u64, Option<Time>)>,
    runs_seen: HashSet<RunLabel>,
    /// The frame of the last row read, and whether it is still to be yielded.
    of_row: Draft,
    due: bool,
    /// The steps that were skipped before that row and are still to be yielded, as `missed`.
    skipped: Range<u64>,
    missed: Draft,
}

impl<'a> StepFrames<'a> {
    pub(super) fn new(
        mut rows: Rows<'a>,
        options: &LogOptions,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        // The steps of several tags do not line up, so their times say more.
        let by_time = rows.layout.tag.is_some() && rows.layout.step.is_none();
        let read =
            |column| TimeColumn::new(&mut rows.table, column, options.time_unit, &mut Vec::new());
        let times = match rows.layout.time.map(read).transpose() {
            Ok(times) => times,
            Err(error) => unchecked(error, warnings)?,
        };
        Ok(Self {
            clock: times.as_ref().filter(|_| by_time).map(|times| times.clock),
            times,
            spacing: Spacing::new(rows.sensors.pace.step_length()),
            rows,
            last: HashMap::default(),
            runs_seen: HashSet::new(),
            of_row: Draft::default(),
            due: false,
            skipped: 0..0,
            missed: Draft::default(),
        })
    }

    pub(super) fn frame(&self) -> &Draft {
        if self.due { &self.missed } else { &self.of_row }
    }

    /// Moves on to the next frame. Returns whether there was one.
    pub(super) fn advance(&mut self, warnings: &mut Vec<Warning>) -> Result<bool> {
        if !self.due && !self.read_row(warnings)? {
            return Ok(false);
        }
        let skipped = self.skipped.next();
        self.due = skipped.is_some();
        if let Some(step) = skipped {
            self.missed.tag.clone_from(&self.of_row.tag);
            self.missed.set_step(step);
        }
        Ok(true)
    }

    /// Reads on to the next row that holds something. Returns whether there was one.
    fn read_row(&mut self, warnings: &mut Vec<Warning>) -> Result<bool> {
        let mut empty_rows = 0;
        while self.rows.table.next_line(&mut self.rows.row)? {
            let Rows {
                table, layout, row, ..
            } = &self.rows;
            if row.width() == 0 {
                // A line without delimiters is a row of empty cells only in a table of one column.
                empty_rows +=
                    u64::from(layout.tag.is_none() && (row.len() > 1 || layout.count == 1));
                continue;
            }
            table.check_width(row, layout.count)?;
            self.rows.read(&mut self.of_row.readings, warnings)?;
            self.place(empty_rows, warnings)?;
            return Ok(true);
        }
        Ok(false)
    }

    /// Works out the run, tag and step of the row, and the steps that were skipped before it.
    fn place(&mut self, empty_rows: u64, warnings: &mut Vec<Warning>) -> Result<()> {
        if self.rows.runs.read(&self.rows.table, &self.rows.row)? {
            let run = &self.rows.runs.label;
            if !self.runs_seen.insert(run.clone()) {
                return Err(self.fault(super::comes_again(run)));
            }
            self.last.clear();
        }
        let time = self.read_time(warnings)?;
        let (rows, tag) = (&self.rows, self.rows.tag()?);
        let stated = rows.table.label(&rows.row, rows.layout.step, "step")?;
        let before = self.last.get(tag).copied();
        // A tag is not missed before it is first heard.
        let opening = if rows.layout.tag.is_some() {
            u64::MAX
        } else {
            1
        };
        let steps = follow(before.map(|(step, _)| step), stated, empty_rows, opening);
        self.skipped = steps.map_err(|cause| self.fault(cause))?;
        let step = self.skipped.end;
        if let (Some(time), Some((last_step, Some(last_time)))) = (time, before) {
            let cause = self.spacing.check(time.since(last_time), step - last_step);
            let place = Place::Line(rows.row.line);
            warnings.extend(cause.map(|cause| Warning::new(rows.table.file(), place, cause)));
        }
        if let Some(last) = self.last.get_mut(tag) {
            *last = (step, time);
        } else if self.last.len() < REMEMBERED_TAGS {
            self.last.insert(tag.into(), (step, time));
        } else {
            return Err(rows.fault(format!(
                "past the limit of {REMEMBERED_TAGS} tags in a table of steps"
            )));
        }
        tag.clone_into(&mut self.of_row.tag);
        self.of_row.set_step(step);
        if let (Some(_), Some(times), Some(time)) = (self.clock, &self.times, time) {
            self.of_row.time = time;
            times
                .stamp(&self.rows.row)
                .clone_into(&mut self.of_row.stamp);
        }
        Ok(())
    }

    fn read_time(&mut self, warnings: &mut Vec<Warning>) -> Result<Option<Time>> {
        let (Some(times), rows) = (&mut self.times, &mut self.rows) else {
            return Ok(None);
        };
        if self.clock.is_none()
            && rows
                .layout
                .time
                .is_some_and(|time| rows.row.cell(time).is_empty())
        {
            return Ok(None);
        }
        match times.read(&mut rows.table, &rows.row) {
            Err(error) if self.clock.is_none() => {
                self.times = None;
                unchecked(error, warnings)
            }
            time => time.map(Some),
        }
    }

    fn fault(&self, cause: String) -> Error {
        let guess = match (self.rows.table.header(), self.rows.layout.step) {
            (None, Some(_)) => "; with no header, the column before the readings is the step",
            _ => "",
        };
        self.rows.fault(cause + guess)
    }
}

/// Turns a fault in a `time` column that is not needed into a warning.
fn unchecked<T>(error: Error, warnings: &mut Vec<Warning>) -> Result<Option<T>> {
    let Error::Invalid { file, place, cause } = error else {
        return Err(error);
    };
    let cause =
        format!("rows are taken as even steps, and `time` cannot be checked for that: {cause}");
    warnings.push(Warning::new(&file, place, cause));
    Ok(None)
}

/// The steps that are skipped after the step `before`. They end at the row's own.
///
/// A first row has missed those from `opening` on.
fn follow(
    before: Option<u64>,
    stated: Option<u64>,
    empty_rows: u64,
    opening: u64,
) -> Result<Range<u64>, String> {
    let (first, step) = match (before, stated) {
        (None, None) => (1, 1),
        (None, Some(step)) => (step.min(opening), step),
        (Some(before), None) => (before + 1, before + 1 + empty_rows),
        (Some(before), Some(step)) if step == before => {
            return Err(format!("step {step} is repeated"));
        }
        (Some(before), Some(step)) if step < before => {
            return Err(format!("step {step} goes backward, after step {before}"));
        }
        (Some(before), Some(step)) => (before + 1, step),
    };
    if step - first > GAP {
        return Err(format!(
            "step {step} leaves a gap of {} steps, past the limit of {GAP} \
             (steps count frames from 1; they are not times)",
            step - first
        ));
    }
    Ok(first..step)
}
