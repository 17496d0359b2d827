//! The columns of a log that has no header.

use super::layout::{Body, Layout};
use super::options::LogOptions;
use super::sensors::{Pace, Sensors};
use crate::error::{Error, Place, Result};
use crate::table::role::Role;
use crate::table::{Row, Table, cell};

pub(super) fn layout(table: &mut Table, sensors: &Sensors, options: &LogOptions) -> Result<Layout> {
    let row = table.first_row()?;
    let fault = |cause: &str| Error::at(table.file(), Place::Line(row.line), cause);
    if options.column_names().next().is_some() {
        return numbered(&row, sensors, options).map_err(|cause| fault(&cause));
    }
    let (count, timed) = (sensors.count(), sensors.pace == Pace::Timed);
    let fits = |columns: usize| (row.width()..=row.len()).contains(&columns);
    let long = fits(3) && sensors.channel(row.cell(1)).is_some();
    let named = fits(3) && cell::number::<f64>(row.cell(1)).is_none();
    if (long && named) || (timed && (named || (long && !fits(count + 1)))) {
        let body = Body::Long {
            sensor: 1,
            value: 2,
            reference: None,
        };
        return Ok(Layout {
            time: Some(0),
            ..Layout::new(body, 3)
        });
    }
    if timed && (long || !fits(count + 1)) {
        return Err(fault(
            "with no header, it is unclear what the columns are; add one, or number them as in \
             --column time=1 --column sensor=2 --column value=3",
        ));
    }
    let labels = if timed {
        1
    } else {
        count_labels(table, count)?
    };
    Ok(Layout {
        run: labels.checked_sub(2),
        step: labels.checked_sub(1).filter(|_| !timed),
        time: timed.then_some(0),
        ..Layout::new(
            Body::Wide((0..count).zip(labels..).collect()),
            labels + count,
        )
    })
}

/// The layout that the user has given by column numbers.
fn numbered(row: &Row, sensors: &Sensors, options: &LogOptions) -> Result<Layout, String> {
    let column = |role| match (
        options.column_name(role),
        options.column_number(role, row.len()),
    ) {
        (Some(_), None) => Err(format!(
            "there is no header, so the {role} column must be given by a number from 1 to {}",
            row.len()
        )),
        (_, column) => Ok(column),
    };
    let (run, tag, time) = (column(Role::Run)?, column(Role::Tag)?, column(Role::Time)?);
    let body = match (column(Role::Sensor)?, column(Role::Value)?) {
        (Some(sensor), Some(value)) => Body::Long {
            sensor,
            value,
            reference: column(Role::Reference)?,
        },
        (None, None) => {
            let rest = (0..row.len()).filter(|&at| ![run, tag, time].contains(&Some(at)));
            let columns: Vec<_> = rest.enumerate().collect();
            if columns.len() != sensors.count() {
                let (found, count) = (columns.len(), sensors.count());
                return Err(format!(
                    "{found} columns of readings, but the scenario has {count} sensors"
                ));
            }
            Body::Wide(columns)
        }
        _ => return Err("a long log needs both a sensor column and a value column".to_owned()),
    };
    Ok(Layout {
        run,
        tag,
        time,
        ..Layout::new(body, row.len())
    })
}

/// How many label columns (`step`, or `run` and `step`) a table without a header starts with.
///
/// An empty last cell may be a missed reading or a trailing delimiter, so this looks at further
/// rows for as long as both fit.
fn count_labels(table: &mut Table, sensors: usize) -> Result<usize> {
    const LOOK_AHEAD: usize = 100;
    let fits = |row: &Row, labels: usize| {
        (row.width()..=row.len()).contains(&(labels + sensors))
            && row
                .cells()
                .take(labels)
                .all(|text| cell::label(text).is_some())
    };
    let mut options = vec![0, 1, 2];
    // The last labels that each option saw: a step must move on from one row to the next.
    let mut previous: [Vec<Option<u64>>; 3] = Default::default();
    let mut first = None;
    for index in 0..LOOK_AHEAD {
        let Some(row) = table.peek(index)? else { break };
        if row.width() == 0 {
            continue;
        }
        first.get_or_insert((row.line, row.len()));
        options.retain(|&labels| {
            let now: Vec<_> = row.cells().take(labels).map(cell::label).collect();
            let before = std::mem::replace(&mut previous[labels], now);
            let other_run = labels == 2 && before.first() != previous[labels].first();
            fits(&row, labels) && (labels == 0 || other_run || before < previous[labels])
        });
        if options.len() < 2 {
            break;
        }
    }
    let (line, cells) = first.unwrap_or_default();
    let cause = match options[..] {
        [labels] => return Ok(labels),
        [] => format!(
            "{cells} cells and no header, but the scenario has {sensors} sensors; \
             only a whole-numbered run and step may come before the readings"
        ),
        _ => "with no header and an empty last cell in each row, it is unclear whether the rows \
              start with a step or with a reading; add a header"
            .to_owned(),
    };
    Err(Error::at(table.file(), Place::Line(line), cause))
}
