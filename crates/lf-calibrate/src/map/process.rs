//! Gaussian-process regression of cells' residuals on their places.

use std::collections::BTreeMap;

use lf_models::nalgebra::{DMatrix, DVector};

use super::cells::{Cells, Seen};
use crate::fit::statistics::mean;

/// The share of a usual cell's noise that no number of readings removes, as they are correlated.
const LASTING_NOISE: f64 = 0.3;
/// Differences tie two sensors' maps together, so those are fitted in turn, this many times.
const SWEEPS: usize = 5;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Smoothness {
    /// The distance over which a map's correlation falls by a factor of e.
    pub length: f64,
    /// The variance of a usual cell's noise, over that of the map.
    pub nugget: f64,
}

impl Smoothness {
    /// The correlation between each of `rows` and each of `columns`.
    pub(super) fn between(&self, rows: &[[f64; 2]], columns: &[[f64; 2]]) -> DMatrix<f64> {
        DMatrix::from_fn(rows.len(), columns.len(), |row, column| {
            let [x, y] = [0, 1].map(|axis| rows[row][axis] - columns[column][axis]);
            (-(x * x + y * y).sqrt() / self.length).exp()
        })
    }
}

/// One sensor's map.
pub(super) struct Surface {
    /// The map at a point is these times its correlations with the cells.
    pub weights: DVector<f64>,
    pub at_cells: DVector<f64>,
}

/// The maps of `channels`, from the readings outside the fold that is `held_out`.
pub(super) fn fit(
    cells: &Cells,
    channels: &[usize],
    smoothness: Smoothness,
    held_out: Option<usize>,
) -> BTreeMap<usize, Surface> {
    let correlation = smoothness.between(&cells.centres, &cells.centres);
    let mut surfaces = BTreeMap::new();
    for _ in 0..if cells.has_references { SWEEPS } else { 1 } {
        for &channel in channels {
            let sums = sums(cells, channel, &surfaces, held_out);
            if let Some(weights) = solve(&correlation, &sums, smoothness.nugget) {
                let at_cells = &correlation * &weights;
                surfaces.insert(channel, Surface { weights, at_cells });
            }
        }
    }
    surfaces
}

/// For each cell, the sum and the count of the residuals that `channel`'s map should explain.
fn sums(
    cells: &Cells,
    channel: usize,
    others: &BTreeMap<usize, Surface>,
    held_out: Option<usize>,
) -> Vec<[f64; 2]> {
    let mut sums = vec![[0.0; 2]; cells.centres.len()];
    let mut add = |seen: &Seen, sign: f64, other: Option<usize>| {
        let other = other.and_then(|other| others.get(&other));
        let value = sign * seen.mean + other.map_or(0.0, |other| other.at_cells[seen.cell]);
        if Some(seen.fold) != held_out {
            sums[seen.cell][0] += seen.count * value;
            sums[seen.cell][1] += seen.count;
        }
    };
    (cells.sensors[channel].iter()).for_each(|seen| add(seen, 1.0, seen.reference));
    for (other, all) in cells
        .sensors
        .iter()
        .enumerate()
        .filter(|_| cells.has_references)
    {
        let against = all.iter().filter(|seen| seen.reference == Some(channel));
        against.for_each(|seen| add(seen, -1.0, Some(other)));
    }
    sums
}

fn solve(correlation: &DMatrix<f64>, sums: &[[f64; 2]], nugget: f64) -> Option<DVector<f64>> {
    let seen = Vec::from_iter((0..sums.len()).filter(|cell| sums[*cell][1] > 0.0));
    let usual = mean(seen.iter().map(|cell| sums[*cell][1]));
    let system = DMatrix::from_fn(seen.len(), seen.len(), |row, column| {
        let noise = || LASTING_NOISE + (1.0 - LASTING_NOISE) * usual / sums[seen[row]][1];
        correlation[(seen[row], seen[column])] + if row == column { nugget * noise() } else { 0.0 }
    });
    let means = seen.iter().map(|cell| sums[*cell][0] / sums[*cell][1]);
    let solution = system
        .cholesky()?
        .solve(&DVector::from_iterator(seen.len(), means));
    let mut weights = DVector::zeros(sums.len());
    seen.iter()
        .zip(&solution)
        .for_each(|(cell, weight)| weights[*cell] = *weight);
    Some(weights)
}
