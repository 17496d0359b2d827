//! The mean and covariance of every target, with the covariance between targets of one group.

use lf_simd::dense;

use crate::{Dynamics, Flock};

/// Each group keeps a triangle of `d × d` tiles, one for each pair of its members.
#[derive(Debug, Clone, Default)]
pub(crate) struct Gaussians {
    size: usize,
    pub means: Vec<f64>,
    tiles: Vec<f64>,
    seats: Vec<Seat>,
}

/// A target's place in its group, whose members are in rising order.
#[derive(Debug, Clone, Copy)]
struct Seat {
    /// The group's first tile.
    first: usize,
    rank: usize,
    /// The member before it. The first member names itself.
    previous: usize,
}

impl Seat {
    #[inline]
    fn tile_with(self, rank: usize) -> usize {
        self.first + self.rank * (self.rank + 1) / 2 + rank
    }
}

impl Gaussians {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            ..Self::default()
        }
    }

    /// Sets aside room for `targets` targets in groups of up to `largest`.
    pub fn reserve(&mut self, targets: usize, largest: usize) {
        let values = targets * (largest + 2) / 2 * self.size * self.size;
        self.tiles
            .reserve_exact(values.saturating_sub(self.tiles.len()));
        self.seats
            .reserve_exact(targets.saturating_sub(self.seats.len()));
    }

    #[inline]
    pub fn targets(&self) -> usize {
        self.seats.len()
    }

    #[inline]
    pub fn mean(&self, target: usize) -> &[f64] {
        &self.means[target * self.size..][..self.size]
    }

    #[inline]
    pub fn covariance(&self, target: usize) -> &[f64] {
        &self.tiles[self.span(target, target)]
    }

    #[inline]
    pub fn covariance_mut(&mut self, target: usize) -> &mut [f64] {
        self.tile_mut(target, target)
    }

    /// Whether two targets are in one group. If not, they are taken to be independent.
    #[inline]
    pub fn together(&self, a: usize, b: usize) -> bool {
        self.seats[a].first == self.seats[b].first
    }

    /// A number that only the members of a target's group share.
    pub fn group(&self, target: usize) -> usize {
        self.seats[target].first
    }

    /// The covariance of `a` with `b ≤ a`, which are [together](Self::together).
    #[inline]
    pub fn tile(&self, a: usize, b: usize) -> &[f64] {
        &self.tiles[self.span(a, b)]
    }

    #[inline]
    pub fn tile_mut(&mut self, a: usize, b: usize) -> &mut [f64] {
        let span = self.span(a, b);
        &mut self.tiles[span]
    }

    #[inline]
    fn span(&self, a: usize, b: usize) -> std::ops::Range<usize> {
        let (tile, area) = (
            self.seats[a].tile_with(self.seats[b].rank),
            self.size * self.size,
        );
        tile * area..(tile + 1) * area
    }

    /// Visits the tile of `target` with each earlier member of its group.
    #[inline]
    fn each_earlier(&mut self, target: usize, mut visit: impl FnMut(usize, &mut [f64])) {
        let mut other = target;
        for _ in 0..self.seats[target].rank {
            other = self.seats[other].previous;
            visit(other, self.tile_mut(target, other));
        }
    }

    /// Brings a lone target's values into the cache.
    #[inline]
    pub fn fetch(&self) {
        let tiles = [0, 8, 15].map(|index| self.tiles.get(index).copied());
        std::hint::black_box((
            tiles,
            self.means.first().copied(),
            self.seats.first().copied(),
        ));
    }

    pub fn is_finite(&self) -> bool {
        let zero = |values: &[f64]| dense::fold(values, 0.0, |sum, value| sum + value * 0.0);
        zero(&self.means) + zero(&self.tiles) == 0.0
    }

    /// Makes `target` independent of the rest, with these moments. One past the last adds it.
    pub fn set(&mut self, target: usize, mean: &[f64], covariance: &[f64]) {
        if target == self.targets() {
            self.seats.push(Seat {
                first: self.tiles.len() / covariance.len(),
                rank: 0,
                previous: target,
            });
            self.means.extend(mean);
            self.tiles.extend(covariance);
            return;
        }
        for other in 0..self.targets() {
            if self.together(target, other) {
                self.tile_mut(target.max(other), target.min(other))
                    .fill(0.0);
            }
        }
        self.means[target * self.size..][..self.size].copy_from_slice(mean);
        self.covariance_mut(target).copy_from_slice(covariance);
    }

    /// Removes `target`. Later ones move down by one.
    pub fn remove(&mut self, target: usize) {
        let mut members = 0;
        // Last tile first, so that the earlier ones stay where their seats say.
        for other in (0..self.targets()).rev() {
            if self.together(target, other) {
                self.tiles
                    .drain(self.span(target.max(other), target.min(other)));
                members += 1;
            }
        }
        self.means
            .drain(target * self.size..(target + 1) * self.size);
        let gone = self.seats.remove(target);
        for (index, seat) in self.seats.iter_mut().enumerate() {
            seat.rank -= usize::from(seat.first == gone.first && seat.rank > gone.rank);
            seat.first -= if seat.first > gone.first { members } else { 0 };
            seat.previous = match seat.previous {
                _ if seat.rank == 0 => index,
                previous if previous == target => gone.previous,
                previous => previous - usize::from(previous > target),
            };
        }
    }

    /// Takes up new `groups`. Targets that part lose their covariance.
    pub fn regroup<'a>(
        &mut self,
        groups: impl Iterator<Item = &'a [usize]> + Clone,
        spare: &mut Self,
    ) {
        let stays = |group: &[usize]| {
            let same = |(rank, &own): (usize, &usize)| {
                self.seats[own].rank == rank && self.together(own, group[0])
            };
            group.iter().enumerate().all(same)
        };
        if groups.clone().all(stays) {
            return;
        }
        spare.tiles.clear();
        spare.seats.clone_from(&self.seats);
        let area = self.size * self.size;
        for group in groups {
            let first = spare.tiles.len() / area;
            for (rank, &target) in group.iter().enumerate() {
                let previous = group[rank.saturating_sub(1)];
                spare.seats[target] = Seat {
                    first,
                    rank,
                    previous,
                };
                for &other in &group[..=rank] {
                    if self.together(target, other) {
                        spare.tiles.extend(self.tile(target, other));
                    } else {
                        spare.tiles.resize(spare.tiles.len() + area, 0.0);
                    }
                }
            }
        }
        self.tiles.clone_from(&spare.tiles);
        self.seats.clone_from(&spare.seats);
    }

    /// `x ← f(x)` and `P ← F P Fᵀ + Q`. `slopes` is room for each target's `F`.
    pub fn predict(&mut self, dynamics: &mut Dynamics, slopes: &mut Vec<f64>) {
        let (size, area) = (self.size, self.size * self.size);
        slopes.clear();
        for target in 0..self.targets() {
            dynamics.move_mean(&mut self.means[target * size..][..size]);
            dynamics.move_covariance(self.covariance_mut(target));
            if self.targets() > 1 {
                slopes.extend(dynamics.slope());
                self.each_earlier(target, |other, tile| {
                    dynamics.move_cross_covariance(tile, &slopes[other * area..][..area]);
                });
            }
        }
    }

    /// Takes its moments from `flock`, and keeps its groups.
    pub fn absorb(&mut self, flock: &Flock) {
        let (size, mut means) = (self.size, std::mem::take(&mut self.means));
        for target in 0..self.targets() {
            flock.mean(target, &mut means[target * size..][..size]);
            let mean = |target: usize| &means[target * size..][..size];
            flock.covariance(target, mean(target), self.covariance_mut(target));
            self.each_earlier(target, |other, tile| {
                flock.cross_covariance([target, other], [mean(target), mean(other)], tile);
            });
        }
        self.means = means;
    }

    /// Writes the covariance of all targets' joint state, row after row.
    pub fn write_dense(&self, out: &mut Vec<f64>) {
        let (size, total) = (self.size, self.means.len());
        dense::zeros(out, total * total);
        for a in 0..self.targets() {
            for b in (0..=a).filter(|&b| self.together(a, b)) {
                for (i, values) in self.tile(a, b).chunks_exact(size).enumerate() {
                    for (j, &value) in values.iter().enumerate() {
                        let (row, column) = (a * size + i, b * size + j);
                        (out[row * total + column], out[column * total + row]) = (value, value);
                    }
                }
            }
        }
    }
}
