//! Residuals summed up by square cell, so that a map costs the same however long the logs are.

use std::collections::BTreeMap;

use crate::fit::misses::{Miss, Misses, bounds};
use crate::fit::statistics::{mean, median};

const MOST_CELLS: usize = 260;
/// The most cells along the site's longer side.
const FINEST: f64 = 80.0;
/// A residual counts as at most this many scales from its cell's median.
const CLIP: f64 = 1.5;
/// A cell of one or two readings has no median to trust. It counts as at most this many scales.
const LONE_CLIP: f64 = 3.0;

/// The typical residual of one sensor in one cell and fold.
pub(super) struct Seen {
    pub cell: usize,
    pub fold: usize,
    pub reference: Option<usize>,
    pub mean: f64,
    pub count: f64,
}

pub(super) struct Cells {
    pub bounds: [[f64; 2]; 2],
    /// The longer side of the bounds.
    pub size: f64,
    pub width: f64,
    /// The mean place of the frames in each cell that has any.
    pub centres: Vec<[f64; 2]>,
    pub sensors: Vec<Vec<Seen>>,
    pub has_references: bool,
}

impl Cells {
    pub fn new(misses: &Misses, scales: &[f64]) -> Option<Self> {
        let bounds = bounds(misses.spots.iter().map(|spot| spot.place));
        let size = (bounds[0][1] - bounds[0][0]).max(bounds[1][1] - bounds[1][0]);
        if !(1e-6..1e12).contains(&size) {
            return None;
        }
        let mut width = size / FINEST;
        let (cell_of, count) = loop {
            let mut numbers = BTreeMap::new();
            let number = |place: [f64; 2]| {
                let key = [0, 1].map(|axis| ((place[axis] - bounds[axis][0]) / width) as usize);
                let next = numbers.len();
                *numbers.entry(key).or_insert(next)
            };
            let cell_of = Vec::from_iter(misses.spots.iter().map(|spot| spot.place).map(number));
            if numbers.len() <= MOST_CELLS {
                break (cell_of, numbers.len());
            }
            width *= (numbers.len() as f64 / MOST_CELLS as f64).sqrt().max(1.1);
        };
        let mut sums = vec![[0.0; 3]; count];
        for (spot, cell) in misses.spots.iter().zip(&cell_of) {
            let [x, y, count] = sums[*cell];
            sums[*cell] = [x + spot.place[0], y + spot.place[1], count + 1.0];
        }
        let summarise = |(own, scale): (&Vec<Miss>, &f64)| summarise(misses, own, &cell_of, *scale);
        let sensors = Vec::from_iter(misses.sensors.iter().zip(scales).map(summarise));
        Some(Self {
            bounds,
            size,
            width,
            centres: sums
                .iter()
                .map(|[x, y, count]| [x / count, y / count])
                .collect(),
            has_references: sensors
                .iter()
                .flatten()
                .any(|seen| seen.reference.is_some()),
            sensors,
        })
    }
}

fn summarise(misses: &Misses, own: &[Miss], cell_of: &[usize], scale: f64) -> Vec<Seen> {
    let mut groups: BTreeMap<_, Vec<f64>> = BTreeMap::new();
    for miss in own {
        let key = (
            cell_of[miss.spot()],
            misses.spots[miss.spot()].fold,
            miss.reference(),
        );
        groups.entry(key).or_default().push(miss.value);
    }
    let summary = |((cell, fold, reference), values): (_, Vec<f64>)| {
        let (middle, reach) = match median(values.iter().copied()) {
            Some(middle) if values.len() > 2 => (middle, CLIP * scale),
            _ => (0.0, LONE_CLIP * scale),
        };
        // A sensor that was stuck on a code while the target was there tells nothing of the place.
        (middle.abs() < 20.0 * scale).then(|| Seen {
            cell,
            fold,
            reference,
            mean: mean(
                values
                    .iter()
                    .map(|value| value.clamp(middle - reach, middle + reach)),
            ),
            count: values.len() as f64,
        })
    };
    groups.into_iter().filter_map(summary).collect()
}
