//! The top of a table: which lines are titles, which is the header, and where the rows begin.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::role::Role;
use super::{Line, cell, next_line};
use crate::error::{Error, Place, Result, quoted};
use crate::limits::{LINE_BYTES, TITLE_LINES};
use crate::text::Lines;
use crate::time::is_clock_time;

/// In order of preference: a comma beside any of the first two is likely a decimal mark.
const DELIMITERS: [char; 5] = ['\t', ';', ',', '|', ' '];

/// What a reader knows of its table beforehand.
pub(crate) struct Expected {
    /// Names that mark a line as the header, in the form of [`cell::key`].
    names: HashSet<String>,
    /// The fewest columns that the table can have, unless its header is that of a log.
    columns: usize,
    /// If the table may be a log, the names that the user gave to its columns.
    log: Option<Vec<String>>,
}

impl Expected {
    /// A table of at least `columns` columns that may have these names, or the usual labels.
    pub(crate) fn new(names: impl IntoIterator<Item = impl AsRef<str>>, columns: usize) -> Self {
        let names = names.into_iter().map(|name| cell::key(name.as_ref()));
        let labels = ["run", "step", "target"].map(String::from);
        Self {
            names: names.chain(labels).collect(),
            columns,
            log: None,
        }
    }

    /// Lets the table be a log, whose columns have the usual names or these.
    pub(crate) fn or_log<'n>(mut self, names: impl Iterator<Item = &'n str>) -> Self {
        self.log = Some(names.map(cell::key).collect());
        self
    }

    fn has_role(&self, key: &str) -> bool {
        let given = |name: &String| name == key || name == cell::without_unit(key);
        let has_role = |names: &Vec<String>| names.iter().any(given) || Role::of(key).is_some();
        self.log.as_ref().is_some_and(has_role)
    }
}

pub(super) struct Head {
    pub(super) delimiter: char,
    pub(super) header: Option<Line>,
    pub(super) units: Option<Line>,
    pub(super) first_row: Line,
}

/// What a line holds when it is split at one delimiter.
#[derive(Clone, Copy, Default)]
struct Census {
    delimiter: char,
    cells: usize,
    /// Cells up to the last one that is filled.
    width: usize,
    numbers: usize,
    /// Expected names, which may be numbers too.
    names: usize,
    /// Cells that are not numbers, and those among them that are not expected names either.
    texts: usize,
    strange: usize,
    /// In a log, cells that name a column such as `time`, and those of them that are not `names`.
    roles: usize,
    other_roles: usize,
    /// Cells that hold a date or a time of day.
    clocks: usize,
    /// Whether the line starts as a row of a long log does: a time, and then a sensor's name.
    reading: bool,
}

impl Census {
    fn of(line: &str, delimiter: char, expected: &Expected) -> Self {
        let mut census = Self {
            delimiter,
            ..Self::default()
        };
        let mut timed = false;
        for text in cell::split(line, delimiter) {
            census.cells += 1;
            if text.is_empty() {
                continue;
            }
            let key = cell::key(cell::text(&text));
            let named =
                expected.names.contains(&key) || expected.names.contains(cell::without_unit(&key));
            let numeric = cell::number::<f64>(&text).is_some();
            let role = !numeric && expected.has_role(&key);
            let clock = expected.log.is_some() && is_clock_time(&text);
            timed |= census.cells == 1 && (numeric || clock) && expected.log.is_some();
            census.reading |= timed && named && !numeric && !role;
            census.roles += usize::from(role);
            census.other_roles += usize::from(role && !named);
            census.clocks += usize::from(clock);
            census.width = census.cells;
            census.names += usize::from(named);
            census.numbers += usize::from(numeric);
            census.texts += usize::from(!numeric);
            census.strange += usize::from(!numeric && !named);
        }
        census
    }

    /// The census at the delimiter that makes most sense of the line.
    fn best(line: &str, delimiters: &[char], expected: &Expected) -> Self {
        let each = delimiters
            .iter()
            .map(|&delimiter| Self::of(line, delimiter, expected));
        // A title is full of spaces, so they separate cells only where nothing is left over.
        each.filter(|census| census.delimiter != ' ' || census.unknown() == 0)
            .min_by_key(|census| {
                (
                    Reverse(census.filled() - census.unknown()),
                    census.cells == 1,
                    census.unknown(),
                )
            })
            .unwrap_or_default()
    }

    fn filled(&self) -> usize {
        self.numbers + self.texts
    }

    fn unknown(&self) -> usize {
        self.strange.saturating_sub(self.other_roles + self.clocks)
    }

    /// Whether this is the header of a log, which may have fewer columns than there are sensors.
    fn heads_log(&self) -> bool {
        let known = self.names + self.other_roles;
        self.roles > 0 && known > 1 && self.numbers <= self.names && self.clocks == 0
    }

    fn heads(&self, expected: &Expected) -> bool {
        self.heads_log() || (self.names_columns() && self.width >= expected.columns)
    }

    /// Whether this is a header for certain. `Run,7` is a detail of the export instead.
    fn names_columns(&self) -> bool {
        let detail = self.filled() == 2 && self.names == 1;
        self.names > 0 && !detail && (self.texts > self.strange || self.names == self.filled())
    }

    fn could_head(&self, row: &Self) -> bool {
        (row.width..=row.cells).contains(&self.width)
    }
}

