//! Kernels on padded rows. Every slice's length is a multiple of [`LANES`], unless it says otherwise.

use rand::{Rng, RngExt};

use crate::{LANES, V, kernel, one_vector_a_turn, vectors, vectors_mut, widest};

kernel! {
    /// `out = offset + Σ scales[k] · row k`, where `rows` holds rows as long as `out`.
    pub fn combine(s: S, offset: f64, scales: &[f64], rows: &[f32], out: &mut [f32]) {
        let (rows, out) = (vectors::<S>(rows), vectors_mut::<S>(out));
        let (stride, mut first) = (out.len(), 0);
        while first < stride {
            first += match stride - first {
                7.. => combine_some::<S, 7>(s, offset, scales, &rows[first..], stride, &mut out[first..]),
                3.. => combine_some::<S, 3>(s, offset, scales, &rows[first..], stride, &mut out[first..]),
                2 => combine_some::<S, 2>(s, offset, scales, &rows[first..], stride, &mut out[first..]),
                _ => combine_some::<S, 1>(s, offset, scales, &rows[first..], stride, &mut out[first..]),
            };
        }
    }
}

/// [`combine`] for the first `COUNT` vectors, whose sums stay in registers.
#[inline(always)]
fn combine_some<S: crate::Simd, const COUNT: usize>(
    s: S,
    offset: f64,
    scales: &[f64],
    rows: &[S::f32s],
    stride: usize,
    out: &mut [S::f32s],
) -> usize {
    let mut sums = [s.splat_f32s(offset as f32); COUNT];
    for (index, &scale) in scales.iter().enumerate() {
        let (scale, row) = (V::splat(s, scale as f32), &rows[index * stride..][..COUNT]);
        for (sum, &value) in sums.iter_mut().zip(row) {
            *sum = V(s, value).mul_add(scale, V(s, *sum)).1;
        }
    }
    out[..COUNT].copy_from_slice(&sums);
    COUNT
}

kernel! {
    /// `out += Σ scales[k] · row k`, where `rows` holds rows as long as `out`.
    pub fn accumulate(s: S, scales: &[f64], rows: &[f32], out: &mut [f32]) {
        add_rows(s, scales, rows, out);
    }
}

#[inline(always)]
fn add_rows<S: crate::Simd>(s: S, scales: &[f64], rows: &[f32], out: &mut [f32]) {
    for (index, &scale) in scales.iter().enumerate() {
        if scale != 0.0 {
            let (scale, row) = (
                V::splat(s, scale as f32),
                &rows[index * out.len()..][..out.len()],
            );
            for (out, &value) in vectors_mut::<S>(out).iter_mut().zip(vectors::<S>(row)) {
                *out = V(s, value).mul_add(scale, V(s, *out)).1;
            }
        }
    }
}

kernel! {
    /// `out += scale · Σ (row k)²`, where `rows` holds rows as long as `out`.
    pub fn add_squares(s: S, scale: f32, rows: &[f32], out: &mut [f32]) {
        for row in rows.chunks_exact(out.len()) {
            for (out, &value) in vectors_mut::<S>(out).iter_mut().zip(vectors::<S>(row)) {
                *out = (V(s, value) * scale).mul_add(V(s, value), V(s, *out)).1;
            }
        }
    }
}

kernel! {
    /// The mean of each of `rows` under `weights`, which sum to 1.
    pub fn means(s: S, weights: &[f32], rows: &[f32], out: &mut [f64]) {
        for (index, out) in out.iter_mut().enumerate() {
            let row = &rows[index * weights.len()..][..weights.len()];
            // Summing offsets from one member keeps the digits of a cloud far from the origin.
            let mut sum = V::splat(s, 0.0);
            for (&weight, &value) in vectors::<S>(weights).iter().zip(vectors::<S>(row)) {
                sum = (V(s, value) - row[0]).mul_add(V(s, weight), sum);
            }
            *out = f64::from(row[0]) + f64::from(sum.sum());
        }
    }
}

