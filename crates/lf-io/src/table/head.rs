//! The top of a table: which lines are titles, which is the header, and where the rows begin.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::{Line, cell, next_line};
use crate::error::{Error, Place, Result, quoted};
use crate::limits::{LINE_BYTES, TITLE_LINES};
use crate::text::Lines;

/// In order of preference: a comma beside any of the first two is likely a decimal mark.
const DELIMITERS: [char; 5] = ['\t', ';', ',', '|', ' '];

/// What a reader knows of its table beforehand.
pub(crate) struct Expected {
    /// Names that mark a line as the header, in the form of [`cell::key`].
    pub(crate) names: HashSet<String>,
    /// The fewest columns that the table can have.
    pub(crate) columns: usize,
}

pub(super) struct Head {
    pub(super) delimiter: char,
    pub(super) header: Option<Line>,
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
}

impl Census {
    fn of(line: &str, delimiter: char, expected: &Expected) -> Self {
        let mut census = Self {
            delimiter,
            ..Self::default()
        };
        for text in cell::split(line, delimiter) {
            census.cells += 1;
            if text.is_empty() {
                continue;
            }
            let key = cell::key(cell::text(&text));
            let named =
                expected.names.contains(&key) || expected.names.contains(cell::without_unit(&key));
            let numeric = cell::number::<f64>(&text).is_some();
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
        each.filter(|census| census.delimiter != ' ' || census.strange == 0)
            .min_by_key(|census| {
                (
                    Reverse(census.filled() - census.strange),
                    census.cells == 1,
                    census.strange,
                )
            })
            .unwrap_or_default()
    }

    fn filled(&self) -> usize {
        self.numbers + self.texts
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
    if census.numbers == 0 {
        return Ok(false);
    }
    let mut headers = above
        .iter()
        .map(|(_, above)| above)
        .filter(|above| above.names_columns());
    if headers.any(|header| header.width >= expected.columns) {
        return Ok(true);
    }
    if census.names_columns() && census.width >= expected.columns {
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
        (line.names_columns() && line.width >= expected.columns)
            || (line.names > 0 && line.numbers == 0 && line.filled() > 1 && line.could_head(&row))
    };
    let named = (0..above.len())
        .filter(|&at| qualifies(&above[at].1))
        .max_by_key(|&at| above[at].1.names);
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
    let header = header.map(|at| above.swap_remove(at).0);
    Ok(Head {
        delimiter: row.delimiter,
        header,
        first_row,
    })
}