/// Reads up to and including the first row of data, and no further.
pub(super) fn read(lines: &mut Lines, expected: &Expected) -> Result<Head> {
    let mut delimiters = DELIMITERS.to_vec();
    let mut above: Vec<(Line, Census)> = Vec::new();
    let mut held = 0;
    while let Some(mut line) = next_line(lines)? {
        if let Some(delimiter) = declared_delimiter(&line.text) {
            delimiters = vec![delimiter];
            continue;
        }
        // NumPy writes its header as a comment.
        let comment = super::is_comment(&line.text);
        if comment {
            line.text = line.text.trim_start().trim_start_matches('#').to_owned();
        }
        let census = Census::best(&line.text, &delimiters, expected);
        if census.filled() == 0 {
            continue;
        }
        if !comment && is_row(&line, &census, &above, expected, &lines.file)? {
            return choose_header(above, line, census, expected, &lines.file);
        }
        if comment && (census.names == 0 || census.numbers > 0) {
            continue;
        }
        held += line.text.len();
        if above.len() == TITLE_LINES || held > 2 * LINE_BYTES {
            let cause = format!(
                "no row of numbers so far, and the limit is {TITLE_LINES} lines above a table"
            );
            return Err(Error::at(&lines.file, Place::Line(line.number), cause));
        }
        above.push((line, census));
    }
    Err(match above.last() {
        None => Error::file(&lines.file, "the file is empty"),
        Some((line, _)) => {
            let cause = format!(
                "no rows of numbers; the last line is {}",
                quoted(&line.text)
            );
            Error::file(&lines.file, cause)
        }
    })
}

/// Excel's `sep=;`.
fn declared_delimiter(line: &str) -> Option<char> {
    let line = line.trim_start().trim_start_matches('"');
    line.get(..4)
        .filter(|start| start.eq_ignore_ascii_case("sep="))?;
    line[4..]
        .chars()
        .next()
        .filter(|delimiter| *delimiter != '"')
}

fn is_row(
    line: &Line,
    census: &Census,
    above: &[(Line, Census)],
    expected: &Expected,
    file: &str,
) -> Result<bool> {
    let headed = above.iter().any(|(_, above)| above.heads(expected));
    if census.numbers == 0 {
        return Ok(headed && census.clocks > 0);
    }
    if headed || (census.reading && census.roles == 0 && census.filled() > 2) {
        return Ok(true);
    }
    if census.heads(expected) {
        return Ok(false);
    }
    let lone_title = census.width == 1 && census.cells == 1 && above.is_empty();
    if lone_title && expected.columns > 1 {
        return Ok(false);
    }
    let under_header = above
        .last()
        .is_some_and(|(_, last)| last.could_head(census));
    // pandas heads unnamed columns 0, 1, 2, ...; a long row like that is no measurement.
    match counting_cells(&line.text, census.delimiter) {
        6.. if !under_header => Ok(false),
        3.. if !under_header => Err(Error::at(
            file,
            Place::Line(line.number),
            "this could be column numbers or values; put a header with names above the values",
        )),
        _ => Ok(census.numbers > census.texts || (under_header && census.filled() > 2)),
    }
}

/// How many cells there are, if they read 0, 1, 2, ... after any empty ones.
fn counting_cells(line: &str, delimiter: char) -> usize {
    let mut count = 0;
    for text in cell::split(line, delimiter).filter(|text| !text.is_empty()) {
        if text != count.to_string() {
            return 0;
        }
        count += 1;
    }
    count
}

fn choose_header(
    mut above: Vec<(Line, Census)>,
    first_row: Line,
    mut row: Census,
    expected: &Expected,
    file: &str,
) -> Result<Head> {
    let qualifies = |line: &Census| {
        line.heads(expected)
            || (line.names > 0 && line.numbers == 0 && line.filled() > 1 && line.could_head(&row))
    };
    let named = (0..above.len())
        .filter(|&at| qualifies(&above[at].1))
        .max_by_key(|&at| above[at].1.names + above[at].1.other_roles);
    if let Some(header) = named.map(|at| above[at].1) {
        // A line of one cell shows no delimiter, and under such a header a comma is a decimal mark.
        if header.cells == 1 || row.cells == 1 {
            row = Census::of(&first_row.text, header.delimiter, expected);
        }
    }
    let doubt = |line: &Line, cause: &str| {
        Error::at(
            file,
            Place::Line(line.number),
            format!("{} {cause}", quoted(&line.text)),
        )
    };
    let mut header = named;
    if let Some(at) = named {
        // One line of units may follow the header. More text than that is damaged data.
        let units = above
            .get(at + 1)
            .is_some_and(|(_, below)| below.numbers == 0);
        if let Some((line, _)) = above.get(at + 1 + usize::from(units)) {
            return Err(doubt(
                line,
                "is below the header but is not a row of numbers",
            ));
        }
    } else if let Some((line, _)) = above.last() {
        let last = Census::of(&line.text, row.delimiter, expected);
        let title = last.filled() == 1 && row.cells > 1 && expected.columns > 1;
        if last.could_head(&row) && !title {
            if last.numbers > 0 && counting_cells(&line.text, row.delimiter) == 0 {
                return Err(doubt(
                    line,
                    "mixes text and numbers, so it is neither header nor row",
                ));
            }
            header = Some(above.len() - 1);
        }
    }
    let mut from_header = above
        .drain(header.unwrap_or(above.len())..)
        .map(|(line, _)| line);
    Ok(Head {
        delimiter: row.delimiter,
        header: from_header.next(),
        units: from_header.next(),
        first_row,
    })
}
