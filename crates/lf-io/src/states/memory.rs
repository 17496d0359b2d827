//! States from columns and arrays in memory, which are read as the files that would hold them.

use super::{Kind, StateLayout, States, csv, npy};
use crate::error::{Error, Result};
use crate::limits::LINE_BYTES;
use crate::log::LogOptions;
use crate::npy::Array;
use crate::table::{self, Column, Table};
use crate::text::Lines;

impl States {
    /// As [`read_with`](Self::read_with), from named columns.
    pub fn from_columns(
        name: &str,
        columns: &[(&str, Column)],
        layout: Option<&StateLayout>,
        options: &LogOptions,
    ) -> Result<Self> {
        read_columns(
            name,
            columns,
            layout.map_or(Kind::Unknown, Kind::Either),
            options,
        )
    }

    /// As [`read_with`](Self::read_with), from an array in C order.
    pub fn from_array(
        name: &str,
        values: &[f64],
        shape: &[usize],
        layout: Option<&StateLayout>,
    ) -> Result<Self> {
        let kind = layout.map_or(Kind::Unknown, Kind::Either);
        npy::read(Array::in_memory(name, values, shape)?, kind)
    }

    /// As [`read_init`](Self::read_init), from named columns.
    pub fn init_from_columns(
        name: &str,
        columns: &[(&str, Column)],
        layout: &StateLayout,
    ) -> Result<Self> {
        read_columns(name, columns, Kind::Init(layout), &LogOptions::default())?.into_init()
    }

    /// As [`read_init`](Self::read_init), from an array in C order.
    pub fn init_from_array(
        name: &str,
        values: &[f64],
        shape: &[usize],
        layout: &StateLayout,
    ) -> Result<Self> {
        npy::read(Array::in_memory(name, values, shape)?, Kind::Init(layout))?.into_init()
    }
}

fn read_columns(
    name: &str,
    columns: &[(&str, Column)],
    kind: Kind,
    options: &LogOptions,
) -> Result<States> {
    let text = table::render(name, columns)?;
    Table::with_header(Lines::new(&text[..], name, LINE_BYTES))
        .and_then(|table| csv::read(table, kind, options))
        .map_err(Error::in_columns)
}
