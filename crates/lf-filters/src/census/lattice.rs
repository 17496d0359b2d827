//! Points all over the field, each with the signal that a target there would give.

use std::ops::Range;

use super::signal::Signal;
use super::spacing;
use crate::{Belief, Error};

/// The points of a tile, which share one list of channels. They fill one vector.
pub(super) const TILE: usize = 16;
/// A tile keeps the fewest channels that hold this share of its points' energy.
const KEPT_ENERGY: f64 = 0.97;
/// A point whose squared signal is less, in noise variances, is not watched.
const FAINTEST: f32 = 0.05;
/// The most channels of all tiles together: 256 MB of signals.
const MOST_ROWS: usize = 4_000_000;

/// The lattice's points along one position component.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    pub component: usize,
    pub bounds: [f64; 2],
    pub spacing: f64,
    tiles: usize,
    /// The points along one tile.
    side: usize,
}

/// What sets off a look at some tiles: a residual on one channel outside `quiet`.
#[derive(Debug, Clone)]
pub(super) struct Watch {
    pub quiet: [f64; 2],
    pub tiles: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Lattice {
    pub axes: Vec<Axis>,
    /// One for each channel.
    pub watches: Vec<Watch>,
    /// Where each tile's rows begin, and where the last one's end.
    starts: Vec<usize>,
    channels: Vec<usize>,
    /// In noise deviations.
    signals: Vec<[f32; TILE]>,
}

impl Lattice {
    /// Covers `area` with targets whose other components are those of `typical`.
    pub fn new(signal: &Signal, area: &[[f64; 2]], typical: &[f64]) -> Result<Self, Error> {
        let sides: &[usize] = match area.len() {
            1 => &[16],
            2 => &[4, 4],
            3 => &[4, 2, 2],
            axes => {
                return Err(Error::Unfit(format!(
                    "targets can be searched for along up to three position components, not {axes}"
                )));
            }
        };
        let steps = spacing::resolution(signal, area, typical)?;
        let axis = |index: usize| {
            let (bounds, side) = (area[index], sides[index]);
            let tiles = ((bounds[1] - bounds[0]) / steps[index] / side as f64).ceil();
            Axis {
                component: signal.model.positions()[index],
                bounds,
                spacing: (bounds[1] - bounds[0]) / tiles / side as f64,
                tiles: tiles as usize,
                side,
            }
        };
        let unwatched = Watch {
            quiet: [f64::NEG_INFINITY, f64::INFINITY],
            tiles: Vec::new(),
        };
        let mut lattice = Self {
            axes: (0..area.len()).map(axis).collect(),
            watches: vec![unwatched; signal.model.frame_size()],
            starts: vec![0],
            channels: Vec::new(),
            signals: Vec::new(),
        };
        let tiles = lattice.axes.iter().map(|axis| axis.tiles);
        let tiles = tiles.fold(1, usize::saturating_mul);
        for tile in 0..tiles {
            if tiles.max(lattice.channels.len()) > MOST_ROWS {
                return Err(Error::Unfit(
                    "the area is too large to search at the detail that these sensors resolve"
                        .into(),
                ));
            }
            lattice.add_tile(signal, typical, tile);
        }
        Ok(lattice)
    }

    fn add_tile(&mut self, signal: &Signal, typical: &[f64], tile: usize) {
        let mut state = typical.to_vec();
        let mut states = vec![0.0; state.len() * TILE];
        for point in 0..TILE {
            self.locate(tile, point, &mut state);
            for (row, value) in states.chunks_exact_mut(TILE).zip(&state) {
                row[point] = *value;
            }
        }
        let diagonal = self.axes.iter().map(|axis| axis.spacing * axis.side as f64);
        let channels = signal.near(&state, diagonal.fold(0.0, f64::hypot));
        let mut signals = vec![0.0; channels.len() * TILE];
        signal.of_rows(&channels, &states, &mut signals);
        let rows = signals.as_chunks::<TILE>().0;
        for row in loudest(rows) {
            self.channels.push(channels[row]);
            self.signals.push(rows[row].map(|value| value as f32));
        }
        self.starts.push(self.channels.len());
        (0..TILE).for_each(|point| self.watch(tile, point));
    }

