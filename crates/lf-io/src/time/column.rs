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
    /// The text of the last time if that is not just its cell: with its date, and a decimal point.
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
    #[inline]
    pub(crate) fn read(&mut self, table: &mut Table, row: &Row) -> Result<Time> {
        let as_it_is = self
            .clock
            .read(row.cell(self.column), self.last)
            .filter(|_| self.date.is_none());
        let as_it_is =
            as_it_is.filter(|_| self.clock.is_count() || !row.cell(self.column).contains(','));
        self.stamp.clear();
        let time = match as_it_is {
            Some(time) => time,
            None => {
                self.copy_stamp(row);
                let time = self.clock.read(&self.stamp, self.last);
                time.ok_or_else(|| table.fault(row, self.column, self.clock.refusal(&self.stamp)))?
            }
        };
        if self.clock.is_count() && !(as_it_is.is_some() && table.has_decimal_points()) {
            table.check_marks(row, self.column)?;
        }
        Ok(*self.last.insert(time))
    }

    /// The text of the time last read from `row`, which can stand in a comma-separated cell.
    #[inline]
    pub(crate) fn stamp<'s>(&'s self, row: &'s Row) -> &'s str {
        if self.stamp.is_empty() {
            row.cell(self.column)
        } else {
            &self.stamp
        }
    }

    /// Passes over rows after `row` whose text shows that they are in order and in the same run.
    pub(crate) fn skip_rising(
        &self,
        table: &mut Table,
        row: &Row,
        run: Option<usize>,
    ) -> Result<()> {
        let text = row.cell(self.column);
        let sortable = match calendar::parse(text) {
            Some((_, spelling)) if spelling.sorts_as_text() => {
                // A zone must stay as it is. Its sign comes after the date's eight digits.
                text.rfind(['+', '-'])
                    .filter(|&sign| sign > 8)
                    .unwrap_or(text.len())
            }
            None if self.clock.is_count() && !text.starts_with(['-', '\u{2212}']) => {
                text.find(['e', 'E']).unwrap_or(text.len())
            }
            _ => 0,
        };
        match sortable {
            0 => Ok(()),
            _ => table.skip_rising(row, self.column, sortable, run),
        }
    }

    fn copy_stamp(&mut self, row: &Row) {
        self.stamp.clear();
        if let Some(date) = self.date {
            self.stamp.extend([row.cell(date), " "]);
        }
        self.stamp += &row
            .cell(self.column)
            .replace(',', ".")
            .replace('\u{2212}', "-");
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
