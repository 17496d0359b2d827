//! The cells of one line, in memory that is used again for the next.

use std::ops::Range;

use super::{Line, cell};

#[derive(Default)]
pub(crate) struct Row {
    pub(crate) line: u64,
    text: String,
    cells: Vec<Range<usize>>,
}

impl Row {
    pub(crate) fn cell(&self, column: usize) -> &str {
        &self.text[self.cells[column].clone()]
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.cell(column))
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last one that is filled.
    pub(crate) fn width(&self) -> usize {
        let last = self.cells.iter().rposition(|cell| !cell.is_empty());
        last.map_or(0, |last| last + 1)
    }

    /// The line that [`split_plain`](Self::split_plain) took.
    pub(super) fn text(&self) -> &str {
        &self.text
    }

    /// Takes the cells of any line.
    pub(super) fn split(&mut self, line: &Line, delimiter: char) {
        self.line = line.number;
        self.text.clear();
        self.cells.clear();
        for cell in cell::split(&line.text, delimiter) {
            let start = self.text.len();
            self.text.push_str(&cell);
            self.cells.push(start..self.text.len());
        }
    }

    /// Takes the first line of `bytes` in one pass, and returns where it ends, if it is whole and
    /// as loggers write them: ASCII, with no quotes and no comment.
    pub(super) fn split_plain(&mut self, bytes: &[u8], delimiter: char) -> Option<usize> {
        let delimiter = u8::try_from(delimiter).ok().filter(|&byte| byte != b' ')?;
        self.cells.clear();
        let (mut start, mut padded) = (0, false);
        for (at, &byte) in bytes.iter().enumerate() {
            if byte != delimiter && (b'$'..0x80).contains(&byte) {
                continue;
            }
            let ends_line = matches!(byte, b'\n' | b'\r');
            if byte != delimiter && !ends_line {
                padded = true;
                if byte == b' ' {
                    continue;
                }
                return None;
            }
            self.cells.push(start..at);
            start = at + 1;
            if ends_line {
                self.text.clear();
                self.text.push_str(str::from_utf8(&bytes[..at]).ok()?);
                if padded {
                    self.trim();
                }
                return (bytes[0] != b'`').then_some(at);
            }
        }
        None
    }

    fn trim(&mut self) {
        for cell in &mut self.cells {
            let text = self.text[cell.clone()].trim_ascii_start();
            cell.start = cell.end - text.len();
            cell.end = cell.start + text.trim_ascii_end().len();
        }
    }
}
