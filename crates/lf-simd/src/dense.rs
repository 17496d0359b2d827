//! Small dense matrices, row after row in slices that the caller owns.
//!
//! A filter step factors many matrices of changing size, and must not allocate to do so.

use std::ops::{Index, IndexMut};

/// A view of the front of a slice as a matrix, row after row.
#[derive(Debug, Clone, Copy)]
pub struct Matrix<T> {
    values: T,
    rows: usize,
    columns: usize,
}

impl<'a> Matrix<&'a [f64]> {
    /// Views `values`.
    #[inline(always)]
    pub fn new(values: &'a [f64], rows: usize, columns: usize) -> Self {
        let values = &values[..rows * columns];
        Self {
            values,
            rows,
            columns,
        }
    }
}

impl<'a> Matrix<&'a mut [f64]> {
    /// Views `values`, to change them.
    #[inline(always)]
    pub fn new_mut(values: &'a mut [f64], rows: usize, columns: usize) -> Self {
        let values = &mut values[..rows * columns];
        Self {
            values,
            rows,
            columns,
        }
    }

    /// Views `room`, which grows if need be. The values are whatever was there.
    #[inline(always)]
    pub fn within(room: &'a mut Vec<f64>, rows: usize, columns: usize) -> Self {
        grow(room, rows * columns);
        Self::new_mut(room, rows, columns)
    }

    /// One row.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    /// Every entry, row after row.
    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f64] {
        self.values
    }

    /// Sets each entry from its row and column.
    #[inline(always)]
    pub fn fill_with(&mut self, entry: impl Fn(usize, usize) -> f64) {
        for row in 0..self.rows {
            for column in 0..self.columns {
                self[(row, column)] = entry(row, column);
            }
        }
    }
}

impl<T: AsRef<[f64]>> Matrix<T> {
    /// One row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values.as_ref()[row * self.columns..][..self.columns]
    }

    /// Every entry, row after row.
    #[inline(always)]
    pub fn values(&self) -> &[f64] {
        self.values.as_ref()
    }
}

impl<T: AsRef<[f64]>> Index<(usize, usize)> for Matrix<T> {
    type Output = f64;
    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values.as_ref()[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix<&mut [f64]> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[row * self.columns + column]
    }
}

/// Replaces a symmetric matrix by its lower Cholesky factor.
///
/// A direction with no variance left gets a tiny pivot and no cross terms, so a singular
/// covariance still gives a usable factor.
#[inline]
pub fn cholesky(matrix: &mut [f64], size: usize) {
    if size == 2 {
        factorise(matrix, 2, 2);
    } else {
        cholesky_of_any(matrix, size);
    }
}

fn cholesky_of_any(matrix: &mut [f64], size: usize) {
    crate::sized!(size in [4, 6, 8], factorise(matrix, size, size));
}

/// [`cholesky`], for the first `columns` only. The rest of the lower triangle stays as it was.
#[inline(always)]
pub fn factorise(matrix: &mut [f64], size: usize, columns: usize) {
    for column in 0..columns {
        let (row, below) = matrix[column * size..size * size].split_at_mut(size);
        let floor = 1e-12 * row[column].abs() + 1e-30;
        let left = row[column] - dot(&row[..column], &row[..column]);
        row[column] = left.max(floor).sqrt();
        row[column + 1..].fill(0.0);
        let scale = if left > floor { 1.0 / row[column] } else { 0.0 };
        for other in 0..size - column - 1 {
            let other = &mut below[other * size..][..size];
            other[column] = (other[column] - dot(&other[..column], &row[..column])) * scale;
        }
    }
}

/// `out += scale · row`.
#[inline(always)]
pub fn add_scaled(out: &mut [f64], scale: f64, row: &[f64]) {
    out.iter_mut()
        .zip(row)
        .for_each(|(out, value)| *out += scale * value);
}

/// Folds `values` in eight chains that run side by side. `start` must change nothing.
#[inline(always)]
pub fn fold(values: &[f64], start: f64, merge: impl Fn(f64, f64) -> f64) -> f64 {
    let (vectors, rest) = values.as_chunks::<8>();
    let mut chains = [start; 8];
    for vector in vectors {
        crate::one_vector_a_turn();
        for lane in 0..8 {
            chains[lane] = merge(chains[lane], vector[lane]);
        }
    }
    let [a, b, c, d]: [f64; 4] = std::array::from_fn(|lane| merge(chains[lane], chains[lane + 4]));
    let whole = merge(merge(a, c), merge(b, d));
    rest.iter()
        .fold(whole, |so_far, &value| merge(so_far, value))
}

/// `Σ values`.
#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    fold(values, 0.0, |sum, value| sum + value)
}

/// Makes `values` at least `length` long. New values are 0.
#[inline(always)]
pub fn grow(values: &mut Vec<f64>, length: usize) {
    if values.len() < length {
        values.resize(length, 0.0);
    }
}

/// `Σ a · b`.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Replaces `vector` by `L⁻¹ vector`, for a lower-triangular `factor` `L`.
#[inline(always)]
pub fn solve(factor: &[f64], vector: &mut [f64]) {
    let size = vector.len();
    for index in 0..size {
        let row = &factor[index * size..][..size];
        vector[index] = (vector[index] - dot(&row[..index], &vector[..index])) / row[index];
    }
}

/// Replaces `vector` by `L⁻ᵀ vector`, for a lower-triangular `factor` `L`.
#[inline(always)]
pub fn solve_transposed(factor: &[f64], vector: &mut [f64]) {
    let size = vector.len();
    for index in (0..size).rev() {
        let row = &factor[index * size..][..size];
        let value = vector[index] / row[index];
        vector[index] = value;
        vector[..index]
            .iter_mut()
            .zip(row)
            .for_each(|(out, entry)| *out -= value * entry);
    }
}

