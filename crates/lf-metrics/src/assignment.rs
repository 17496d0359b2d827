use crate::points::distance;
use crate::{Error, Points, hungarian};

/// For each estimate, the index of its true target under the assignment that minimises `Σ d_c^p`.
///
/// Every point of the smaller set is matched, even beyond the cutoff, so `None` appears only when
/// there are more estimates than targets. Pass [`f64::INFINITY`] for no cutoff. Sets of `m ≤ n`
/// points take `O(m² n)` time, and a logarithmic factor more where `d^p` leaves the range of `f64`.
///
/// Source: Kuhn, "The Hungarian method for the assignment problem", 1955.
///
/// # Errors
///
/// If the dimensions differ, the cutoff is not positive or the order is below 1.
pub fn assign(
    estimates: Points,
    truth: Points,
    cutoff: f64,
    order: f64,
) -> Result<Vec<Option<usize>>, Error> {
    let mut targets = vec![None; estimates.len()];
    for pair in best_pairs(estimates, truth, cutoff, order)? {
        targets[pair.estimate] = Some(pair.target);
    }
    Ok(targets)
}

pub(crate) struct Pair {
    estimate: usize,
    target: usize,
    /// The cut-off distance `d_c`.
    pub distance: f64,
}

/// The optimal assignment, as one pair for each point of the smaller set.
pub(crate) fn best_pairs(
    estimates: Points,
    truth: Points,
    cutoff: f64,
    order: f64,
) -> Result<Vec<Pair>, Error> {
    if cutoff.is_nan() || cutoff <= 0.0 {
        return Err(Error::Cutoff(cutoff));
    }
    if order.is_nan() || order < 1.0 {
        return Err(Error::Order(order));
    }
    if estimates.dim() != truth.dim() {
        return Err(Error::Dimensions {
            estimates: estimates.dim(),
            truth: truth.dim(),
        });
    }

    let transposed = estimates.len() > truth.len();
    let (rows, columns) = if transposed {
        (truth, estimates)
    } else {
        (estimates, truth)
    };
    let width = columns.len();
    let pair = |row, column, distance| {
        let (estimate, target) = if transposed {
            (column, row)
        } else {
            (row, column)
        };
        Pair {
            estimate,
            target,
            distance,
        }
    };
    let distances_from = |a| columns.iter().map(move |b| distance(a, b).min(cutoff));

    if rows.len() <= 1 {
        let nearest = |a| {
            distances_from(a)
                .enumerate()
                .min_by(|x, y| x.1.total_cmp(&y.1))
        };
        return Ok(rows
            .iter()
            .filter_map(nearest)
            .map(|(j, d)| pair(0, j, d))
            .collect());
    }
    let mut distances = Vec::with_capacity(rows.len() * width);
    for a in rows.iter() {
        distances.extend(distances_from(a));
    }
    let mut pairs = Vec::with_capacity(rows.len());
    let matches = hungarian::solve(&costs(&distances, width, order), width);
    pairs.extend(matches.map(|(i, j)| pair(i, j, distances[i * width + j])));
    Ok(pairs)
}

/// `(distance / scale)^order`, which is 0 at distance 0 whatever the scale.
pub(crate) fn scaled_power(distance: f64, scale: f64, order: f64) -> f64 {
    let ratio = if distance == 0.0 {
        0.0
    } else {
        distance / scale
    };
    match order {
        1.0 => ratio,
        2.0 => ratio * ratio,
        _ => ratio.powf(order),
    }
}

/// Finite costs that have the same best assignment as `distance^order`.
fn costs(distances: &[f64], width: usize, order: f64) -> Vec<f64> {
    let positive = distances.iter().copied().filter(|&d| d > 0.0);
    let (least, most) = positive.fold((f64::MAX, 0.0_f64), |(lo, hi), d| (lo.min(d), hi.max(d)));
    // Dividing by the largest distance is enough unless that rounds small costs to zero.
    let scale = if scaled_power(least, most, order) >= f64::MIN_POSITIVE {
        most
    } else {
        bottleneck(distances, width)
    };
    // On either scale some assignment costs at most 1 a row, so no dearer pair is ever chosen.
    let ceiling = width as f64 + 1.0;
    distances
        .iter()
        .map(|&d| scaled_power(d, scale, order).min(ceiling))
        .collect()
}

/// The least possible length of an assignment's longest pair.
fn bottleneck(distances: &[f64], width: usize) -> f64 {
    let mut sorted = distances.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let too_short = |&limit: &f64| {
        let over: Vec<f64> = distances.iter().map(|&d| f64::from(d > limit)).collect();
        hungarian::solve(&over, width).any(|(i, j)| over[i * width + j] > 0.0)
    };
    sorted[sorted.partition_point(too_short)]
}
