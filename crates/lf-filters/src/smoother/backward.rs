//! The smoother's step back in time, as a map that can be composed.
//!
//! Let `δ` be the smoothed mean less the filtered one, and `P` the smoothed covariance. A *map*
//! takes those of a later frame to those of an earlier one:
//!
//! `δ ← shift + gain · δ`, and `P ← spread + gain · P · gainᵀ`.
//!
//! It is stored as `[shift, spread, gain]`, matrices row after row. Its first two parts are its
//! *moments*, laid out as the `δ` and `P` that it acts on. No covariance is ever subtracted, so
//! none can turn negative.

use lf_simd::dense::{self, dot};

use crate::{Dynamics, Error};

/// The numbers in a mean and its covariance.
pub(super) fn moments_length(size: usize) -> usize {
    size + size * size
}

/// The numbers in a map.
pub(super) fn map_length(size: usize) -> usize {
    size + 2 * size * size
}

/// Room for the work on states of one size.
#[derive(Debug, Clone)]
pub(super) struct Scratch {
    pub algebra: Algebra,
    /// Two sets of moments.
    pub moments: Box<[f64]>,
}

impl Scratch {
    pub fn new(size: usize) -> Self {
        let room = vec![0.0; 4 * size * size].into();
        Self {
            algebra: Algebra { size, room },
            moments: vec![0.0; 2 * moments_length(size)].into(),
        }
    }

    pub fn size(&self) -> usize {
        self.algebra.size
    }
}

/// Makes, applies and composes maps.
#[derive(Debug, Clone)]
pub(super) struct Algebra {
    size: usize,
    room: Box<[f64]>,
}

impl Algebra {
    /// Writes the map from a frame with mean `later` back to the one with the `filtered` moments.
    ///
    /// With `S = F P Fᵀ + Q`, the gain is `G = P Fᵀ S⁻¹`, the shift is `G (later − predicted)`,
    /// and the spread is `(I − G F) P (I − G F)ᵀ + G Q Gᵀ`.
    pub fn step_back(
        &mut self,
        dynamics: &mut Dynamics,
        interval: Option<f64>,
        filtered: &[f64],
        later: &[f64],
        map: &mut [f64],
    ) -> Result<(), Error> {
        let size = self.size;
        let (mean, covariance) = filtered.split_at(size);
        let (shift, spread, gain) = parts(map, size);
        let [transition, noise, factor, product] = squares(&mut self.room, size);
        dynamics.linearise(interval, mean, shift, transition, noise)?;

        factor.copy_from_slice(noise);
        add_sandwich(transition, covariance, size, product, factor);
        factor_for_inverse(factor, size);
        times_transposed(covariance, transition, size, gain);
        for row in gain.chunks_exact_mut(size) {
            dense::solve(factor, row);
            dense::solve_transposed(factor, row);
        }

        let surprise = &mut product[..size];
        for ((surprise, later), predicted) in surprise.iter_mut().zip(later).zip(&*shift) {
            *surprise = later - predicted;
        }
        shift.fill(0.0);
        add_applied(gain, surprise, shift);

        let kept = factor;
        times(gain, transition, size, kept);
        kept.iter_mut().for_each(|entry| *entry = -*entry);
        (0..size).for_each(|index| kept[index * (size + 1)] += 1.0);
        spread.fill(0.0);
        add_sandwich(kept, covariance, size, product, spread);
        add_sandwich(gain, noise, size, product, spread);
        Ok(())
    }

    /// Writes to `earlier` what `map` makes of the moments `later`.
    pub fn apply(&mut self, map: &[f64], later: &[f64], earlier: &mut [f64]) {
        let (moments, gain) = map.split_at(moments_length(self.size));
        earlier.copy_from_slice(moments);
        let (shift, spread) = earlier.split_at_mut(self.size);
        self.add_carried(gain, later, shift, spread);
    }

    /// Extends `map` to begin where `later`, the map of the frames after it, begins.
    pub fn compose(&mut self, map: &mut [f64], later: &[f64]) {
        let size = self.size;
        let (shift, spread, gain) = parts(map, size);
        let (moments, later_gain) = later.split_at(moments_length(size));
        self.add_carried(gain, moments, shift, spread);
        let product = &mut self.room[..size * size];
        times(gain, later_gain, size, product);
        // Gains shrink without end, and arithmetic on subnormal numbers is very slow.
        for (entry, &value) in gain.iter_mut().zip(&*product) {
            *entry = if value.abs() < 1e-100 { 0.0 } else { value };
        }
    }

    fn add_carried(&mut self, gain: &[f64], later: &[f64], shift: &mut [f64], spread: &mut [f64]) {
        let size = self.size;
        let (mean, covariance) = later.split_at(size);
        add_applied(gain, mean, shift);
        let product = &mut self.room[..size * size];
        add_sandwich(gain, covariance, size, product, spread);
    }
}

fn parts(map: &mut [f64], size: usize) -> (&mut [f64], &mut [f64], &mut [f64]) {
    let (shift, matrices) = map.split_at_mut(size);
    let (spread, gain) = matrices.split_at_mut(size * size);
    (shift, spread, gain)
}

fn squares(room: &mut [f64], size: usize) -> [&mut [f64]; 4] {
    let mut squares = room.chunks_exact_mut(size * size);
    std::array::from_fn(|_| squares.next().unwrap_or_default())
}

/// Factors a covariance so that solving ignores the directions in which it has no variance.
fn factor_for_inverse(matrix: &mut [f64], size: usize) {
    dense::cholesky(matrix, size);
    for (index, row) in matrix.chunks_exact_mut(size).enumerate() {
        if row[index] * row[index] <= 2e-12 * dot(row, row) + 2e-30 {
            row[index] = f64::INFINITY;
        }
    }
}

/// `out += matrix · vector`.
fn add_applied(matrix: &[f64], vector: &[f64], out: &mut [f64]) {
    for (out, row) in out.iter_mut().zip(matrix.chunks_exact(vector.len())) {
        *out += dot(row, vector);
    }
}

/// `out = a · b`.
fn times(a: &[f64], b: &[f64], size: usize, out: &mut [f64]) {
    out.fill(0.0);
    for (a, out) in a.chunks_exact(size).zip(out.chunks_exact_mut(size)) {
        for (scale, b) in a.iter().zip(b.chunks_exact(size)) {
            out.iter_mut().zip(b).for_each(|(out, b)| *out += scale * b);
        }
    }
}

/// `out = a · bᵀ`.
fn times_transposed(a: &[f64], b: &[f64], size: usize, out: &mut [f64]) {
    for (a, out) in a.chunks_exact(size).zip(out.chunks_exact_mut(size)) {
        for (out, b) in out.iter_mut().zip(b.chunks_exact(size)) {
            *out = dot(a, b);
        }
    }
}

/// `out += outer · inner · outerᵀ`, for symmetric `inner` and `out`.
fn add_sandwich(outer: &[f64], inner: &[f64], size: usize, product: &mut [f64], out: &mut [f64]) {
    times_transposed(outer, inner, size, product);
    for (row, left) in product.chunks_exact(size).enumerate() {
        for (column, right) in outer.chunks_exact(size).enumerate().take(row + 1) {
            out[row * size + column] += dot(left, right);
            out[column * size + row] = out[row * size + column];
        }
    }
}
