//! The streaming reader behind every CSV file.

pub(crate) mod cell;
mod columns;
mod head;
mod header;
pub(crate) mod role;
mod row;
mod run;
mod skim;

use std::collections::VecDeque;

pub use columns::Column;
pub(crate) use columns::{Held, place_in_columns, render, render_part};
pub(crate) use head::Expected;
pub(crate) use header::Header;
pub(crate) use row::Row;
pub(crate) use run::{RunColumn, RunLabel};

use crate::error::{Error, Place, Result, quoted};
use crate::limits::{LINE_BYTES, NAME_BYTES};
use crate::text::Lines;

/// A line of a table, or several where a quoted cell spans them.
struct Line {
    number: u64,
    text: String,
}

/// A table whose delimiter and header have been found.
pub(crate) struct Table<'a> {
    lines: Lines<'a>,
    delimiter: char,
    header: Option<Header>,
    /// Lines that were read to find the layout and have not been handed out.
    ahead: VecDeque<Line>,
    marks: cell::DecimalMarks,
    held: Held<'a>,
}

impl<'a> Table<'a> {
    /// Reads as far as the first row of data. A table without one is an error.
    pub(crate) fn new(mut lines: Lines<'a>, expected: &Expected) -> Result<Self> {
        let head = head::read(&mut lines, expected)?;
        let header = head
            .header
            .map(|line| Header::new(line, head.units, head.delimiter, &lines.file));
        Ok(Self {
            lines,
            delimiter: head.delimiter,
            header,
            ahead: [head.first_row].into(),
            held: Held::new(),
            marks: cell::DecimalMarks::default(),
        })
    }

    /// A table that is known to have commas, and its header in the first line.
    pub(crate) fn with_header(mut lines: Lines<'a>) -> Result<Self> {
        let header = next_line(&mut lines)?.map(|line| Header::new(line, None, ',', &lines.file));
        Ok(Self {
            lines,
            delimiter: ',',
            header,
            ahead: VecDeque::new(),
            held: Held::new(),
            marks: cell::DecimalMarks::default(),
        })
    }

    /// Takes the numbers that [`render_part`] left out from memory.
    pub(crate) fn holding(self, held: Held<'a>) -> Self {
        Self { held, ..self }
    }

    pub(crate) fn file(&self) -> &str {
        &self.lines.file
    }

    pub(crate) fn header(&self) -> Option<&Header> {
        self.header.as_ref()
    }

    /// Reads the next line, blank or not, that is no comment and no repeat of the header. Returns
    /// whether there was one.
    pub(crate) fn next_line(&mut self, row: &mut Row) -> Result<bool> {
        if let Some(delimiter) = self.plain_delimiter().filter(|_| self.ahead.is_empty()) {
            self.lines.wait()?;
            if let Some((input, start)) = self.lines.unread()
                && let Some(end) = row.split_plain(input, start, delimiter)
                && !self.is_header(&input[start..end])
            {
                self.lines.skip_line(end);
                row.line = self.lines.number;
                return Ok(true);
            }
        }
        let line = match self.ahead.pop_front() {
            None => self.read_line()?,
            ahead => ahead,
        };
        Ok(line.map(|line| row.split(&line, self.delimiter)).is_some())
    }

