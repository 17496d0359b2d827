//! Tables whose measured cells carry a standard error.

use anyhow::Result;

use crate::statistics::Measured;

/// One row of a [`Table`], as `"column" => value` pairs.
macro_rules! row {
    ($($column:expr => $value:expr),* $(,)?) => {
        vec![$((String::from($column), $crate::findings::table::Cell::from($value))),*]
    };
}
pub(crate) use row;

/// Each column's name and value.
pub type Row = Vec<(String, Cell)>;

#[derive(Debug, Clone)]
pub enum Cell {
    Text(String),
    Number(f64),
    /// Two columns in CSV, the second ending in `_stderr`.
    Measured(Measured),
}

pub struct Table {
    pub name: &'static str,
    pub caption: String,
    /// All rows have the same columns.
    pub rows: Vec<Row>,
}

impl Table {
    pub fn new(
        name: &'static str,
        caption: impl Into<String>,
        rows: impl IntoIterator<Item = Row>,
    ) -> Self {
        Self {
            name,
            caption: caption.into(),
            rows: rows.into_iter().collect(),
        }
    }

    pub fn to_csv(&self) -> Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for (index, row) in self.rows.iter().enumerate() {
            let fields = Vec::from_iter(row.iter().flat_map(|(name, cell)| cell.fields(name)));
            if index == 0 {
                writer.write_record(fields.iter().map(|(name, _)| name))?;
            }
            writer.write_record(fields.iter().map(|(_, text)| text))?;
        }
        Ok(writer.into_inner()?)
    }
}

impl Cell {
    /// Its CSV columns, with their names.
    fn fields(&self, name: &str) -> Vec<(String, String)> {
        let number = |value: f64| fixed(value, decimals(value, 5));
        match self {
            Self::Text(text) => vec![(name.into(), text.clone())],
            Self::Number(value) => vec![(name.into(), number(*value))],
            Self::Measured(measured) => vec![
                (name.into(), number(measured.value)),
                (format!("{name}_stderr"), number(measured.stderr)),
            ],
        }
    }

    /// The cell for a reader. A measured value is rounded to suit its error.
    pub fn text(&self) -> String {
        match *self {
            Self::Text(ref text) => text.clone(),
            Self::Measured(Measured { value, stderr, .. }) if stderr > 0.0 => {
                let places = decimals(stderr, 2).min(4);
                format!("{} ± {}", fixed(value, places), fixed(stderr, places))
            }
            Self::Number(value) | Self::Measured(Measured { value, .. }) => {
                fixed(value, decimals(value, 4))
            }
        }
    }
}

/// The decimal places that show `digits` significant ones.
fn decimals(value: f64, digits: i32) -> usize {
    if value == 0.0 {
        return 0;
    }
    (digits - 1 - value.abs().log10().floor() as i32).clamp(0, 9) as usize
}

/// What is not known is left empty.
fn fixed(value: f64, places: usize) -> String {
    if value.is_finite() {
        format!("{value:.places$}")
    } else {
        String::new()
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Text(count.to_string())
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Measured> for Cell {
    fn from(measured: Measured) -> Self {
        Self::Measured(measured)
    }
}
