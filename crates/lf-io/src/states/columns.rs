//! Which column of a table of states holds what.

use super::{Kind, Meaning, named_positions, std_name};
use crate::error::{Error, Place, Result};
use crate::log::{Casting, LogOptions};
use crate::table::role::Role;
use crate::table::{Header, Row, Table, cell};
use crate::time::is_clock_time;

pub(super) const KINEMATIC: [&str; 6] = ["x", "vx", "y", "vy", "z", "vz"];

pub(super) struct Columns {
    pub(super) run: Option<usize>,
    pub(super) tag: Option<usize>,
    pub(super) step: Option<usize>,
    pub(super) time: Option<usize>,
    pub(super) target: Option<usize>,
    pub(super) values: Vec<usize>,
    pub(super) count: usize,
    pub(super) meaning: Meaning,
}

pub(super) fn by_name(
    header: &Header,
    first: &Row,
    kind: Kind,
    options: &LogOptions,
) -> Result<Columns> {
    // Targets are numbered, so a `target` column of names holds tags.
    let is_name =
        |column: usize| column < first.len() && cell::number::<f64>(first.cell(column)).is_none();
    let target = header.find("target")?.filter(|&column| !is_name(column));
    let state = kind.layout().map_or(&[][..], |layout| layout.names());
    let is_kept = |name: &str| {
        (name == "target" && target.is_some()) || state.iter().any(|own| cell::key(own) == name)
    };
    let mut casting = Casting::new(header, options, is_kept)?;
    let (run, tag, time) = (
        casting.take(Role::Run)?,
        casting.take(Role::Tag)?,
        casting.take(Role::Time)?,
    );

    let has = |name: &String| !matches!(header.find(name), Ok(None));
    let names = match kind {
        Kind::Truth(layout) | Kind::Either(layout) if !layout.names.iter().all(has) => {
            let mut names = layout.position_names();
            let flat = names.len() == 3;
            names.pop_if(|height| flat && !has(height));
            names
        }
        Kind::Unknown => {
            let kinematic: Vec<_> = KINEMATIC
                .map(String::from)
                .into_iter()
                .filter(has)
                .collect();
            match named_positions(&kinematic) {
                Some(_) => kinematic,
                None => other_components(header, &[run, tag, time]),
            }
        }
        _ => state.to_vec(),
    };
    if names.is_empty() {
        return Err(header.fault("there are no columns of state, such as `x` and `y`"));
    }
    let mut values = header.require(&names)?;
    let std_names: Vec<_> = names.iter().map(|name| std_name(name)).collect();
    let std = !matches!(kind, Kind::Init(_) | Kind::Truth(_)) && std_names.iter().all(has);
    if std {
        values.extend(header.require(&std_names)?);
    }
    Ok(Columns {
        run,
        tag,
        step: header.find("step")?,
        time,
        target: target.filter(|_| target != tag),
        values,
        count: header.names.len(),
        meaning: Meaning {
            width: names.len(),
            names: Some(names),
            std,
        },
    })
}

/// `time, x, y`, for a table without a header whose first column cannot be steps. With a fourth
/// column, it must be dates, or else the row could be a state.
fn timed_positions(
    table: &mut Table,
    kind: Kind,
    count: usize,
    whole: usize,
) -> Result<Option<Columns>> {
    let dated = is_clock_time(table.first_row()?.cell(0));
    let planar = kind
        .layout()
        .is_none_or(|layout| layout.positions.len() == 2 && layout.names.len() != 3);
    if kind.is_init() || whole > 0 || !planar || !(count == 3 || (dated && count == 4)) {
        return Ok(None);
    }
    let names = kind
        .layout()
        .map_or(vec!["x".into(), "y".into()], |layout| {
            layout.position_names()
        });
    Ok(Some(Columns {
        run: None,
        tag: None,
        step: None,
        time: Some(0),
        target: None,
        values: vec![1, 2],
        count,
        meaning: Meaning {
            width: 2,
            names: Some(names),
            std: false,
        },
    }))
}

/// The names of a state that has no `x` and `y`. Numbered ones are put in their own order.
fn other_components(header: &Header, labels: &[Option<usize>]) -> Vec<String> {
    let names = header
        .value_columns()
        .into_iter()
        .filter(|&column| !labels.contains(&Some(column)))
        .map(|column| header.names[column].clone());
    let mut names: Vec<_> = names
        .filter(|name| !name.ends_with(&std_name("")) && name != "existence")
        .collect();
    let numbered = |name: &String| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        Some((stem.to_owned(), name[stem.len()..].parse::<u64>().ok()?))
    };
    let stem = |name: &String| numbered(name).map(|(stem, _)| stem);
    if names
        .iter()
        .all(|name| stem(name).is_some() && stem(name) == stem(&names[0]))
    {
        names.sort_by_key(numbered);
    }
    names
}

/// The layout of a table without a header: the first that fits, the documented ones first.
pub(super) fn by_position(table: &mut Table, kind: Kind) -> Result<Columns> {
    const LOOK_AHEAD: usize = 100;
    let (mut count, mut whole, mut line) = (0, 3, None);
    for index in 0..LOOK_AHEAD {
        let Some(row) = table.peek(index)? else { break };
        if row.width() > 0 {
            line.get_or_insert(row.line);
            count = count.max(row.width());
            let labels = row
                .cells()
                .take(whole)
                .take_while(|text| cell::label(text).is_some());
            whole = labels.count();
        }
    }
    // Each option is a number of label columns, and the widths it is limited to, if any.
    let options: &[(usize, &[usize])] = match kind {
        Kind::Init(_) => &[(2, &[]), (1, &[]), (0, &[])],
        Kind::Truth(_) | Kind::Estimates(_) | Kind::Either(_) => {
            &[(3, &[]), (2, &[]), (1, &[]), (0, &[])]
        }
        Kind::Unknown => &[
            (3, &[2, 4, 8]),
            (2, &[2, 4, 8]),
            (1, &[2]),
            (0, &[2]),
            (3, &[]),
            (2, &[]),
            (1, &[4, 8]),
            (0, &[]),
        ],
    };
    if let Some(columns) = timed_positions(table, kind, count, whole)? {
        return Ok(columns);
    }
    let fit = options.iter().find_map(|&(labels, widths)| {
        let width = count
            .checked_sub(labels)
            .filter(|&width| width > 0 && labels <= whole)?;
        let meaning = kind.interpret(width).ok()?;
        (widths.is_empty() || widths.contains(&width)).then_some((labels, meaning))
    });
    let Some((labels, meaning)) = fit else {
        let labels = if kind.is_init() {
            "`target`"
        } else {
            "`step`, `target`"
        };
        let state = kind.interpret(0).err().unwrap_or_default();
        let cause = format!(
            "{count} cells and no header; expected an optional `run`, {labels} and then {state}"
        );
        return Err(Error::at(
            table.file(),
            line.map_or(Place::File, Place::Line),
            cause,
        ));
    };
    let (run, step, target) = match (kind.is_init(), labels) {
        (true, _) => (labels.checked_sub(2), None, labels.checked_sub(1)),
        (false, 1) => (None, Some(0), None),
        (false, _) => (
            labels.checked_sub(3),
            labels.checked_sub(2),
            labels.checked_sub(1),
        ),
    };
    Ok(Columns {
        run,
        step,
        target,
        tag: None,
        time: None,
        values: (labels..count).collect(),
        count,
        meaning,
    })
}
