//! A log that is columns in memory.

use std::io::Cursor;
use std::sync::Arc;

use lf_models::Scenario;

use super::layout::{Body, Layout};
use super::sensors::Sensors;
use super::{LogOptions, LogReader, Origin, Source};
use crate::error::{Error, Result};
use crate::limits::LINE_BYTES;
use crate::table::role::Role;
use crate::table::{Column, Held, Table, render_part};
use crate::text::Lines;

impl<'a> LogReader<'a> {
    /// Reads named columns as it would read a file that held them.
    pub fn from_columns(
        name: &str,
        columns: &[(&str, Column<'a>)],
        scenario: &Scenario,
        options: &LogOptions,
    ) -> Result<Self> {
        let sensors = Sensors::of(name, scenario)?;
        let read = || {
            let held = held_readings(name, columns, sensors.clone(), options)?;
            let text = Arc::from(render_part(name, columns, usize::MAX, &held)?);
            let open = || Ok(table(name, Arc::clone(&text))?.holding(held.clone()));
            Self::from_table(open()?, Some(&open), sensors.clone(), options)
        };
        Ok(Self {
            origin: Origin::Memory,
            ..read().map_err(Error::in_columns)?
        })
    }

    /// The column, counted from 0, that labels the frames with their time, tag or run.
    pub fn label_column(&self, role: Role) -> Option<usize> {
        let layout = match &self.source {
            Source::Array(_) => return None,
            Source::Steps(frames) => &frames.rows.layout,
            Source::Timed(frames) => &frames.entries.rows.layout,
        };
        match role {
            Role::Time => layout.time.filter(|_| self.shape.clock.is_some()),
            Role::Tag => layout.tag,
            Role::Run => layout.run,
            _ => None,
        }
    }
}

fn table<'a>(name: &str, text: Arc<[u8]>) -> Result<Table<'a>> {
    Table::with_header(Lines::new(Cursor::new(text), name, LINE_BYTES))
}

/// The columns of readings. To spell them and read them back would take longer than the filter.
fn held_readings<'a>(
    name: &str,
    columns: &[(&str, Column<'a>)],
    mut sensors: Sensors,
    options: &LogOptions,
) -> Result<Held<'a>> {
    let mut head = table(name, render_part(name, columns, 1, &[])?.into())?;
    let readings = match Layout::find(&mut head, &mut sensors, options, &mut Vec::new())?.body {
        Body::Wide(pairs) => pairs.iter().map(|&(_, column)| column).collect(),
        Body::Long { value, .. } => vec![value],
    };
    let mut held = vec![None; columns.len()];
    for at in readings {
        held[at] = columns[at].1.numbers();
    }
    Ok(held)
}
