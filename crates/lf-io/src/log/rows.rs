//! The rows of a log, one at a time, as labels and readings.

use std::collections::HashSet;

use lf_models::Reading;

use super::layout::{Body, Layout};
use super::options::LogOptions;
use super::sensors::{Pace, Sensors};
use crate::error::{Error, Place, Result, Warning, closest, quoted};
use crate::table::{Expected, Row, RunColumn, Table, cell};
use crate::text::Lines;

/// Unknown sensors that get a warning each. A scanner may hear no end of them.
const NAMED_STRANGERS: usize = 20;

pub(super) struct Rows<'a> {
    pub(super) table: Table<'a>,
    pub(super) layout: Layout,
    pub(super) sensors: Sensors,
    pub(super) runs: RunColumn,
    /// The row last read.
    pub(super) row: Row,
    strangers: HashSet<String>,
    heard: bool,
}

/// What a table of readings from `sensors` may look like.
pub(super) fn table<'a>(
    lines: Lines<'a>,
    sensors: &Sensors,
    options: &LogOptions,
) -> Result<Table<'a>> {
    let expected = Expected::new(&sensors.names, sensors.count());
    Table::new(lines, &expected.or_log(options.column_names()))
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        mut table: Table<'a>,
        mut sensors: Sensors,
        options: &LogOptions,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let layout = Layout::find(&mut table, &mut sensors, options, warnings)?;
        Ok(Self {
            table,
            runs: RunColumn::new(layout.run),
            layout,
            sensors,
            row: Row::default(),
            strangers: HashSet::new(),
            heard: false,
        })
    }

    pub(super) fn is_long(&self) -> bool {
        matches!(self.layout.body, Body::Long { .. })
    }

    pub(super) fn are_steps(&self) -> bool {
        !self.is_long() && self.sensors.pace != Pace::Timed
    }

    /// The rows that it takes to hear from every sensor, unless pairs of them can be heard too.
    pub(super) fn rows_in_full_frame(&self) -> Option<usize> {
        match self.layout.body {
            Body::Wide(_) => Some(1),
            Body::Long { reference, .. } => reference.is_none().then_some(self.sensors.count()),
        }
    }

    /// The tag of the row, which is empty where the log has none.
    #[inline]
    pub(super) fn tag(&self) -> Result<&str> {
        self.table.name(&self.row, self.layout.tag, "tag")
    }

    /// Replaces `readings` with those of the row. Returns false if its sensor is unknown.
    pub(super) fn read(
        &mut self,
        readings: &mut Vec<Reading>,
        warnings: &mut Vec<Warning>,
    ) -> Result<bool> {
        readings.clear();
        match self.layout.body {
            Body::Wide(ref pairs) => {
                for &(channel, column) in pairs {
                    let raw = self.table.number(&self.row, column)?;
                    readings.extend(self.sensors.reading(channel, raw));
                }
            }
            Body::Long {
                sensor,
                value,
                reference,
            } => {
                let Some(channel) = self.channel(sensor, warnings) else {
                    return Ok(false);
                };
                let mut reading = self
                    .sensors
                    .reading(channel, self.table.number(&self.row, value)?);
                if let Some(column) =
                    reference.filter(|&column| !cell::is_missing(self.row.cell(column)))
                {
                    let Some(reference) = self.channel(column, warnings) else {
                        return Ok(false);
                    };
                    reading = reading.map(|reading| reading.against(reference));
                }
                readings.extend(reading);
            }
        }
        self.heard = true;
        Ok(true)
    }

    fn channel(&mut self, column: usize, warnings: &mut Vec<Warning>) -> Option<usize> {
        let name = self.row.cell(column);
        let channel = self.sensors.channel_again(name);
        if channel.is_none()
            && self.strangers.len() <= NAMED_STRANGERS
            && self.strangers.insert(cell::key(name))
        {
            let like = closest(name, self.sensors.names.iter().map(String::as_str));
            let hint = like.map(|like| format!(" (the nearest name is {})", quoted(like)));
            let cause = match (self.strangers.len() > NAMED_STRANGERS, name) {
                (true, _) => {
                    "further sensors that are not in the scenario are skipped without a warning"
                        .to_owned()
                }
                (_, "") => "readings that name no sensor are skipped".to_owned(),
                _ => format!(
                    "the sensor {} is not in the scenario{}, so its readings are skipped",
                    quoted(name),
                    hint.unwrap_or_default()
                ),
            };
            warnings.push(Warning::new(
                self.table.file(),
                Place::Line(self.row.line),
                cause,
            ));
        }
        channel
    }

    /// Checks, at the end, that the log had something to do with the scenario.
    pub(super) fn check_heard(&self) -> Result<()> {
        let Some(stranger) = self.strangers.iter().min().filter(|_| !self.heard) else {
            return Ok(());
        };
        let (theirs, ours) = (quoted(stranger), quoted(&self.sensors.names[0]));
        let cause = format!(
            "no reading is from a sensor of the scenario; the log has names such as {theirs}, \
             and the scenario such as {ours}"
        );
        Err(Error::file(self.table.file(), cause))
    }

    pub(super) fn fault(&self, cause: impl Into<String>) -> Error {
        Error::at(self.table.file(), Place::Line(self.row.line), cause)
    }
}
