//! The names and units of a table's columns.

use std::collections::{HashMap, HashSet};

use super::{Line, cell, role};
use crate::error::{Error, Place, Result, closest, quoted};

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

/// The column names of a table, in the form of [`cell::key`].
pub(crate) struct Header {
    pub(crate) names: Vec<String>,
    /// The cells of a row of units below the names.
    units: Vec<String>,
    columns: HashMap<String, Vec<usize>>,
    file: String,
    line: Line,
}

impl Header {
    pub(super) fn new(line: Line, units: Option<Line>, delimiter: char, file: &str) -> Self {
        let units = units
            .iter()
            .flat_map(|line| cell::split(&line.text, delimiter));
        let units = units.map(|unit| cell::key(unit.trim_matches(['(', ')', '[', ']'])));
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
            units: units.collect(),
            columns,
            file: file.to_owned(),
            line,
        }
    }

    /// Files joined end to end repeat their header. One made of numbers could be a row instead.
    pub(super) fn repeats(&self, text: &str) -> bool {
        self.line.text == text && text.contains(char::is_alphabetic)
    }

    /// The unit that is stated in the name of `column`, or else below it.
    pub(crate) fn unit(&self, column: usize) -> Option<&str> {
        let below = self.units.get(column).map(String::as_str);
        let unit = role::split_unit(&self.names[column]).1.or(below);
        unit.filter(|unit| !unit.is_empty())
    }

    /// The header as the file has it, for a message.
    pub(crate) fn quoted(&self) -> String {
        quoted(&self.line.text)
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
