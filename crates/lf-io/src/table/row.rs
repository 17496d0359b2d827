//! The cells of one line, in memory that is used again for the next.

use std::ops::Range;
use std::sync::Arc;

use super::{Line, cell};

#[derive(Default)]
pub(crate) struct Row {
    pub(crate) line: u64,
    /// The piece of input that a plain line lies in, which saves copying it.
    input: Option<Arc<str>>,
    /// The cells of any other line, one after another.
    copied: String,
    cells: Vec<Range<usize>>,
}

impl Row {
    #[inline]
    pub(crate) fn cell(&self, column: usize) -> &str {
        &self.input.as_deref().unwrap_or(&self.copied)[self.cells[column].clone()]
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

    /// Takes the cells of any line.
    pub(super) fn split(&mut self, line: &Line, delimiter: char) {
        (self.line, self.input) = (line.number, None);
        self.copied.clear();
        self.cells.clear();
        for cell in cell::split(&line.text, delimiter) {
            let start = self.copied.len();
            self.copied.push_str(&cell);
            self.cells.push(start..self.copied.len());
        }
    }

    /// Takes the line at `from` in `input`, and returns where it ends, if it is whole and *plain*,
    /// as loggers write them: ASCII, with no quotes and no comment.
    pub(super) fn split_plain(
        &mut self,
        input: &Arc<str>,
        from: usize,
        delimiter: u8,
    ) -> Option<usize> {
        let bytes = input.as_bytes();
        self.cells.clear();
        let (mut start, mut padded) = (from, false);
        for at in Marks::new(bytes, from, delimiter) {
            match bytes[at] {
                b'\n' | b'\r' => {
                    self.cells.push(start..at);
                    if padded {
                        self.trim(input);
                    }
                    if !self
                        .input
                        .as_ref()
                        .is_some_and(|own| Arc::ptr_eq(own, input))
                    {
                        self.input = Some(input.clone());
                    }
                    return (bytes[from] != b'`').then_some(at);
                }
                byte if byte == delimiter => {
                    self.cells.push(std::mem::replace(&mut start, at + 1)..at)
                }
                b' ' => padded = true,
                _ => return None,
            }
        }
        None
    }

    fn trim(&mut self, input: &str) {
        for cell in &mut self.cells {
            let text = input[cell.clone()].trim_ascii_start();
            cell.start = cell.end - text.len();
            cell.end = cell.start + text.trim_ascii_end().len();
        }
    }
}

/// The places of the bytes that matter in splitting lines: the delimiter, those up to `#` (blanks,
/// line ends and the quote), and those beyond ASCII.
///
/// It tests eight at a time. Cells are too short for a vector search to pay.
pub(super) struct Marks<'a> {
    bytes: &'a [u8],
    delimiter: u8,
    /// Where the next eight bytes start, and the top bit of each mark in the eight before.
    next: usize,
    found: u64,
}

impl<'a> Marks<'a> {
    pub(super) fn new(bytes: &'a [u8], from: usize, delimiter: u8) -> Self {
        Self {
            bytes,
            delimiter,
            next: from,
            found: 0,
        }
    }
}

impl Iterator for Marks<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let each = |byte: u8| u64::from_le_bytes([byte; 8]);
        while self.found == 0 {
            let rest = self
                .bytes
                .get(self.next..)
                .filter(|rest| !rest.is_empty())?;
            let word = u64::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(|| {
                std::array::from_fn(|at| rest.get(at).copied().unwrap_or(b'0'))
            }));
            // With the top bits clear, a sum carries into a byte's own top bit and no further.
            let low = word & each(0x7F);
            let past_hash = low + each(0x7F - b'#');
            let not_delimiter = (low ^ each(self.delimiter)) + each(0x7F);
            self.found = (word | !(past_hash & not_delimiter)) & each(0x80);
            self.next += 8;
        }
        let at = self.next - 8 + self.found.trailing_zeros() as usize / 8;
        self.found &= self.found - 1;
        Some(at)
    }
}