    /// A point is worth a look when its loudest channel, taken alone, speaks for a target there.
    fn watch(&mut self, tile: usize, point: usize) {
        let heard = self.tile(tile).map(|(channel, row)| (channel, row[point]));
        let loudest = heard.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let Some((channel, value)) = loudest.filter(|(_, value)| value * value > FAINTEST) else {
            return;
        };
        let (watch, half) = (&mut self.watches[channel], f64::from(value) / 2.0);
        let [low, high] = &mut watch.quiet;
        if half > 0.0 {
            *high = high.min(half);
        } else {
            *low = low.max(half);
        }
        if watch.tiles.last() != Some(&tile) {
            watch.tiles.push(tile);
        }
    }

    /// The strongest signal of any point on any channel.
    pub fn strongest(&self) -> f64 {
        let signals = self.signals.as_flattened().iter();
        signals
            .fold(0.0, |most, signal| signal.abs().max(most))
            .into()
    }

    fn rows(&self, tile: usize) -> Range<usize> {
        self.starts[tile]..self.starts[tile + 1]
    }

    /// The channels that hear a tile.
    pub fn channels(&self, tile: usize) -> &[usize] {
        &self.channels[self.rows(tile)]
    }

    /// Each of those channels, with the signal of each point.
    pub fn tile(&self, tile: usize) -> impl Iterator<Item = (usize, &[f32; TILE])> {
        let channels = self.channels(tile).iter().copied();
        channels.zip(&self.signals[self.rows(tile)])
    }

    /// Writes a point's position into `state`.
    pub fn locate(&self, mut tile: usize, mut point: usize, state: &mut [f64]) {
        for axis in &self.axes {
            let index = tile % axis.tiles * axis.side + point % axis.side;
            state[axis.component] = axis.bounds[0] + (index as f64 + 0.5) * axis.spacing;
            (tile, point) = (tile / axis.tiles, point / axis.side);
        }
    }

    /// The tile and point nearest to `state`.
    pub fn nearest(&self, state: &[f64]) -> (usize, usize) {
        self.nearest_shifted(state, |_| 0.0)
    }

    /// The same after a `shift` of so many spacings along each axis.
    pub fn nearest_shifted(&self, state: &[f64], shift: impl Fn(usize) -> f64) -> (usize, usize) {
        let axes = self.axes.iter().enumerate().rev();
        axes.fold((0, 0), |(tile, point), (number, axis)| {
            let index =
                ((state[axis.component] - axis.bounds[0]) / axis.spacing + shift(number)) as usize;
            let index = index.min(axis.tiles * axis.side - 1);
            (
                tile * axis.tiles + index / axis.side,
                point * axis.side + index % axis.side,
            )
        })
    }

    /// The square of the distance between two states, in spacings.
    pub fn separation(&self, a: &[f64], b: &[f64]) -> f64 {
        let along = |axis: &Axis| (a[axis.component] - b[axis.component]) / axis.spacing;
        self.axes.iter().map(|axis| along(axis).powi(2)).sum()
    }
}

impl Axis {
    pub fn holds(&self, at: f64) -> bool {
        (self.bounds[0]..=self.bounds[1]).contains(&at)
    }

    /// How far `state` is outside the area along this axis.
    pub fn beyond(&self, state: &[f64]) -> f64 {
        let at = state[self.component];
        (self.bounds[0] - at).max(at - self.bounds[1]).max(0.0)
    }

    /// A target's variance along this axis.
    pub fn variance(&self, belief: &Belief, target: usize) -> f64 {
        belief.covariance(target)[self.component * (belief.state_size() + 1)]
    }
}

/// The rows that hold most of the energy, counting each point alike however loud it is.
fn loudest(rows: &[[f64; TILE]]) -> Vec<usize> {
    let energy = |point: usize| rows.iter().map(|row| row[point].powi(2)).sum::<f64>();
    let energies: [f64; TILE] = std::array::from_fn(|point| energy(point).max(FAINTEST.into()));
    let share = |row: &[f64; TILE]| row.iter().zip(energies).map(|(s, all)| s * s / all).sum();
    let shares: Vec<f64> = rows.iter().map(share).collect();
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let mut wanted = KEPT_ENERGY * shares.iter().sum::<f64>();
    order.retain(|&row| {
        let needed = wanted > 0.0;
        wanted -= shares[row];
        needed
    });
    order.sort_unstable();
    order
}
