//! Dense layers: a register-tiled matrix product with the bias and activation fused in.

use lf_simd::{Rows, Simd, V, kernel, vectors, vectors_mut};

use crate::plan::LayerSpec;

/// The slope of LeakyReLU below zero.
pub const LEAK: f32 = 0.01;
/// Weights are packed in panels of this many outputs, which one tile of registers walks in order.
const PANEL: usize = 64;

/// A matrix inside a slice: `rows` rows, `stride` apart, of which `width` values count.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub values: &'a [f32],
    pub rows: usize,
    pub width: usize,
    pub stride: usize,
}

impl<'a> View<'a> {
    pub fn of(matrix: &'a Rows) -> Self {
        Self::part(matrix, 0..matrix.rows())
    }

    pub fn part(matrix: &'a Rows, rows: std::ops::Range<usize>) -> Self {
        Self {
            rows: rows.len(),
            values: matrix.span(rows),
            width: matrix.width(),
            stride: matrix.stride(),
        }
    }

    pub fn row(values: &'a [f32]) -> Self {
        Self {
            values,
            rows: 1,
            width: values.len(),
            stride: values.len(),
        }
    }
}

/// What a product is added to.
#[derive(Clone, Copy)]
pub(crate) enum Base<'a> {
    Zero,
    /// One padded row, for every row of the result.
    Row(&'a [f32]),
    /// What the output already holds.
    Output,
}

#[derive(Debug, Clone)]
pub(crate) struct Layer {
    panels: Vec<Rows>,
    bias: Rows,
    activated: bool,
}

impl Layer {
    /// Packs the layer from the front of `values`, and moves past it.
    pub fn take(spec: &LayerSpec, values: &mut &[f32]) -> Self {
        let (weights, rest) = values.split_at(spec.inputs * spec.outputs);
        let panel = |first: usize| {
            let mut panel = Rows::new(spec.inputs, PANEL.min(spec.outputs - first));
            for (row, weights) in weights.chunks_exact(spec.outputs).enumerate() {
                let packed = panel.values_mut(row);
                packed.copy_from_slice(&weights[first..first + packed.len()]);
            }
            panel
        };
        let mut bias = Rows::new(1, spec.outputs);
        bias.values_mut(0).copy_from_slice(&rest[..spec.outputs]);
        *values = &rest[spec.outputs..];
        Self {
            panels: (0..spec.outputs).step_by(PANEL).map(panel).collect(),
            bias,
            activated: spec.activated,
        }
    }

    pub fn bias(&self) -> Base<'_> {
        Base::Row(self.bias.row(0))
    }

    /// The whole layer, on every row of `input`.
    pub fn apply(&self, input: View, out: &mut Rows) {
        self.apply_part(input, 0, self.bias(), true, out);
    }

    /// `base` plus the share of the inputs from `first_input` on, activated if that `completes` it.
    pub fn apply_part(
        &self,
        input: View,
        first_input: usize,
        base: Base,
        completes: bool,
        out: &mut Rows,
    ) {
        out.reshape(input.rows, self.bias.width());
        let stride = out.stride();
        for (panel, column) in self.panels.iter().zip((0..).step_by(PANEL)) {
            let base = match base {
                Base::Row(row) => Base::Row(&row[column..]),
                other => other,
            };
            let weights = View::part(panel, first_input..first_input + input.width);
            product(
                input,
                weights,
                base,
                completes && self.activated,
                &mut out.all_mut()[column..],
                stride,
            );
        }
    }
}

/// Runs `layers` on `values`, and leaves the result there.
pub(crate) fn run(layers: &[Layer], values: &mut Rows, scratch: &mut Rows) {
    for layer in layers {
        layer.apply(View::of(values), scratch);
        std::mem::swap(values, scratch);
    }
}

