//! Maps of each sensor's residual over position: Gaussian processes, read off on a grid.

mod cells;
mod process;

use std::sync::Arc;

use lf_models::ResidualMap;
use rayon::prelude::*;

use self::cells::Cells;
pub(crate) use self::process::Smoothness;
use self::process::Surface;
use crate::blueprint::Bank;
use crate::fit::misses::Misses;
use crate::folds::FOLDS;
use crate::settings::rounded;

/// The most points in a grid, and the most values in all its maps.
const MOST_POINTS: usize = 2_400;
const MOST_VALUES: usize = 60_000;
/// Lengths to try, as shares of the site's size, and the nuggets to try with the first.
const LENGTHS: [f64; 3] = [0.2, 0.07, 0.5];
const NUGGETS: [f64; 3] = [0.1, 0.7, 5.0];
/// A map ends at most this share of the site's size from the places that were visited.
const WIDEST_MARGIN: f64 = 0.25;
/// The share of the held-out cells' variance that a map must explain.
const LEAST_GAIN: f64 = 0.02;

/// Maps as a scenario holds them.
#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub area: [[f64; 2]; 2],
    pub shape: [usize; 2],
    /// For each sensor, its values row after row. It has none if it has no map.
    pub values: Vec<Vec<f64>>,
}

impl Grid {
    pub fn points(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    pub fn point(&self, index: usize) -> [f64; 2] {
        let place = [index % self.shape[0], index / self.shape[0]];
        [0, 1].map(|axis| {
            let [low, high] = self.area[axis];
            low + (high - low) * place[axis] as f64 / (self.shape[axis] - 1) as f64
        })
    }

    /// The index of the point that is nearest to `place`.
    pub fn nearest(&self, place: [f64; 2]) -> usize {
        let [column, row] = [0, 1].map(|axis| {
            let ([low, high], last) = (self.area[axis], self.shape[axis] - 1);
            (((place[axis] - low) / (high - low) * last as f64).round() as usize).min(last)
        });
        row * self.shape[0] + column
    }

    /// The values of `channels`, one after another, with zeros for a sensor that has no map.
    pub fn flattened(&self, channels: std::ops::Range<usize>) -> Vec<f64> {
        let value = |values: &Vec<f64>, index| values.get(index).copied().unwrap_or(0.0);
        let maps = self.values[channels].iter();
        maps.flat_map(|values| (0..self.points()).map(move |index| value(values, index)))
            .collect()
    }
}

/// The maps from all readings, and from those outside each fold.
#[derive(Debug, Clone)]
pub(crate) struct Maps {
    pub all: Arc<Grid>,
    pub held_out: Vec<Arc<Grid>>,
}

impl Maps {
    /// Takes from each residual what the maps without its fold say of it.
    pub fn subtract_held_out(&self, misses: &mut Misses) {
        let read = |grid: &Arc<Grid>| {
            let values = grid.flattened(0..grid.values.len());
            ResidualMap::new([0, 1], grid.area, grid.shape, values).ok()
        };
        let maps = Vec::from_iter(self.held_out.iter().map(read));
        for (channel, own) in misses.sensors.iter_mut().enumerate() {
            for miss in own {
                let spot = misses.spots[miss.spot()];
                if let Some(map) = &maps[spot.fold] {
                    let at = |channel| map.at(channel, spot.place);
                    miss.value -= at(channel) - miss.reference().map_or(0.0, at);
                }
            }
        }
    }
}

/// Residuals, ready to be mapped.
pub(crate) struct Mapper<'a> {
    cells: Cells,
    banks: &'a [Bank],
    scales: &'a [f64],
}

impl<'a> Mapper<'a> {
    /// It is `None` if the targets never moved.
    pub fn new(misses: &Misses, scales: &'a [f64], banks: &'a [Bank]) -> Option<Self> {
        Some(Self {
            cells: Cells::new(misses, scales)?,
            banks,
            scales,
        })
    }

    /// For each bank, the smoothness that best foretells held-out residuals, if any does.
    pub fn choose(&self) -> Vec<Option<Smoothness>> {
        let choose = |bank: &Bank| {
            let best = |tries: Vec<Smoothness>| {
                let scored = tries
                    .into_iter()
                    .map(|own| (self.unexplained(bank, own), own));
                scored.min_by(|a, b| a.0.total_cmp(&b.0))
            };
            let length = LENGTHS[0] * self.cells.size;
            let first = best(NUGGETS.map(|nugget| Smoothness { length, nugget }).into())?;
            let others = LENGTHS[1..].iter().map(|share| Smoothness {
                length: share * self.cells.size,
                nugget: first.1.nugget * LENGTHS[0] / share,
            });
            let (left, smoothness) = best(others.collect())
                .filter(|own| own.0 < first.0)
                .unwrap_or(first);
            tracing::debug!("a map with {smoothness:.2?} leaves {left:.3} of the variance");
            (left < 1.0 - LEAST_GAIN).then_some(smoothness)
        };
        self.banks
            .iter()
            .map(|bank| bank.takes_map.then(|| choose(bank))?)
            .collect()
    }

