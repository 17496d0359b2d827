//! Robust statistics of a series of residuals.

/// The degrees of freedom of the Student-t loss that every fit uses.
pub(crate) const FIT_DOF: f64 = 4.0;

/// The value that a share `level` of `values` does not exceed.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, level: f64) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    let last = values.len().checked_sub(1)?;
    let rank = (level * last as f64).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// The mean, which is 0 of nothing.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let add = |(sum, count): (f64, f64), value| (sum + value, count + 1.0);
    let (sum, count) = values.into_iter().fold((0.0, 0.0), add);
    sum / count.max(1.0)
}

/// The weight that reweighted least squares gives to a residual of `squared` scales squared.
pub(crate) fn weight(squared: f64, dof: f64) -> f64 {
    (1.0 + 1.0 / dof) / (1.0 + squared / dof)
}

/// The most likely scale of zero-mean Student-t `values`. Infinite `dof` is Gaussian.
pub(crate) fn scale(values: &[f64], dof: f64) -> f64 {
    let typical = median(values.iter().map(|value| value.abs())).unwrap_or(0.0);
    let mut variance = (1.4 * typical).powi(2);
    for _ in 0..8 {
        if variance < f64::MIN_POSITIVE {
            break;
        }
        let weighted = |value: &f64| weight(value * value / variance, dof) * value * value;
        variance = mean(values.iter().map(weighted));
    }
    variance.sqrt()
}

/// The degrees of freedom that suit `values`. They are Gaussian unless clearly not, which takes
/// more if this is one of many `tries`.
pub(crate) fn tails(values: &[f64], tries: usize) -> f64 {
    /// Degrees of freedom, and the logarithm of the density at zero.
    const LAWS: [(f64, f64); 5] = [
        (2.0, -1.039_721),
        (3.0, -1.000_889),
        (4.0, -0.980_829),
        (6.0, -0.960_418),
        (10.0, -0.943_897),
    ];
    const GAUSSIAN_PEAK: f64 = -0.918_939;
    const CLEAR_GAIN: f64 = 3.0;
    let count = values.len() as f64;
    let gaussian = count * (GAUSSIAN_PEAK - 0.5 - scale(values, f64::INFINITY).ln());
    let mut best = (
        f64::INFINITY,
        gaussian + CLEAR_GAIN + 2.0 * (tries as f64).ln(),
    );
    for (dof, peak) in LAWS {
        let scale = scale(values, dof);
        let fall = |value: &f64| 0.5 * (dof + 1.0) * ((value / scale).powi(2) / dof).ln_1p();
        let likelihood = count * (peak - scale.ln()) - values.iter().map(fall).sum::<f64>();
        if likelihood > best.1 {
            best = (dof, likelihood);
        }
    }
    best.0
}

/// The correlation of each value with the next, about zero.
pub(crate) fn neighbour_correlation(values: &[f64]) -> f64 {
    let power: f64 = values.iter().map(|value| value * value).sum();
    let cross: f64 = values.windows(2).map(|pair| pair[0] * pair[1]).sum();
    cross / power.max(f64::MIN_POSITIVE)
}

/// How many successive values are worth one independent one.
///
/// Neighbours are averaged in pairs until they look independent (Flyvbjerg and Petersen's
/// blocking), which takes linear time however long the memory is.
pub(crate) fn redundancy(values: &[f64]) -> f64 {
    const FEWEST_BLOCKS: usize = 24;
    let power = |values: &[f64]| mean(values.iter().map(|value| value * value));
    let (mut blocks, mut length) = (values.to_vec(), 1.0);
    while blocks.len() >= FEWEST_BLOCKS
        && neighbour_correlation(&blocks) > 2.0 / (blocks.len() as f64).sqrt()
    {
        let pairs = blocks.chunks_exact(2);
        blocks = pairs.map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        length *= 2.0;
    }
    let left = match length > 1.0 {
        true => 1.0 + 2.0 * neighbour_correlation(&blocks).max(0.0),
        false => 1.0,
    };
    (length * left * power(&blocks) / power(values).max(f64::MIN_POSITIVE)).max(1.0)
}

#[cfg(test)]
mod tests {
    use lf_models::{Noise, random};

    use super::*;

    fn draws(noise: Noise) -> Vec<f64> {
        let mut random = random(3);
        let mut values = vec![0.0; 20_000];
        for value in values.chunks_mut(1) {
            noise.perturb(value, &mut random);
        }
        values
    }

    #[test]
    fn scale_and_tails_are_those_drawn_from() {
        let gaussian = Noise::isotropic(1, 2.0).unwrap();
        let heavy = gaussian.clone().heavy_tailed(3.0).unwrap();
        for (noise, dof) in [(gaussian, f64::INFINITY), (heavy, 3.0)] {
            let values = draws(noise);
            assert_eq!(tails(&values, 1), dof);
            assert!((scale(&values, dof) - 2.0).abs() < 0.05);
        }
    }

    #[test]
    fn redundancy_matches_that_of_an_autoregression() {
        let mut values = draws(Noise::isotropic(1, 1.0).unwrap());
        assert_eq!(redundancy(&values), 1.0);
        for index in 1..values.len() {
            values[index] += 0.9 * values[index - 1];
        }
        let exact = (1.0 + 0.9) / (1.0 - 0.9);
        assert!((redundancy(&values) / exact - 1.0).abs() < 0.25);
    }
}
