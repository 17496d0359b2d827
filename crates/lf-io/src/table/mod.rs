//! The streaming reader behind every CSV file.

pub(crate) mod cell;
mod head;

use std::borrow::Cow;
use std::collections::{HashMap, HashSet, VecDeque};
use std::str::FromStr;

pub(crate) use head::Expected;

use crate::error::{Error, Place, Result, closest, quoted};
use crate::limits::LINE_BYTES;
use crate::text::Lines;

/// A line of a table, or several where a quoted cell spans them.
pub(crate) struct Line {
    pub(crate) number: u64,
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
}

/// The column names of a table, in the form of [`cell::key`].
pub(crate) struct Header {
    pub(crate) names: Vec<String>,
    columns: HashMap<String, Vec<usize>>,
    file: String,
    line: Line,
}

/// The cells of one line.
pub(crate) struct Row<'l> {
    pub(crate) line: u64,
    pub(crate) cells: Vec<Cow<'l, str>>,
}

impl<'a> Table<'a> {
    /// Reads as far as the first row of data. A table without one is an error.
    pub(crate) fn new(mut lines: Lines<'a>, expected: &Expected) -> Result<Self> {
        let head = head::read(&mut lines, expected)?;
        let header = head
            .header
            .map(|line| Header::new(line, head.delimiter, &lines.file));
        Ok(Self {
            lines,
            delimiter: head.delimiter,
            header,
            ahead: [head.first_row].into(),
            marks: cell::DecimalMarks::default(),
        })
    }

    pub(crate) fn file(&self) -> &str {
        &self.lines.file
    }

    pub(crate) fn header(&self) -> Option<&Header> {
        self.header.as_ref()
    }

    /// The next line, blank or not, that is no comment and no repeat of the header.
    pub(crate) fn next_line(&mut self) -> Result<Option<Line>> {
        match self.ahead.pop_front() {
            Some(line) => Ok(Some(line)),
            None => self.read_line(),
        }
    }

    /// The row `index` lines ahead, which stays to be read.
    pub(crate) fn peek(&mut self, index: usize) -> Result<Option<Row<'_>>> {
        while self.ahead.len() <= index {
            let Some(line) = self.read_line()? else {
                return Ok(None);
            };
            self.ahead.push_back(line);
        }
        Ok(Some(self.split(&self.ahead[index])))
    }

    fn read_line(&mut self) -> Result<Option<Line>> {
        while let Some(line) = next_line(&mut self.lines)? {
            let repeat = self
                .header
                .as_ref()
                .is_some_and(|header| header.repeats(&line));
            if !repeat && !is_comment(&line.text) {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    pub(crate) fn split<'l>(&self, line: &'l Line) -> Row<'l> {
        Row {
            line: line.number,
            cells: cell::split(&line.text, self.delimiter).collect(),
        }
    }

    /// Checks that `row` has `columns` cells, and only empty ones after them.
    pub(crate) fn check_width(&self, row: &Row, columns: usize) -> Result<()> {
        let (found, hint) = if row.cells.len() < columns {
            (row.cells.len(), "is the line cut short?")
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
    pub(crate) fn number<T: FromStr>(&mut self, row: &Row, column: usize) -> Result<T> {
        let text = &row.cells[column];
        let Some(value) = cell::number(text) else {
            return Err(self.fault(row, column, format!("{} is not a number", quoted(text))));
        };
        let checked = self.marks.check(text, self.delimiter);
        checked
            .map(|()| value)
            .map_err(|cause| self.fault(row, column, cause))
    }

    /// The run, step or target in a cell, if the table has that column.
    pub(crate) fn label(
        &self,
        row: &Row,
        column: Option<usize>,
        what: &str,
    ) -> Result<Option<u64>> {
        let read = |column: usize| {
            let text = &row.cells[column];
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

impl Header {
    fn new(line: Line, delimiter: char, file: &str) -> Self {
        let cells = cell::split(&line.text, delimiter);
        let mut names: Vec<_> = cells.map(|text| cell::key(cell::text(&text))).collect();
        while names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        let mut columns: HashMap<String, Vec<usize>> = HashMap::new();
        for (column, name) in names.iter().enumerate() {
            columns.entry(name.clone()).or_default().push(column);
        }
        let exact: HashSet<_> = names.iter().map(String::as_str).collect();
        for (column, name) in names.iter().enumerate() {
            let bare = cell::without_unit(name);
            if !exact.contains(bare) {
                columns.entry(bare.to_owned()).or_default().push(column);
            }
        }
        Self {
            names,
            columns,
            file: file.to_owned(),
            line,
        }
    }

    /// Files joined end to end repeat their header. One made of numbers could be a row instead.
    fn repeats(&self, line: &Line) -> bool {
        self.line.text == line.text && line.text.contains(char::is_alphabetic)
    }

    /// The column called `name`. Two of them are an error.
    pub(crate) fn find(&self, name: &str) -> Result<Option<usize>> {
        match self.columns.get(&cell::key(name)).map(Vec::as_slice) {
            Some([first, second, ..]) => Err(self.fault(format!(
                "columns {} and {} are both called {}",
                first + 1,
                second + 1,
                quoted(name)
            ))),
            found => Ok(found.and_then(<[usize]>::first).copied()),
        }
    }

    /// The column of each name, in the order of `names`.
    pub(crate) fn require(&self, names: &[impl AsRef<str>]) -> Result<Vec<usize>> {
        let missing = |name: &str| {
            let wanted: HashSet<_> = names.iter().map(|name| cell::key(name.as_ref())).collect();
            let spare = self.names.iter().filter(|name| !wanted.contains(*name));
            let hint = match closest(name, spare.map(String::as_str)) {
                Some(like) => format!("is {} meant to be it?", quoted(like)),
                None => format!("the header is {}", quoted(&self.line.text)),
            };
            self.fault(format!("there is no column {}; {hint}", quoted(name)))
        };
        let names = names.iter().map(AsRef::as_ref);
        names
            .map(|name| self.find(name)?.ok_or_else(|| missing(name)))
            .collect()
    }

    /// The columns that may hold values: all but labels, clocks, notes and a row index.
    pub(crate) fn value_columns(&self) -> Vec<usize> {
        let holds_values = |name: &str| {
            !name.is_empty()
                && !name.starts_with("unnamed: ")
                && !NOT_VALUES.contains(&cell::without_unit(name))
        };
        (0..self.names.len())
            .filter(|&column| holds_values(&self.names[column]))
            .collect()
    }

    pub(crate) fn fault(&self, cause: impl Into<String>) -> Error {
        Error::at(&self.file, Place::Line(self.line.number), cause)
    }
}

impl Row<'_> {
    /// The number of cells up to the last one that is filled.
    pub(crate) fn width(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }
}

const NOT_VALUES: [&str; 12] = [
    "run",
    "step",
    "target",
    "index",
    "time",
    "timestamp",
    "date",
    "note",
    "notes",
    "comment",
    "comments",
    "remarks",
];

impl Expected {
    /// A table of at least `columns` columns that may have these names, or the usual labels.
    pub(crate) fn new(names: impl IntoIterator<Item = impl AsRef<str>>, columns: usize) -> Self {
        let names = names.into_iter().map(|name| cell::key(name.as_ref()));
        let labels = ["run", "step", "target"].map(String::from);
        Self {
            names: names.chain(labels).collect(),
            columns,
        }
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