    /// The share of held-out variance that maps leave, for a sample of a bank's sensors.
    fn unexplained(&self, bank: &Bank, smoothness: Smoothness) -> f64 {
        const SENSORS: usize = 8;
        let stride = if self.cells.has_references {
            1
        } else {
            bank.channels.len().div_ceil(SENSORS)
        };
        let channels = Vec::from_iter(bank.channels.clone().step_by(stride));
        let score = |fold| {
            let surfaces = process::fit(&self.cells, &channels, smoothness, Some(fold));
            let mut sums = [0.0; 2];
            for &channel in &channels {
                for seen in self.cells.sensors[channel]
                    .iter()
                    .filter(|seen| seen.fold == fold)
                {
                    let at = |channel| {
                        surfaces
                            .get(&channel)
                            .map_or(0.0, |own: &Surface| own.at_cells[seen.cell])
                    };
                    let left = seen.mean - at(channel) + seen.reference.map_or(0.0, at);
                    let weight = seen.count.sqrt() / self.scales[channel].powi(2);
                    sums = [
                        sums[0] + weight * left * left,
                        sums[1] + weight * seen.mean.powi(2),
                    ];
                }
            }
            sums
        };
        let folds: Vec<_> = (0..FOLDS).into_par_iter().map(score).collect();
        let sum = |which: usize| folds.iter().map(|sums| sums[which]).sum::<f64>();
        if sum(1) > 0.0 { sum(0) / sum(1) } else { 1.0 }
    }

    /// The maps at each bank's smoothness, if any bank has one.
    pub fn draw(&self, choice: &[Option<Smoothness>]) -> Option<Maps> {
        let longest = choice
            .iter()
            .flatten()
            .map(|own| own.length)
            .reduce(f64::max)?;
        let margin = (2.0 * longest).min(WIDEST_MARGIN * self.cells.size);
        let empty = self.empty_grid(margin);
        let points = Vec::from_iter((0..empty.points()).map(|index| empty.point(index)));
        let fades = Vec::from_iter(points.iter().map(|point| self.fade(*point, margin)));
        let reach = |own: &Option<Smoothness>| {
            own.map(|own| (own, own.between(&points, &self.cells.centres)))
        };
        let reaches = Vec::from_iter(choice.iter().map(reach));
        let draw = |fold: usize| {
            let mut grid = empty.clone();

            for (bank, reach) in self.banks.iter().zip(&reaches) {
                let Some((smoothness, reach)) = reach else {
                    continue;
                };
                let channels = Vec::from_iter(bank.channels.clone());
                let surfaces = process::fit(&self.cells, &channels, *smoothness, Some(fold));
                for (channel, surface) in surfaces {
                    let tidy = |(value, fade): (&f64, &f64)| {
                        rounded(value * fade, self.scales[channel], 3)
                    };
                    let values = reach * surface.weights;
                    grid.values[channel] = values.iter().zip(&fades).map(tidy).collect();
                }
            }
            Arc::new(grid)
        };
        // No reading lies in the fold after the last.
        let mut held_out: Vec<_> = (0..=FOLDS).into_par_iter().map(draw).collect();
        let all = held_out.pop()?;
        Some(Maps { all, held_out })
    }

    /// 1 near the places that were visited, falling smoothly to 0 at `margin` from the nearest.
    /// A long correlation alone would carry a map far out, and end it in a cliff.
    fn fade(&self, point: [f64; 2], margin: f64) -> f64 {
        let squared =
            |centre: &[f64; 2]| (centre[0] - point[0]).powi(2) + (centre[1] - point[1]).powi(2);
        let nearest = self
            .cells
            .centres
            .iter()
            .map(squared)
            .fold(f64::MAX, f64::min)
            .sqrt();
        let inside = (1.5 * (1.0 - nearest / margin)).clamp(0.0, 1.0);
        inside * inside * (3.0 - 2.0 * inside)
    }

    /// A grid of square cells round the data, with a `margin`.
    fn empty_grid(&self, margin: f64) -> Grid {
        let tidy = |value: f64| rounded(value, self.cells.size, 3);
        let area = (self.cells.bounds).map(|[low, high]| [low - margin, high + margin].map(tidy));
        let sides = area.map(|[low, high]| high - low);
        let points = (MOST_VALUES / self.scales.len()).clamp(100, MOST_POINTS);
        let spacing = (sides[0] * sides[1] / points as f64)
            .sqrt()
            .max(self.cells.width);
        Grid {
            area,
            shape: sides.map(|side| (side / spacing) as usize + 2),
            values: vec![Vec::new(); self.scales.len()],
        }
    }
}
