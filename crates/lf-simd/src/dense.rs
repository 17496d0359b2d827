//! Small dense matrices, row after row in slices that the caller owns.
//!
//! A filter step factors many matrices of changing size, and must not allocate to do so.

/// Replaces a symmetric matrix by its lower Cholesky factor.
///
/// A direction with no variance left gets a tiny pivot and no cross terms, so a singular
/// covariance still gives a usable factor.
pub fn cholesky(matrix: &mut [f64], size: usize) {
    for column in 0..size {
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

/// `Σ a · b`.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Replaces `vector` by `L⁻¹ vector`, for a lower-triangular `factor` `L`.
#[inline]
pub fn solve(factor: &[f64], vector: &mut [f64]) {
    let size = vector.len();
    for index in 0..size {
        let row = &factor[index * size..][..size];
        vector[index] = (vector[index] - dot(&row[..index], &vector[..index])) / row[index];
    }
}

/// Replaces `vector` by `L⁻ᵀ vector`, for a lower-triangular `factor` `L`.
#[inline]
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

    /// Updates the prior with square root `factor` (`L`) by `slope` (`g`) and `curvature` (`H`).
    pub fn update(&mut self, factor: &[f64], slope: &[f64], curvature: &[f64]) {
        let size = slope.len();
        multiply(curvature, factor, size, &mut self.root);
        zeros(&mut self.precision, size * size);
        for (factor, product) in factor.chunks_exact(size).zip(self.root.chunks_exact(size)) {
            for (row, &scale) in factor
                .iter()
                .enumerate()
                .filter(|(_, scale)| **scale != 0.0)
            {
                self.precision[row * size..][..=row]
                    .iter_mut()
                    .zip(product)
                    .for_each(|(out, entry)| *out += scale * entry);
            }
        }
        (0..size).for_each(|index| self.precision[index * (size + 1)] += 1.0);
        cholesky(&mut self.precision, size);

        multiply(slope, factor, size, &mut self.mean);
        solve(&self.precision, &mut self.mean);
        solve_transposed(&self.precision, &mut self.mean);
        self.root.fill(0.0);
        for (index, row) in self.root.chunks_exact_mut(size).enumerate() {
            row[index] = 1.0;
            solve(&self.precision, row);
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
