//! Columns in memory, which are read as the table that they would be saved as.

use std::fmt::Write;

use super::cell;
use crate::error::{Error, Place, Result, quoted};
use crate::time::{Clock, Time};

/// One column of a table in memory.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Numbers, with NaN for a missing one.
    Numbers(&'a [f64]),
    /// Whole numbers.
    Integers(&'a [i64]),
    /// Anything that a cell of a file could hold.
    Texts(&'a [String]),
    /// Nanoseconds since 1970, with `i64::MIN` for a missing date, as in NumPy.
    Dates(&'a [i64]),
    /// A few texts that come many times.
    Coded {
        /// For each row, the place of its text. Any other number is a missing one.
        codes: &'a [i64],
        /// The texts.
        texts: &'a [String],
    },
}

impl<'a> Column<'a> {
    pub(crate) fn numbers(self) -> Option<&'a [f64]> {
        match self {
            Self::Numbers(values) => Some(values),
            _ => None,
        }
    }

    fn len(self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Integers(values) | Self::Dates(values) => values.len(),
            Self::Texts(values) => values.len(),
            Self::Coded { codes, .. } => codes.len(),
        }
    }

    fn write(self, row: usize, text: &mut String) {
        match self {
            // A column of labels with one missing becomes floats, and `7.0` is not the name `7`.
            Self::Numbers(values) => {
                let mut buffer = zmij::Buffer::new();
                let number = buffer.format(values[row]);
                text.push_str(number.strip_suffix(".0").unwrap_or(number));
            }
            Self::Integers(values) => {
                write!(text, "{}", values[row]).expect("a string takes any text")
            }
            Self::Texts(values) => write_text(&values[row], text),
            Self::Coded { codes, texts } => {
                if let Some(value) = usize::try_from(codes[row])
                    .ok()
                    .and_then(|at| texts.get(at))
                {
                    write_text(value, text);
                }
            }
            Self::Dates(values) if values[row] == i64::MIN => {}
            Self::Dates(values) => Clock::iso().write(Time::from_nanos(values[row].into()), text),
        }
    }
}

fn write_text(value: &str, text: &mut String) {
    if value
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"_-+.: ".contains(&byte))
    {
        text.push_str(value);
    } else {
        text.push_str(&cell::encode(&value.replace(['\n', '\r'], " ")));
    }
}

/// The columns as CSV with a header. Every number reads back exactly.
pub(crate) fn render(name: &str, columns: &[(&str, Column)]) -> Result<Vec<u8>> {
    render_part(name, columns, usize::MAX, &[])
}

/// For each column, its numbers if they are to be read from memory and not from the text.
pub(crate) type Held<'a> = Vec<Option<&'a [f64]>>;

/// The same for at most `most_rows`, and with a 0 in the place of each number that is `held`.
pub(crate) fn render_part(
    name: &str,
    columns: &[(&str, Column)],
    most_rows: usize,
    held: &[Option<&[f64]>],
) -> Result<Vec<u8>> {
    let rows = columns.first().map_or(0, |(_, column)| column.len());
    if let Some((other, column)) = columns.iter().find(|(_, column)| column.len() != rows) {
        let (first, other, found) = (quoted(columns[0].0), quoted(other), column.len());
        let cause = format!("{first} has {rows} rows, but {other} has {found}");
        return Err(Error::file(name, cause));
    }
    if rows == 0 {
        return Err(Error::file(name, "there are no rows"));
    }
    let mut text = String::new();
    for row in [None].into_iter().chain((0..rows.min(most_rows)).map(Some)) {
        for (at, (name, column)) in columns.iter().enumerate() {
            match row {
                None => write_text(name, &mut text),
                Some(_) if held.get(at).is_some_and(Option::is_some) => text.push('0'),
                Some(row) => column.write(row, &mut text),
            }
            text.push(',');
        }
        text.pop();
        text.push('\n');
    }
    Ok(text.into_bytes())
}

/// The row of the columns that [`render`] put on this `line`.
pub(super) fn row_at(line: u64) -> Option<u64> {
    line.checked_sub(2)
}

/// Turns a place in what [`render`] gave into one in the columns.
pub(crate) fn place_in_columns(place: &mut Place) {
    if let Place::Line(line) | Place::Cell { line, .. } = *place {
        *place = row_at(line).map_or(Place::File, Place::Row);
    }
}
