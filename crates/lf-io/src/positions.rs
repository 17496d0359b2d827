//! Tables of sensor positions.

use std::collections::HashSet;
use std::path::Path;

use lf_models::limits::SENSORS;

use crate::error::{Error, Place, Result, quoted};
use crate::limits::LINE_BYTES;
use crate::table::{Expected, Row, Table, cell};
use crate::text::Lines;

const NAME_COLUMNS: [&str; 3] = ["name", "sensor", "id"];

/// Where the sensors are, in the order of their readings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SensorPositions {
    /// `x, y, z` of each sensor; `z` is 0 where the file has none.
    pub points: Vec<[f64; 3]>,
    /// Each sensor's name, if the file has names.
    pub names: Option<Vec<String>>,
}

struct Columns {
    name: Option<usize>,
    axes: Vec<usize>,
    count: usize,
}

impl SensorPositions {
    /// Reads a CSV file with the columns: optional `name`, `x`, `y`, optional `z`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let expected = Expected::new(NAME_COLUMNS.iter().chain(&["x", "y", "z"]), 2);
        let mut table = Table::new(Lines::open(path.as_ref(), LINE_BYTES)?, &expected)?;
        let columns = columns(&mut table)?;
        let (mut points, mut names) = (Vec::new(), Vec::new());
        let mut row = Row::default();
        while table.next_row(&mut row, columns.count)? {
            if points.len() == SENSORS {
                let cause = format!("past the limit of {SENSORS} sensors");
                return Err(Error::at(table.file(), Place::Line(row.line), cause));
            }
            let mut point = [0.0_f64; 3];
            for (coordinate, &column) in point.iter_mut().zip(&columns.axes) {
                *coordinate = table.number(&row, column)?;
                if !coordinate.is_finite() {
                    return Err(table.fault(&row, column, "a coordinate is missing or infinite"));
                }
            }
            points.push(point);
            names.extend(
                columns
                    .name
                    .map(|column| cell::text(row.cell(column)).to_owned()),
            );
        }
        check_names(&names).map_err(|cause| Error::file(table.file(), cause))?;
        Ok(Self {
            points,
            names: columns.name.map(|_| names),
        })
    }
}

fn columns(table: &mut Table) -> Result<Columns> {
    if let Some(header) = table.header() {
        let mut axes = header.require(&["x", "y"])?;
        axes.extend(header.find("z")?);
        let name = NAME_COLUMNS
            .iter()
            .find_map(|name| header.find(name).transpose())
            .transpose()?;
        return Ok(Columns {
            name,
            axes,
            count: header.names.len(),
        });
    }
    let (mut count, mut named, mut numbered, mut previous) = (0, false, true, None);
    for index in 0..=SENSORS {
        let Some(row) = table.peek(index)? else { break };
        if row.width() > 0 {
            count = count.max(row.width());
            named |= cell::number::<f64>(row.cell(0)).is_none();
            let number = row.cell(0).parse::<u32>().ok().map(u64::from);
            numbered &= number.is_some_and(|n| previous.map_or(n <= 1, |before| n == before + 1));
            previous = number;
        }
    }
    let first = usize::from(named || count == 4);
    let cause = if count == 3 && numbered {
        "with no header, the first column could be each sensor's number or its x; add a header"
            .into()
    } else if (2..=3).contains(&count.saturating_sub(first)) {
        return Ok(Columns {
            name: first.checked_sub(1),
            axes: (first..count).collect(),
            count,
        });
    } else {
        format!("{count} cells and no header; expected an optional name, x, y and an optional z")
    };
    Err(Error::file(table.file(), cause))
}

/// Checks that each name can head one column of a frames file, and no other.
pub(crate) fn check_names(names: &[String]) -> Result<(), String> {
    const MAX_NAME_BYTES: usize = 256;
    let mut seen = HashSet::new();
    for name in names {
        let key = cell::key(name);
        let cause = if key.is_empty() {
            "is empty".into()
        } else if name.len() > MAX_NAME_BYTES {
            format!("is longer than the limit of {MAX_NAME_BYTES} bytes")
        } else if name.contains(char::is_control) {
            "holds a control character".into()
        } else if ["run", "step", "target"].contains(&key.as_str()) {
            "is kept for a label column".into()
        } else if key == "total" {
            "marks a row of sums; remove the row or rename it".into()
        } else if !seen.insert(key) {
            "is used twice (letter case does not count)".into()
        } else {
            continue;
        };
        return Err(format!("the name {} {cause}", quoted(name)));
    }
    Ok(())
}
