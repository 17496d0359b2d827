//! Rows that are gathered into columns for NumPy.

use foldhash::HashMap;
use lf_io::{LogShape, RowFormat, Time};
use numpy::IntoPyArray;
use numpy::datetime::{Datetime, units::Nanoseconds};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The next value of a table, which fills row by row.
#[derive(Clone)]
pub enum Cell {
    Whole(i64),
    Real(f64),
    /// Nanoseconds since 1970.
    Date(i64),
    Text(Box<str>),
}

impl Cell {
    /// The time or step that a log of this `shape` spells as `stamp`.
    pub fn moment(shape: LogShape, time: Option<Time>, stamp: &str) -> Self {
        if shape.clock.is_some_and(|clock| clock.is_date()) {
            // NumPy has no nanoseconds beyond the years 1678 to 2262, and calls this no date.
            let nanos = time.and_then(|time| time.nanos().try_into().ok());
            return Self::Date(nanos.unwrap_or(i64::MIN));
        }
        (stamp.parse().map(Self::Whole))
            .or_else(|_| stamp.parse().map(Self::Real))
            .unwrap_or_else(|_| Self::Text(stamp.into()))
    }
}

/// The states of a frame's targets, as [`RowFormat::write`] takes them.
pub struct Targets<'a> {
    pub labels: &'a [u64],
    pub means: &'a [f64],
    pub std: &'a [f64],
    pub existence: &'a [f64],
}

impl<'a> Targets<'a> {
    /// True states, which have no deviations.
    pub fn exactly(labels: &'a [u64], means: &'a [f64]) -> Self {
        Self {
            labels,
            means,
            std: &[],
            existence: &[],
        }
    }

    /// Appends a row for each target in `format`. Each begins with the cells of `key`.
    pub fn write(&self, format: &RowFormat, key: impl Fn(&mut Vec<Cell>), out: &mut Vec<Cell>) {
        for (label, values) in format.rows(self.labels, self.means, self.std, self.existence) {
            key(out);
            out.extend(label.map(|label| Cell::Whole(label.cast_signed())));
            out.extend(values.map(Cell::Real));
        }
    }
}

pub struct Table {
    columns: Vec<(String, Values)>,
    next: usize,
}

enum Values {
    Wholes(Vec<i64>),
    Reals(Vec<f64>),
    Dates(Vec<Datetime<Nanoseconds>>),
    /// For each row, the number of its text.
    Texts(Vec<i64>, HashMap<Box<str>, i64>),
}

impl Table {
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let column = |name| (Into::into(name), Values::Wholes(Vec::new()));
        Self {
            columns: names.into_iter().map(column).collect(),
            next: 0,
        }
    }

    /// Moves `cells` into the table.
    pub fn take(&mut self, cells: &mut Vec<Cell>) {
        self.extend(cells);
        cells.clear();
    }

    pub fn extend(&mut self, cells: &[Cell]) {
        for cell in cells {
            self.columns[self.next].1.push(cell);
            self.next += 1;
            if self.next == self.columns.len() {
                self.next = 0;
            }
        }
    }
}

impl Values {
    /// A column is of its first cell's kind, except that whole numbers give way to real ones.
    fn push(&mut self, cell: &Cell) {
        match (&mut *self, cell) {
            (Self::Reals(values), Cell::Real(value)) => values.push(*value),
            (Self::Reals(values), Cell::Whole(value)) => values.push(*value as f64),
            (Self::Wholes(values), Cell::Whole(value)) => values.push(*value),
            (Self::Dates(values), Cell::Date(value)) => values.push((*value).into()),
            (Self::Texts(codes, known), Cell::Text(text)) => {
                let fresh = known.len() as i64;
                let code = known.get(text).copied();
                codes.push(code.unwrap_or_else(|| *known.entry(text.clone()).or_insert(fresh)));
            }
            (Self::Wholes(values), _) => {
                *self = match cell {
                    Cell::Date(_) if values.is_empty() => Self::Dates(Vec::new()),
                    Cell::Text(_) if values.is_empty() => {
                        Self::Texts(Vec::new(), HashMap::default())
                    }
                    _ => Self::Reals(values.iter().map(|value| *value as f64).collect()),
                };
                self.push(cell);
            }
            (Self::Reals(values), _) => values.push(f64::NAN),
            _ => unreachable!("the times of one log have one form"),
        }
    }
}

/// A dict of arrays, in which a column of text is a pair of codes and texts.
impl<'py> IntoPyObject<'py> for Table {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let columns = PyDict::new(py);
        for (name, values) in self.columns {
            let values = match values {
                Values::Wholes(values) => values.into_pyarray(py).into_any(),
                Values::Reals(values) => values.into_pyarray(py).into_any(),
                Values::Dates(values) => values.into_pyarray(py).into_any(),
                Values::Texts(codes, known) => {
                    let mut texts = vec![""; known.len()];
                    (known.iter()).for_each(|(text, code)| texts[*code as usize] = text);
                    (codes.into_pyarray(py), texts).into_bound_py_any(py)?
                }
            };
            columns.set_item(name, values)?;
        }
        Ok(columns)
    }
}
