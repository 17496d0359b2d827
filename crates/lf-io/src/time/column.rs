//! Reading the `time` column of a table.

use super::{Clock, Time, TimeUnit, calendar};
use crate::error::{Place, Result, Warning, quoted};
use crate::table::{Row, Table};

pub(crate) struct TimeColumn {
    column: usize,
    /// The column with the dates, where this one has only times of day.
    date: Option<usize>,
    pub(crate) clock: Clock,
    last: Option<Time>,
    /// The text of the last time, with a point for a decimal mark.
    stamp: String,
}

impl TimeColumn {
    /// Tells the form of the times from the header and the first row. `unit` overrules the header.
    pub(crate) fn new(
        table: &mut Table,
        column: usize,
        unit: Option<TimeUnit>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let row = table.first_row()?;
        table.check_width(&row, row.width().max(column + 1))?;
        let mut times = Self {
            column,
            date: None,
            clock: Clock::default(),
            last: None,
            stamp: String::new(),
        };
        let spelling = calendar::parse(row.cell(column)).map(|(_, spelling)| spelling);
        let mut unit = unit;
        match (table.header(), spelling) {
            (Some(header), Some(spelling)) if spelling.date.is_none() => {
                times.date = header.find("date")?.filter(|&date| date < row.len());
            }
            (Some(header), None) if unit.is_none() => {
                let stated = stated_unit(&header.names[column], header.unit(column));
                unit = stated.map_err(|cause| header.fault(cause))?;
            }
            _ => {}
        }
        times.copy_stamp(&row);
        let clock = Clock::detect(&times.stamp, unit);
        times.clock = clock.map_err(|cause| table.fault(&row, column, cause))?;
        if let Some(unit) = times.clock.guessed_unit() {
            let cause = format!(
                "times such as {} are taken as {unit} since 1970",
                times.stamp
            );
            warnings.push(Warning::new(table.file(), Place::File, cause));
        }
        Ok(times)
    }

    /// The time of a row whose width has been checked.
    pub(crate) fn read(&mut self, table: &mut Table, row: &Row) -> Result<Time> {
        if let Some(last) = self.last.filter(|_| self.stamp == row.cell(self.column)) {
            return Ok(last);
        }
        self.copy_stamp(row);
        let before = self.last.take();
        let time = self.clock.parse(&self.stamp, before);
        let time = time.map_err(|cause| table.fault(row, self.column, cause))?;
        if self.clock.is_count() {
            table.check_marks(row, self.column)?;
        }
        Ok(*self.last.insert(time))
    }

    /// The text of the time last read, which can stand in a comma-separated cell.
    pub(crate) fn stamp(&self) -> &str {
        &self.stamp
    }

    fn copy_stamp(&mut self, row: &Row) {
        self.stamp.clear();
        if let Some(date) = self.date {
            self.stamp.extend([row.cell(date), " "]);
        }
        let text = row.cell(self.column);
        if text.bytes().all(|byte| byte != b',' && byte.is_ascii()) {
            self.stamp.push_str(text);
        } else {
            self.stamp += &text.replace(',', ".").replace('\u{2212}', "-");
        }
    }
}

/// The unit of a column called `name`, as in `time (ms)`, `time (unix ms)` or `millis`.
fn stated_unit(name: &str, unit: Option<&str>) -> Result<Option<TimeUnit>, String> {
    const ORIGINS: [&str; 6] = ["utc", "gmt", "gps", "unix", "posix", "epoch"];
    let Some(unit) = unit else {
        return Ok(name.parse().ok());
    };
    let mut words = unit.split([' ', ',', '_']);
    match words.clone().find_map(|word| word.parse().ok()) {
        None if name.contains(unit)
            && name.ends_with([')', ']'])
            && !words.any(|word| ORIGINS.contains(&word)) =>
        {
            Err(format!(
                "the unit of {} is not one of ns, us, ms, s, min and h; state one with --time-unit",
                quoted(name)
            ))
        }
        found => Ok(found),
    }
}
