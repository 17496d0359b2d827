//! Logs, truth and starts as Python passes them: a path, columns, or an array.
//!
//! They are copied, since the work goes on without the GIL while other threads may write to them.

use std::path::PathBuf;

use lf_io::{Column, LogOptions, LogReader, StateLayout, States};
use lf_models::Scenario;
use numpy::{PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::error::{Result, invalid};

/// Data, and what messages call it if it is no file.
pub struct Input {
    pub name: String,
    data: Data,
}

enum Data {
    File(PathBuf),
    Columns(Vec<(String, Cells)>),
    Array(Vec<f64>, Vec<usize>),
}

enum Cells {
    Numbers(Vec<f64>),
    Integers(Vec<i64>),
    Dates(Vec<i64>),
    /// For each row, its place among the texts; a negative one for none.
    Coded(Vec<i64>, Vec<String>),
}

impl Input {
    pub fn path(&self) -> Option<&PathBuf> {
        match &self.data {
            Data::File(path) => Some(path),
            _ => None,
        }
    }

    pub fn log(&self, scenario: &Scenario, options: &LogOptions) -> Result<LogReader<'_>> {
        let name = &self.name;
        Ok(match &self.data {
            Data::File(path) => LogReader::open(path, scenario, options),
            Data::Columns(all) => LogReader::from_columns(name, &lend(all), scenario, options),
            Data::Array(..) if *options != LogOptions::default() => {
                let cause = "`columns`, `time_unit` and `unit` are for tables, not for an array";
                return Err(invalid(format!("{name}: {cause}")));
            }
            Data::Array(values, shape) => LogReader::from_array(name, values, shape, scenario),
        }?)
    }

    /// Reads it as truth or as estimates.
    pub fn states(&self, layout: Option<&StateLayout>, options: &LogOptions) -> Result<States> {
        let name = &self.name;
        Ok(match &self.data {
            Data::File(path) => States::read_with(path, layout, options),
            Data::Columns(all) => States::from_columns(name, &lend(all), layout, options),
            Data::Array(values, shape) => States::from_array(name, values, shape, layout),
        }?)
    }

    pub fn init(&self, layout: &StateLayout) -> Result<States> {
        let name = &self.name;
        Ok(match &self.data {
            Data::File(path) => States::read_init(path, layout),
            Data::Columns(all) => States::init_from_columns(name, &lend(all), layout),
            Data::Array(values, shape) => States::init_from_array(name, values, shape, layout),
        }?)
    }
}

fn lend(columns: &[(String, Cells)]) -> Vec<(&str, Column<'_>)> {
    let columns = columns.iter();
    columns
        .map(|(name, cells)| (name.as_str(), cells.lend()))
        .collect()
}

impl Cells {
    fn lend(&self) -> Column<'_> {
        match self {
            Self::Numbers(values) => Column::Numbers(values),
            Self::Integers(values) => Column::Integers(values),
            Self::Dates(values) => Column::Dates(values),
            Self::Coded(codes, texts) => Column::Coded { codes, texts },
        }
    }
}

/// From `_tables.Input`.
impl FromPyObject<'_, '_> for Input {
    type Error = PyErr;

    fn extract(input: Borrowed<PyAny>) -> PyResult<Self> {
        let data = input.getattr("data")?;
        let data = if let Ok(array) = data.extract::<PyReadonlyArrayDyn<f64>>() {
            Data::Array(array.as_slice()?.to_vec(), array.shape().to_vec())
        } else if let Ok(path) = data.extract() {
            Data::File(path)
        } else {
            let column = |column: PyResult<Bound<PyAny>>| {
                let column = column?;
                Ok((column.getattr("name")?.extract()?, cells(&column)?))
            };
            Data::Columns(data.try_iter()?.map(column).collect::<PyResult<_>>()?)
        };
        let name = input.getattr("name")?.extract()?;
        Ok(Self { name, data })
    }
}

/// From `_tables.Column`.
fn cells(column: &Bound<PyAny>) -> PyResult<Cells> {
    let (kind, values) = (column.getattr("kind")?, column.getattr("values")?);
    let integers = || PyResult::Ok(values.extract::<PyReadonlyArray1<i64>>()?.to_vec()?);
    Ok(match kind.extract()? {
        "numbers" => Cells::Numbers(values.extract::<PyReadonlyArray1<f64>>()?.to_vec()?),
        "integers" => Cells::Integers(integers()?),
        "dates" => Cells::Dates(integers()?),
        _ => Cells::Coded(integers()?, column.getattr("texts")?.extract()?),
    })
}