kernel! {
    /// `Σ weights · (a − a_mean) · (b − b_mean)`.
    pub fn covariance(s: S, weights: &[f32], a: &[f32], a_mean: f64, b: &[f32], b_mean: f64) -> f64 {
        centred_product(s, weights, (a, a_mean), (b, b_mean))
    }
}

kernel! {
    /// The covariance matrix of `rows`, whose means are `means`, under `weights`.
    pub fn covariances(s: S, weights: &[f32], rows: &[f32], means: &[f64], out: &mut [f64]) {
        let (size, stride) = (means.len(), weights.len());
        for a in 0..size {
            for b in 0..=a {
                let value = centred_product(s, weights, (&rows[a * stride..][..stride], means[a]), (&rows[b * stride..][..stride], means[b]));
                (out[a * size + b], out[b * size + a]) = (value, value);
            }
        }
    }
}

kernel! {
    /// The covariance of each of one set of rows with each of another. A set comes with its means.
    pub fn cross_covariances(s: S, weights: &[f32], left: (&[f32], &[f64]), right: (&[f32], &[f64]), out: &mut [f64]) {
        let stride = weights.len();
        for (a, &a_mean) in left.1.iter().enumerate() {
            for (b, &b_mean) in right.1.iter().enumerate() {
                out[a * right.1.len() + b] = centred_product(s, weights, (&left.0[a * stride..][..stride], a_mean), (&right.0[b * stride..][..stride], b_mean));
            }
        }
    }
}

kernel! {
    /// The variance of each of `rows`, whose means are `means`, under `weights`.
    pub fn variances(s: S, weights: &[f32], rows: &[f32], means: &[f64], out: &mut [f64]) {
        for (index, (out, &mean)) in out.iter_mut().zip(means).enumerate() {
            let row = (&rows[index * weights.len()..][..weights.len()], mean);
            *out = centred_product(s, weights, row, row);
        }
    }
}

#[inline(always)]
fn centred_product<S: crate::Simd>(
    s: S,
    weights: &[f32],
    a: (&[f32], f64),
    b: (&[f32], f64),
) -> f64 {
    let (mut sum, a_mean, b_mean) = (V::splat(s, 0.0), a.1 as f32, b.1 as f32);
    for ((&weight, &a), &b) in vectors::<S>(weights)
        .iter()
        .zip(vectors::<S>(a.0))
        .zip(vectors::<S>(b.0))
    {
        sum = ((V(s, a) - a_mean) * V(s, weight)).mul_add(V(s, b) - b_mean, sum);
    }
    sum.sum().into()
}

kernel! {
    /// Shifts `logs` so that their exponentials sum to 1, writes those to `weights`, and returns
    /// the sum of their squares. That is NaN if a log is NaN or `+∞`, or all are `−∞`.
    pub fn softmax(s: S, logs: &mut [f32], weights: &mut [f32]) -> f32 {
        let (logs, weights) = (vectors_mut::<S>(logs), vectors_mut::<S>(weights));
        let mut top = V::splat(s, f32::NEG_INFINITY);
        for &log in logs.iter() {
            top = top.max(V(s, log));
        }
        let top = top.largest();
        let (mut sum, mut squares, mut faults) = (V::splat(s, 0.0), V::splat(s, 0.0), V::splat(s, 0.0));
        for (log, weight) in logs.iter_mut().zip(weights.iter_mut()) {
            let shifted = V(s, *log) - top;
            let value = shifted.exp();
            (*log, *weight) = (shifted.1, value.1);
            let kept = value.max(V::splat(s, 1e-15));
            (sum, squares, faults) = (sum + value, kept.mul_add(kept, squares), faults + shifted);
        }
        let sum = sum.sum();
        let (log_sum, scale) = (sum.ln(), 1.0 / sum);
        for (log, weight) in logs.iter_mut().zip(weights) {
            (*log, *weight) = ((V(s, *log) - log_sum).1, (V(s, *weight) * scale).1);
        }
        if faults.sum().is_nan() { f32::NAN } else { squares.sum() * scale * scale }
    }
}

