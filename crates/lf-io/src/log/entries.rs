//! The rows of a log with times: as they come, or sorted.

use std::collections::BTreeMap;
use std::ops::Range;

use lf_models::Reading;

use super::LogOptions;
use super::rows::Rows;
use crate::error::{Result, Warning};
use crate::limits::{UNSORTED_ROWS, VALUES};
use crate::table::RunLabel;
use crate::time::{Time, TimeColumn};

/// One row.
pub(super) struct Entry<'e> {
    pub(super) tag: &'e str,
    pub(super) time: Time,
    pub(super) stamp: &'e str,
    pub(super) readings: &'e [Reading],
}

/// The rows in the order of the file.
pub(super) struct Entries<'a> {
    pub(super) rows: Rows<'a>,
    pub(super) times: TimeColumn,
    time: Time,
    readings: Vec<Reading>,
    known: bool,
}

impl<'a> Entries<'a> {
    pub(super) fn new(
        mut rows: Rows<'a>,
        options: &LogOptions,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let Some(column) = rows.layout.time else {
            return Err(
                rows.fault("the log needs a time column; give one with --column time=NUMBER")
            );
        };
        Ok(Self {
            times: TimeColumn::new(&mut rows.table, column, options.time_unit, warnings)?,
            rows,
            time: Time::default(),
            readings: Vec::new(),
            known: false,
        })
    }

    /// Reads the run and time of the next row. Returns whether its run is new, if there is a row.
    #[inline]
    fn skim(&mut self) -> Result<Option<bool>> {
        let Rows {
            table,
            row,
            layout,
            runs,
            ..
        } = &mut self.rows;
        if !table.next_row(row, layout.count)? {
            return Ok(None);
        }
        self.time = self.times.read(table, row)?;
        runs.read(table, row).map(Some)
    }

    /// Reads the next row. Returns whether its run is new, if there is a row.
    pub(super) fn advance(&mut self, warnings: &mut Vec<Warning>) -> Result<Option<bool>> {
        let new_run = self.skim()?;
        match new_run {
            Some(_) => self.known = self.rows.read(&mut self.readings, warnings)?,
            None => self.rows.check_heard()?,
        }
        Ok(new_run)
    }

    /// The row last read, unless it is from an unknown sensor.
    #[inline]
    pub(super) fn entry(&self) -> Result<Option<Entry<'_>>> {
        let entry = |tag| Entry {
            tag,
            time: self.time,
            stamp: self.times.stamp(&self.rows.row),
            readings: &self.readings,
        };
        self.known.then(|| self.rows.tag().map(entry)).transpose()
    }

    /// Reads on for as long as the rows are in order of run and time. Returns whether all are.
    pub(super) fn are_in_order(mut self) -> Result<bool> {
        let (mut run, mut time) = (RunLabel::default(), None);
        while let Some(new_run) = self.skim()? {
            if new_run && self.rows.runs.label > run {
                run = self.rows.runs.label.clone();
            } else if new_run || time > Some(self.time) {
                return Ok(false);
            }
            time = Some(self.time);
            let Rows {
                table, row, layout, ..
            } = &mut self.rows;
            self.times.skip_rising(table, row, layout.run)?;
        }
        Ok(true)
    }
}

/// All the rows in memory, in order of run and time.
#[derive(Default)]
pub(super) struct Sorted {
    /// The runs that are still to come, and the rest of the current one, last row first.
    runs: BTreeMap<RunLabel, Vec<Record>>,
    pub(super) run: RunLabel,
    rest: Vec<Record>,
    current: Record,
    /// Each row's tag and then its stamp.
    texts: String,
    readings: Vec<Reading>,
}

#[derive(Default)]
struct Record {
    time: Time,
    text: Range<usize>,
    tag_bytes: usize,
    readings: Range<u32>,
}

impl Sorted {
    pub(super) fn read(entries: &mut Entries, warnings: &mut Vec<Warning>) -> Result<Self> {
        let (mut sorted, mut count) = (Self::default(), 0);
        while entries.advance(warnings)?.is_some() {
            let Some(entry) = entries.entry()? else {
                continue;
            };
            count += 1;
            if count > UNSORTED_ROWS || sorted.readings.len() > VALUES {
                return Err(entries.rows.fault(format!(
                    "the log is out of order and past the limit of {UNSORTED_ROWS} rows or \
                     {VALUES} readings for sorting; sort it by run and time"
                )));
            }
            let (text, readings) = (sorted.texts.len(), sorted.readings.len() as u32);
            sorted.texts.extend([entry.tag, entry.stamp]);
            sorted.readings.extend_from_slice(entry.readings);
            let record = Record {
                time: entry.time,
                text: text..sorted.texts.len(),
                tag_bytes: entry.tag.len(),
                readings: readings..sorted.readings.len() as u32,
            };
            let run = &entries.rows.runs.label;
            match sorted.runs.get_mut(run) {
                Some(records) => records.push(record),
                None => drop(sorted.runs.insert(run.clone(), vec![record])),
            }
        }
        Ok(sorted)
    }

    /// Moves on to the next row. Returns whether its run is new, if there is a row.
    pub(super) fn advance(&mut self) -> Option<bool> {
        let new_run = self.rest.is_empty();
        if new_run {
            (self.run, self.rest) = self.runs.pop_first()?;
            self.rest
                .sort_unstable_by_key(|record| std::cmp::Reverse(record.time));
        }
        self.current = self.rest.pop()?;
        Some(new_run)
    }

    pub(super) fn entry(&self) -> Entry<'_> {
        let Record {
            time,
            text,
            tag_bytes,
            readings,
        } = &self.current;
        let (tag, stamp) = self.texts[text.clone()].split_at(*tag_bytes);
        let readings = &self.readings[readings.start as usize..readings.end as usize];
        Entry {
            tag,
            time: *time,
            stamp,
            readings,
        }
    }
}