    /// Reads on to the next row that holds something, and checks that it has `columns` cells.
    pub(crate) fn next_row(&mut self, row: &mut Row, columns: usize) -> Result<bool> {
        while self.next_line(row)? {
            if row.width() > 0 {
                return self.check_width(row, columns).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Whether asking for the next row may mean waiting for it.
    pub(crate) fn is_drained(&self) -> bool {
        self.ahead.is_empty() && self.lines.is_drained()
    }

    /// The first row that holds something, which stays to be read.
    pub(crate) fn first_row(&mut self) -> Result<Row> {
        let mut index = 0;
        while let Some(row) = self.peek(index)? {
            if row.width() > 0 {
                return Ok(row);
            }
            index += 1;
        }
        Err(Error::file(self.file(), "no rows of numbers"))
    }

    /// The row `index` lines ahead, which stays to be read.
    pub(crate) fn peek(&mut self, index: usize) -> Result<Option<Row>> {
        while self.ahead.len() <= index {
            let Some(line) = self.read_line()? else {
                return Ok(None);
            };
            self.ahead.push_back(line);
        }
        let mut row = Row::default();
        row.split(&self.ahead[index], self.delimiter);
        Ok(Some(row))
    }

    fn read_line(&mut self) -> Result<Option<Line>> {
        while let Some(line) = next_line(&mut self.lines)? {
            if !self.is_header(&line.text) && !is_comment(&line.text) {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// The delimiter, if it is one byte.
    fn plain_delimiter(&self) -> Option<u8> {
        let is_plain = self.delimiter.is_ascii_punctuation() || self.delimiter == '\t';
        is_plain.then_some(self.delimiter as u8)
    }

    fn is_header(&self, text: &str) -> bool {
        self.header().is_some_and(|header| header.repeats(text))
    }

    /// Checks that `row` has `columns` cells, and only empty ones after them.
    #[inline]
    pub(crate) fn check_width(&self, row: &Row, columns: usize) -> Result<()> {
        let (found, hint) = if row.len() < columns {
            (row.len(), "is the line cut short?")
        } else if row.width() <= columns {
            return Ok(());
        } else if self.delimiter == ',' {
            (
                row.width(),
                "decimal commas need semicolons or tabs between the cells",
            )
        } else {
            (row.width(), "every column needs a name")
        };
        let cause = format!("expected {columns} cells, found {found} ({hint})");
        Err(Error::at(self.file(), Place::Line(row.line), cause))
    }

    /// The number in a cell, or NaN if it is missing. The row's width has been checked.
    pub(crate) fn number(&mut self, row: &Row, column: usize) -> Result<f64> {
        if let Some(Some(values)) = self.held.get(column)
            && let Some(value) = columns::row_at(row.line).and_then(|at| values.get(at as usize))
        {
            return Ok(*value);
        }
        let text = row.cell(column);
        if self.marks.is_point()
            && let Ok(value) = text.parse()
        {
            return Ok(value);
        }
        let Some(value) = cell::number(text) else {
            return Err(self.fault(row, column, format!("{} is not a number", quoted(text))));
        };
        self.check_marks(row, column).map(|()| value)
    }

    /// Whether a number without a comma is sure to pass [`check_marks`](Self::check_marks).
    pub(crate) fn has_decimal_points(&self) -> bool {
        self.marks.is_point()
    }

    /// Checks that the number in a cell has the decimal mark of those before it.
    pub(crate) fn check_marks(&mut self, row: &Row, column: usize) -> Result<()> {
        let checked = self.marks.check(row.cell(column), self.delimiter);
        checked.map_err(|cause| self.fault(row, column, cause))
    }

    /// The name of a tag or a run in a cell; empty if the table has no such column.
    #[inline]
    pub(crate) fn name<'r>(
        &self,
        row: &'r Row,
        column: Option<usize>,
        what: &str,
    ) -> Result<&'r str> {
        let Some(column) = column else {
            return Ok("");
        };
        let cause = match cell::text(row.cell(column)) {
            "" => format!("the {what} is missing"),
            name if name.len() <= NAME_BYTES => return Ok(name),
            _ => format!("the {what} is longer than the limit of {NAME_BYTES} bytes"),
        };
        Err(self.fault(row, column, cause))
    }

    /// The run, step or target in a cell, if the table has that column.
    pub(crate) fn label(
        &self,
        row: &Row,
        column: Option<usize>,
        what: &str,
    ) -> Result<Option<u64>> {
        let read = |column: usize| {
            let text = row.cell(column);
            cell::label(text).ok_or_else(|| {
                let found = if text.is_empty() {
                    "an empty cell".into()
                } else {
                    quoted(text)
                };
                let cause = format!("the {what} must be a whole number from 0 up, not {found}");
                self.fault(row, column, cause)
            })
        };
        column.map(read).transpose()
    }

    pub(crate) fn fault(&self, row: &Row, column: usize, cause: impl Into<String>) -> Error {
        Error::at(
            self.file(),
            Place::Cell {
                line: row.line,
                column: column + 1,
            },
            cause,
        )
    }
}

/// The next line that is not a Markdown fence, joined with those that a quoted cell runs into.
fn next_line(lines: &mut Lines) -> Result<Option<Line>> {
    /// More than any note in a cell, and few enough that a stray quote is reported near its place.
    const MAX_JOINED: u64 = 100;
    while let Some(mut text) = lines.next()? {
        let number = lines.number;
        while !is_comment(&text) && cell::ends_inside_quotes(&text) {
            let room = lines.number - number < MAX_JOINED && text.len() < LINE_BYTES;
            let Some(more) = lines.next()?.filter(|_| room) else {
                let cause = "a quote is opened and never closed";
                return Err(Error::at(&lines.file, Place::Line(number), cause));
            };
            text.push(' ');
            text.push_str(&more);
        }
        if !text.starts_with("```") {
            return Ok(Some(Line { number, text }));
        }
    }
    Ok(None)
}

/// A spreadsheet's `#N/A` or `#DIV/0!` in the first column does not make its row a comment.
fn is_comment(line: &str) -> bool {
    const SPREADSHEET: [&str; 7] = ["N/A", "DIV/0!", "VALUE!", "NUM!", "REF!", "NAME?", "NULL!"];
    let rest = line.trim_start().strip_prefix('#');
    rest.is_some_and(|rest| !SPREADSHEET.iter().any(|error| rest.starts_with(error)))
}