kernel! {
    /// Whether every value, and its square, is finite.
    pub fn all_finite(s: S, values: &[f32]) -> bool {
        let mut sum = V::splat(s, 0.0);
        for &value in vectors::<S>(values) {
            sum = sum + V(s, value) * V(s, value) * 0.0;
        }
        sum.sum() == 0.0
    }
}

/// `out = origin + row`, for as many values as `row` has, which may be any number.
pub fn widen(origin: f64, row: &[f32], out: &mut [f64]) {
    let out = &mut out[..row.len()];
    widest(
        #[inline(always)]
        || {
            let ((outs, out_rest), (rows, rest)) = (out.as_chunks_mut::<8>(), row.as_chunks::<8>());
            for (out, row) in outs.iter_mut().zip(rows) {
                one_vector_a_turn();
                *out = std::array::from_fn(|lane| origin + f64::from(row[lane]));
            }
            for (out, &value) in out_rest.iter_mut().zip(rest) {
                *out = origin + f64::from(value);
            }
        },
    );
}

/// The largest distance of a particle from a centre. Each axis gives its row, of any one length
/// and without padding, and the centre's coordinate.
#[inline]
pub fn farthest<'a>(axes: impl Iterator<Item = (&'a [f32], f32)> + Clone) -> f32 {
    let count = axes.clone().next().map_or(0, |(row, _)| row.len());
    if count < LANES {
        let squared = |at: usize| {
            axes.clone()
                .map(|(row, centre)| (row[at] - centre).powi(2))
                .sum()
        };
        return (0..count).map(squared).fold(0.0, f32::max).sqrt();
    }
    widest(
        #[inline(always)]
        || {
            let mut most = [0.0f32; LANES];
            // The last vector overlaps the one before, so that there is no tail.
            for vector in 0..count.div_ceil(LANES) {
                let first = (vector * LANES).min(count - LANES);
                one_vector_a_turn();
                let mut squared = [0.0; LANES];
                for (row, centre) in axes.clone() {
                    let row = &row[first..first + LANES];
                    for lane in 0..LANES {
                        squared[lane] += (row[lane] - centre).powi(2);
                    }
                }
                for (most, squared) in most.iter_mut().zip(squared) {
                    *most = if squared > *most { squared } else { *most };
                }
            }
            for half in [8, 4, 2, 1] {
                for lane in 0..half {
                    most[lane] = if most[lane + half] > most[lane] {
                        most[lane + half]
                    } else {
                        most[lane]
                    };
                }
            }
            most[0].sqrt()
        },
    )
}

/// Fills `out`, an even number of vectors long, with standard normal draws.
pub fn fill_normal(random: &mut impl Rng, out: &mut [f32]) {
    random.fill(bytemuck::cast_slice_mut::<f32, u32>(out));
    box_muller(out);
}

kernel! {
    fn box_muller(s: S, bits: &mut [f32]) {
        let (radii, angles) = bits.split_at_mut(bits.len() / 2);
        for (first, second) in vectors_mut::<S>(radii).iter_mut().zip(vectors_mut::<S>(angles)) {
            let uniform = V::splat(s, 2.0) - V(s, *first).uniform_from_bits();
            let radius = (uniform.ln() * -2.0).max(V::splat(s, 0.0)).sqrt();
            // Half the angle lies within ±π/2, where short series are accurate.
            let half = (V(s, *second).uniform_from_bits() - 1.5) * std::f32::consts::PI;
            let square = half * half;
            let sin = half * square.polynomial([-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0]);
            let cos = square.polynomial([-1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0]);
            *first = (radius * (cos * cos - sin * sin)).1;
            *second = (radius * sin * cos * 2.0).1;
        }
    }
}