/// `out = a · b`, where `b` and `out` have `columns` columns.
pub fn multiply(a: &[f64], b: &[f64], columns: usize, out: &mut Vec<f64>) {
    let inner = b.len() / columns;
    zeros(out, a.len() / inner * columns);
    for (a, out) in a.chunks_exact(inner).zip(out.chunks_exact_mut(columns)) {
        for (&scale, b) in a
            .iter()
            .zip(b.chunks_exact(columns))
            .filter(|(scale, _)| **scale != 0.0)
        {
            out.iter_mut()
                .zip(b)
                .for_each(|(out, entry)| *out += scale * entry);
        }
    }
}

/// Makes `values` `length` zeros, allocating only to grow.
#[inline]
pub fn zeros(values: &mut Vec<f64>, length: usize) {
    values.clear();
    values.resize(length, 0.0);
}

/// A Gaussian prior times a quadratic log-likelihood, in the prior's whitened coordinates.
///
/// The prior is `x = L u` with `u ~ N(0, I)`, and the log-likelihood is `gᵀx − ½ xᵀH x`. Then `u`
/// has precision `I + LᵀH L = R Rᵀ`, and mean `(R Rᵀ)⁻¹ Lᵀ g`. No covariance is inverted.
#[derive(Debug, Clone, Default)]
pub struct Posterior {
    /// The mean of `u`.
    pub mean: Vec<f64>,
    /// `R⁻ᵀ`: a square root of the covariance of `u`.
    pub root: Vec<f64>,
    precision: Vec<f64>,
}

impl Posterior {
    /// Room for `size` dimensions.
    pub fn with_capacity(size: usize) -> Self {
        Self {
            mean: Vec::with_capacity(size),
            root: Vec::with_capacity(size * size),
            precision: Vec::with_capacity(size * size),
        }
    }

    /// Updates the prior with the lower-triangular square root `factor` (`L`) by `slope` (`g`) and
    /// `curvature` (`H`).
    pub fn update(&mut self, factor: &[f64], slope: &[f64], curvature: &[f64]) {
        let size = slope.len();
        self.mean.resize(size, 0.0);
        self.root.resize(size * size, 0.0);
        crate::sized!(size in [2, 4, 6], self.solve(factor, slope, curvature, size));
    }

    #[inline(always)]
    fn solve(&mut self, factor: &[f64], slope: &[f64], curvature: &[f64], size: usize) {
        let (factor, curvature) = (
            Matrix::new(factor, size, size),
            Matrix::new(curvature, size, size),
        );
        let (mean, slope) = (&mut self.mean[..size], &slope[..size]);
        let mut product = Matrix::new_mut(&mut self.root, size, size);
        let mut precision = Matrix::within(&mut self.precision, size, size);

        // Lᵀ g, and Lᵀ H.
        product.values_mut().fill(0.0);
        for row in 0..size {
            mean[row] = (row..size).map(|k| factor[(k, row)] * slope[k]).sum();
            for k in row..size {
                add_scaled(product.row_mut(row), factor[(k, row)], curvature.row(k));
            }
        }
        // I + Lᵀ H L = R Rᵀ.
        precision.fill_with(|row, column| f64::from(row == column));
        for row in 0..size {
            for k in 0..size {
                add_scaled(precision.row_mut(row), product[(row, k)], factor.row(k));
            }
        }
        factorise(precision.values_mut(), size, size);

        // Row i of R⁻ᵀ is R⁻¹ times the i-th unit vector.
        let mut root = product;
        for row in 0..size {
            let own = root.row_mut(row);
            own.fill(0.0);
            own[row] = 1.0 / precision[(row, row)];
            for later in row + 1..size {
                let known = dot(&precision.row(later)[row..later], &own[row..later]);
                own[later] = -known / precision[(later, later)];
            }
        }
        for row in (0..size).rev() {
            mean[row] = (0..=row).map(|k| root[(k, row)] * mean[k]).sum();
        }
        for row in 0..size {
            mean[row] = dot(&root.row(row)[row..], &mean[row..]);
        }
    }
}

/// Makes `matrix` the identity.
#[inline]
pub fn identity(matrix: &mut [f64], size: usize) {
    matrix.fill(0.0);
    (0..size).for_each(|index| matrix[index * (size + 1)] = 1.0);
}

/// `middle ← left · middle · rightᵀ`, for square matrices. `scratch` is at least as large.
#[inline(always)]
pub fn sandwich(left: &[f64], middle: &mut [f64], right: &[f64], size: usize, scratch: &mut [f64]) {
    let area = size * size;
    let (left, right) = (&left[..area], &right[..area]);
    let (middle, scratch) = (&mut middle[..area], &mut scratch[..area]);
    for row in 0..size {
        for column in 0..size {
            let terms = (0..size).map(|k| left[row * size + k] * middle[k * size + column]);
            scratch[row * size + column] = terms.sum();
        }
    }
    for row in 0..size {
        for column in 0..size {
            middle[row * size + column] = dot(
                &scratch[row * size..][..size],
                &right[column * size..][..size],
            );
        }
    }
}

/// Compiles `body` once more for each listed value of `size`, so that its loops unroll.
#[doc(hidden)]
#[macro_export]
macro_rules! sized {
    ($size:ident in [$($value:literal),*], $body:expr) => {
        match $size {
            $($value => {
                let $size: usize = $value;
                $body
            })*
            _ => $body,
        }
    };
}
