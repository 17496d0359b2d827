//! Passing over rows that are plainly in order, without reading their numbers.

use super::row::Marks;
use super::{Row, Table};
use crate::error::Result;

impl Table<'_> {
    /// Passes over rows after `row` for as long as the text alone shows that `rising` does not fall
    /// and `constant` does not change. The last such row is left to be read.
    ///
    /// Cells of `rising` must sort as text wherever they differ only in digits, and only in their
    /// first `sortable` bytes.
    pub(crate) fn skip_rising(
        &mut self,
        row: &Row,
        rising: usize,
        sortable: usize,
        constant: Option<usize>,
    ) -> Result<()> {
        self.lines.wait()?;
        let delimiter = self.plain_delimiter().filter(|_| self.ahead.is_empty());
        let (Some(delimiter), Some((input, from))) = (delimiter, self.lines.unread()) else {
            return Ok(());
        };
        let bytes = input.as_bytes();
        let (mut before, label) = (
            row.cell(rising).as_bytes(),
            constant.map(|column| row.cell(column).as_bytes()),
        );
        let (mut start, mut column, mut checked) = (from, 0, 0);
        // Where the current line starts, and where the last sound one did, with the lines before it.
        let (mut line, mut last, mut lines) = (from, (from, 0), 0);
        for at in Marks::new(bytes, from, delimiter) {
            let ends_line = matches!(bytes[at], b'\n' | b'\r');
            match bytes[at] {
                b'\n' if at == line && at > from && bytes[at - 1] == b'\r' => {
                    (start, line) = (at + 1, at + 1);
                    continue;
                }
                byte if ends_line || byte == delimiter => {}
                b'"' | b'#' => break,
                _ => continue,
            }
            let cell = &bytes[start..at];
            if column == rising && follows(cell, before, sortable) {
                (before, checked) = (cell, checked + 1);
            } else if Some(column) == constant && Some(cell) == label {
                checked += 1;
            }
            (start, column) = (at + 1, column + 1);
            if ends_line {
                if checked != 1 + usize::from(constant.is_some()) {
                    break;
                }
                (last, lines) = ((line, lines), lines + 1);
                (line, column, checked) = (at + 1, 0, 0);
            }
        }
        self.lines.skip_to(last.0, last.1);
        Ok(())
    }
}

/// Whether `cell` is `before` with other digits, which are no lower and within `sortable` bytes.
fn follows(cell: &[u8], before: &[u8], sortable: usize) -> bool {
    let pairs = || cell.iter().zip(before);
    let Some(first) = pairs().position(|(own, other)| own != other) else {
        return cell.len() == before.len();
    };
    let may_differ =
        |at: usize| at < sortable && cell[at].is_ascii_digit() && before[at].is_ascii_digit();
    cell.len() == before.len()
        && cell[first] > before[first]
        && (first..cell.len()).all(|at| may_differ(at) || cell[at] == before[at])
}
