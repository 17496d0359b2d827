//! States from a text table.

use std::collections::HashMap;
use std::path::Path;

use super::{Kind, Meaning, StateRun, StateStep, States, named_positions, std_name};
use crate::error::{Error, Place, Result};
use crate::limits::{LINE_BYTES, STATE_ROWS, VALUES};
use crate::table::{Expected, Header, Table, cell};
use crate::text::Lines;

const KINEMATIC: [&str; 6] = ["x", "vx", "y", "vy", "z", "vz"];

struct Columns {
    run: Option<usize>,
    step: Option<usize>,
    target: Option<usize>,
    values: Vec<usize>,
    count: usize,
    meaning: Meaning,
}

/// A row's labels and line, and where its values start. Rows sort in the order of the fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    run: u64,
    step: u64,
    target: u64,
    line: u64,
    offset: usize,
}

pub(super) fn read(path: &Path, kind: Kind) -> Result<States> {
    let expected = match kind {
        Kind::Init(layout) | Kind::Truth(layout) | Kind::Estimates(layout) => {
            Expected::new(&layout.names, layout.positions.len())
        }
        Kind::Unknown => Expected::new(KINEMATIC, 2),
    };
    let mut table = Table::new(Lines::open(path, LINE_BYTES)?, &expected)?;
    let columns = match table.header() {
        Some(header) => by_name(header, kind)?,
        None => by_position(&mut table, kind)?,
    };
    let (mut entries, values) = read_rows(&mut table, &columns, kind)?;
    entries.sort_unstable();

    let Columns { meaning, .. } = &columns;
    let fault = |entry: &Entry, cause| Error::at(table.file(), Place::Line(entry.line), cause);
    let labels = |entry: &Entry| (entry.run, entry.step, entry.target);
    if let Some([first, again]) = entries
        .array_windows()
        .find(|[a, b]| labels(a) == labels(b))
    {
        let (_, step, target) = labels(again);
        let what = match columns.target {
            Some(_) => format!("target {target} is repeated at step {step}"),
            None => format!("step {step} is repeated, and there is no `target` column"),
        };
        return Err(fault(again, format!("{what}; see line {}", first.line)));
    }
    let read_step = |rows: &[Entry]| {
        let mut step = StateStep {
            step: rows[0].step,
            ..StateStep::default()
        };
        for entry in rows {
            let row = &values[entry.offset..][..meaning.row_width()];
            meaning
                .push(&mut step, entry.target, row)
                .map_err(|cause| fault(entry, cause))?;
        }
        Ok(step)
    };
    let read_run = |rows: &[Entry]| {
        let steps = rows.chunk_by(|a, b| a.step == b.step).map(read_step);
        Ok(StateRun {
            run: rows[0].run,
            steps: steps.collect::<Result<_>>()?,
        })
    };
    let runs: Vec<_> = entries
        .chunk_by(|a, b| a.run == b.run)
        .map(read_run)
        .collect::<Result<_>>()?;
    if runs.is_empty() {
        return Err(Error::file(table.file(), "no rows of numbers"));
    }
    Ok(States {
        file: table.file().to_owned(),
        width: meaning.width,
        has_runs: columns.run.is_some(),
        labels_runs: columns.run.is_some(),
        labels_steps: columns.step.is_some(),
        names: columns.meaning.names,
        runs,
    })
}

fn read_rows(table: &mut Table, columns: &Columns, kind: Kind) -> Result<(Vec<Entry>, Vec<f64>)> {
    let (mut entries, mut values) = (Vec::new(), Vec::new());
    // Rows so far for each run and target, which stand in for a label that the file lacks.
    let mut counts = HashMap::new();
    let mut count = |run: u64, target: Option<u64>| {
        *counts
            .entry((run, target))
            .and_modify(|count| *count += 1)
            .or_insert(0)
    };
    while let Some(line) = table.next_line()? {
        let row = table.split(&line);
        if row.width() == 0 {
            continue;
        }
        table.check_width(&row, columns.count)?;
        if entries.len() == STATE_ROWS || values.len() + columns.values.len() > VALUES {
            let cause = format!("past the limit of {STATE_ROWS} rows or {VALUES} numbers");
            return Err(Error::at(table.file(), Place::Line(row.line), cause));
        }
        let run = table.label(&row, columns.run, "run")?.unwrap_or(0);
        let step = table.label(&row, columns.step, "step")?;
        let target = table.label(&row, columns.target, "target")?;
        let (step, target) = if kind.is_init() {
            (
                step.unwrap_or(0),
                target.unwrap_or_else(|| count(run, step)),
            )
        } else {
            (
                step.unwrap_or_else(|| count(run, target) + 1),
                target.unwrap_or(0),
            )
        };
        entries.push(Entry {
            run,
            step,
            target,
            line: row.line,
            offset: values.len(),
        });
        for &column in &columns.values {
            values.push(table.number(&row, column)?);
        }
    }
    Ok((entries, values))
}

fn by_name(header: &Header, kind: Kind) -> Result<Columns> {
    let has = |name: &String| !matches!(header.find(name), Ok(None));
    let names = match kind {
        Kind::Truth(layout) if !layout.names.iter().all(has) => layout.position_names(),
        Kind::Init(layout) | Kind::Truth(layout) | Kind::Estimates(layout) => layout.names.clone(),
        Kind::Unknown => {
            let kinematic: Vec<_> = KINEMATIC
                .map(String::from)
                .into_iter()
                .filter(has)
                .collect();
            match named_positions(&kinematic) {
                Some(_) => kinematic,
                None => other_components(header),
            }
        }
    };
    if names.is_empty() {
        return Err(header.fault("there are no columns of state, such as `x` and `y`"));
    }
    let mut values = header.require(&names)?;
    let std_names: Vec<_> = names.iter().map(|name| std_name(name)).collect();
    let std = matches!(kind, Kind::Estimates(_) | Kind::Unknown) && std_names.iter().all(has);
    if std {
        values.extend(header.require(&std_names)?);
    }
    Ok(Columns {
        run: header.find("run")?,
        step: header.find("step")?,
        target: header.find("target")?,
        values,
        count: header.names.len(),
        meaning: Meaning {
            width: names.len(),
            names: Some(names),
            std,
        },
    })
}

/// The names of a state that has no `x` and `y`. Numbered ones are put in their own order.
fn other_components(header: &Header) -> Vec<String> {
    let names = header
        .value_columns()
        .into_iter()
        .map(|column| header.names[column].clone());
    let mut names: Vec<_> = names
        .filter(|name| !name.ends_with(&std_name("")))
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
fn by_position(table: &mut Table, kind: Kind) -> Result<Columns> {
    const LOOK_AHEAD: usize = 100;
    let (mut count, mut whole, mut line) = (0, 3, None);
    for index in 0..LOOK_AHEAD {
        let Some(row) = table.peek(index)? else { break };
        if row.width() > 0 {
            line.get_or_insert(row.line);
            count = count.max(row.width());
            let labels = row
                .cells
                .iter()
                .take(whole)
                .take_while(|text| cell::label(text).is_some());
            whole = labels.count();
        }
    }
    // Each option is a number of label columns, and the widths it is limited to, if any.
    let options: &[(usize, &[usize])] = match kind {
        Kind::Init(_) => &[(2, &[]), (1, &[]), (0, &[])],
        Kind::Truth(_) | Kind::Estimates(_) => &[(3, &[]), (2, &[]), (1, &[]), (0, &[])],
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
        values: (labels..count).collect(),
        count,
        meaning,
    })
}
