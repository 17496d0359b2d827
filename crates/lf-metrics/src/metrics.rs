use crate::assignment::{Pair, best_pairs, scaled_power};
use crate::{Error, Points};

/// The optimal sub-pattern assignment distance. For sets of `m ≤ n` points,
///
/// `OSPA = ((min_π Σᵢ d_c(xᵢ, y_π(i))^p + c^p (n − m)) / n)^(1/p)`.
///
/// It is 0 for two empty sets, and infinite for unequal sets with an infinite cutoff.
///
/// Source: Schuhmacher, Vo and Vo, "A consistent metric for performance evaluation of
/// multi-object filters", 2008.
///
/// # Errors
///
/// If the dimensions differ, the cutoff is not positive or the order is below 1.
pub fn ospa(estimates: Points, truth: Points, cutoff: f64, order: f64) -> Result<f64, Error> {
    let pairs = best_pairs(estimates, truth, cutoff, order)?;
    let count = estimates.len().max(truth.len());
    let unmatched = (count - pairs.len()) as f64;
    Ok(power_mean(&pairs, unmatched, count as f64, cutoff, order))
}

/// The generalised OSPA distance with `α = 2`. For sets of `m ≤ n` points,
///
/// `GOSPA = (min_π Σᵢ d_c(xᵢ, y_π(i))^p + c^p (n − m) / 2)^(1/p)`.
///
/// It is a sum rather than a mean: each missed or false target adds `c^p / 2`.
///
/// Source: Rahmathullah, García-Fernández and Svensson, "Generalized optimal sub-pattern
/// assignment metric", 2017.
///
/// # Errors
///
/// As for [`ospa`].
pub fn gospa(estimates: Points, truth: Points, cutoff: f64, order: f64) -> Result<f64, Error> {
    let pairs = best_pairs(estimates, truth, cutoff, order)?;
    let unmatched = estimates.len().abs_diff(truth.len()) as f64;
    Ok(power_mean(&pairs, unmatched / 2.0, 1.0, cutoff, order))
}

/// The mean squared error per target (not per coordinate) under the best assignment,
///
/// `MSE = min_π Σᵢ |xᵢ − y_π(i)|² / n`,
///
/// which is the square of [`ospa`] of order 2 with no cutoff.
///
/// # Errors
///
/// If the sets differ in size or dimension.
pub fn mse(estimates: Points, truth: Points) -> Result<f64, Error> {
    if estimates.len() != truth.len() {
        return Err(Error::Counts {
            estimates: estimates.len(),
            truth: truth.len(),
        });
    }
    Ok(ospa(estimates, truth, f64::INFINITY, 2.0)?.powi(2))
}

/// `((Σ d^p + penalties · c^p) / count)^(1/p)`, with the largest term factored out.
fn power_mean(pairs: &[Pair], penalties: f64, count: f64, cutoff: f64, order: f64) -> f64 {
    let distances = pairs.iter().map(|pair| pair.distance);
    let scale = if penalties > 0.0 {
        cutoff
    } else {
        distances.clone().fold(0.0, f64::max)
    };
    if scale == 0.0 || scale.is_infinite() {
        return scale;
    }
    let matched: f64 = distances.map(|d| scaled_power(d, scale, order)).sum();
    let mean = (matched + penalties) / count;
    scale
        * if order == 2.0 {
            mean.sqrt()
        } else {
            mean.powf(order.recip())
        }
}
