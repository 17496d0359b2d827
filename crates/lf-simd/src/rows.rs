use std::ops::Range;

use bytemuck::{Pod, Zeroable};

/// The lanes of the widest vector.
pub const LANES: usize = 16;

/// `width`, rounded up to whole vectors.
pub fn padded(width: usize) -> usize {
    width.next_multiple_of(LANES)
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f32; LANES]);

/// A matrix whose rows are aligned and padded to whole vectors, so that kernels need no tail loop.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    lines: Vec<Line>,
    rows: usize,
    width: usize,
}

impl Rows {
    /// `rows` rows of `width` zeros.
    pub fn new(rows: usize, width: usize) -> Self {
        let mut new = Self::default();
        new.reshape(rows, width);
        new
    }

    /// Changes the shape, allocating only to grow. The values are whatever was there.
    pub fn reshape(&mut self, rows: usize, width: usize) {
        let lines = rows * padded(width) / LANES;
        if lines > self.lines.len() {
            self.lines.resize(lines, Line::zeroed());
        }
        (self.rows, self.width) = (rows, width);
    }

    /// Becomes a copy of `other`, allocating only to grow.
    pub fn copy_from(&mut self, other: &Self) {
        self.reshape(other.rows, other.width);
        self.all_mut().copy_from_slice(other.all());
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The length of a row without its padding.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The length of a row with its padding.
    #[inline]
    pub fn stride(&self) -> usize {
        (self.width + LANES - 1) & !(LANES - 1)
    }

    /// Some rows, with their padding.
    #[inline]
    pub fn span(&self, rows: Range<usize>) -> &[f32] {
        &bytemuck::cast_slice(&self.lines)[rows.start * self.stride()..rows.end * self.stride()]
    }

    /// Some rows, with their padding.
    #[inline]
    pub fn span_mut(&mut self, rows: Range<usize>) -> &mut [f32] {
        let stride = self.stride();
        &mut bytemuck::cast_slice_mut(&mut self.lines)[rows.start * stride..rows.end * stride]
    }

    /// Every row, with its padding.
    #[inline]
    pub fn all(&self) -> &[f32] {
        self.span(0..self.rows)
    }

    /// Every row, with its padding.
    #[inline]
    pub fn all_mut(&mut self) -> &mut [f32] {
        self.span_mut(0..self.rows)
    }

    /// One row, with its padding.
    #[inline]
    pub fn row(&self, row: usize) -> &[f32] {
        self.span(row..row + 1)
    }

    /// One row, with its padding.
    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        self.span_mut(row..row + 1)
    }

    /// One row, without its padding.
    #[inline]
    pub fn values(&self, row: usize) -> &[f32] {
        &self.row(row)[..self.width]
    }

    /// One row, without its padding.
    #[inline]
    pub fn values_mut(&mut self, row: usize) -> &mut [f32] {
        let width = self.width;
        &mut self.row_mut(row)[..width]
    }
}