kernel! {
    /// `out = base + left · right`, then LeakyReLU if `activate`. The rows of `right` are padded.
    pub(crate) fn product(s: S, left: View<'_>, right: View<'_>, base: Base<'_>, activate: bool, out: &mut [f32], out_stride: usize) {
        let mut job = Job { left, right, base, activate, out, out_stride };
        let (count, mut done) = (right.width.div_ceil(S::F32_LANES), 0);
        // A tile fills most of the registers: 32 with AVX-512, else 16.
        while done < count {
            done += match (S::F32_LANES, count - done) {
                (16, 4..) => job.columns::<S, 6, 4>(s, done),
                (16, 3) => job.columns::<S, 8, 3>(s, done),
                (16, 2) => job.columns::<S, 10, 2>(s, done),
                (1, _) => job.plain(),
                (_, 2..) => job.columns::<S, 6, 2>(s, done),
                _ => job.columns::<S, 10, 1>(s, done),
            };
        }
    }
}

struct Job<'a> {
    left: View<'a>,
    right: View<'a>,
    base: Base<'a>,
    activate: bool,
    out: &'a mut [f32],
    out_stride: usize,
}

impl Job<'_> {
    /// Computes everything in loops that the compiler can vectorise for any processor.
    fn plain(&mut self) -> usize {
        let (left, right) = (self.left, self.right);
        for row in 0..left.rows {
            let out = &mut self.out[row * self.out_stride..][..right.width];
            match self.base {
                Base::Zero => out.fill(0.0),
                Base::Row(values) => out.copy_from_slice(&values[..right.width]),
                Base::Output => {}
            }
            let scales = &left.values[row * left.stride..][..left.width];
            for (scale, values) in scales.iter().zip(right.values.chunks_exact(right.stride)) {
                out.iter_mut()
                    .zip(values)
                    .for_each(|(out, value)| *out += scale * value);
            }
            if self.activate {
                out.iter_mut()
                    .for_each(|out| *out = (*out * LEAK).max(*out));
            }
        }
        right.width
    }

    /// Computes `WIDE` vectors of every row, from vector `first` on.
    #[inline(always)]
    fn columns<S: Simd, const TALL: usize, const WIDE: usize>(
        &mut self,
        s: S,
        first: usize,
    ) -> usize {
        let (mut row, column) = (0, first * S::F32_LANES);
        while row < self.left.rows {
            row += match self.left.rows - row {
                left if left >= TALL => self.tile::<S, TALL, WIDE>(s, row, column),
                4.. => self.tile::<S, 4, WIDE>(s, row, column),
                _ => self.tile::<S, 1, WIDE>(s, row, column),
            };
        }
        WIDE
    }

    // Indexing by constant bounds is what lets the compiler keep the sums in registers.
    #[allow(clippy::needless_range_loop)]
    #[inline(always)]
    fn tile<S: Simd, const TALL: usize, const WIDE: usize>(
        &mut self,
        s: S,
        row: usize,
        column: usize,
    ) -> usize {
        let (depth, span) = (self.left.width, WIDE * S::F32_LANES);
        let mut sums = [[V::splat(s, 0.0); WIDE]; TALL];
        let mut lefts: [&[f32]; TALL] = [&[]; TALL];
        for r in 0..TALL {
            lefts[r] = &self.left.values[(row + r) * self.left.stride..][..depth];
            let base = match self.base {
                Base::Zero => continue,
                Base::Row(values) => &values[column..][..span],
                Base::Output => &self.out[(row + r) * self.out_stride + column..][..span],
            };
            for c in 0..WIDE {
                sums[r][c] = V(s, vectors::<S>(base)[c]);
            }
        }
        for (k, right) in (0..depth).zip(self.right.values.chunks_exact(self.right.stride)) {
            let right = vectors::<S>(&right[column..][..span]);
            for r in 0..TALL {
                let left = V::splat(s, lefts[r][k]);
                for c in 0..WIDE {
                    sums[r][c] = left.mul_add(V(s, right[c]), sums[r][c]);
                }
            }
        }
        for r in 0..TALL {
            let out =
                vectors_mut::<S>(&mut self.out[(row + r) * self.out_stride + column..][..span]);
            for c in 0..WIDE {
                out[c] = if self.activate {
                    (sums[r][c] * LEAK).max(sums[r][c]).1
                } else {
                    sums[r][c].1
                };
            }
        }
        TALL
    }
}
