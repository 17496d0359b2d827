//! The residuals of one pass over the runs, and what they say about each sensor's errors.

use lf_models::Reading;
use rayon::prelude::*;

use super::statistics::{self, FIT_DOF, mean, median};
use crate::blueprint::Bank;

/// Errors that go with the place are compared among this many regions, as a power of two.
const REGION_CUTS: usize = 3;
/// A sensor with fewer readings is judged by the others of its bank.
const FEWEST_READINGS: usize = 12;
/// Noise is measured on at most this many of a sensor's readings.
const MOST_READINGS: usize = 1_500;

/// Where a frame was taken.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spot {
    /// The first target's `x` and `y`.
    pub place: [f64; 2],
    pub fold: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Miss {
    pub value: f64,
    spot: u32,
    /// The reference's channel plus one, or 0.
    reference: u32,
}

impl Miss {
    pub fn spot(&self) -> usize {
        self.spot as usize
    }

    pub fn reference(&self) -> Option<usize> {
        (self.reference as usize).checked_sub(1)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Misses {
    pub spots: Vec<Spot>,
    /// Each sensor's, in the order of time.
    pub sensors: Vec<Vec<Miss>>,
    /// Whether every frame had one target, so that a residual belongs to one place.
    pub is_of_one_target: bool,
}

/// How much each sensor's readings count.
#[derive(Debug, Clone)]
pub(crate) struct Errors {
    /// The Student-t scale, at [`FIT_DOF`].
    pub scale: Vec<f64>,
    /// How many readings are worth one independent one.
    pub redundancy: Vec<f64>,
}

impl Errors {
    /// Whether readings would count about as much by `other`.
    pub fn is_like(&self, other: &Self) -> bool {
        let variance = |own: &Self, c: usize| own.scale[c].powi(2) * own.redundancy[c];
        let change = |channel| {
            (variance(self, channel) / variance(other, channel))
                .ln()
                .abs()
        };
        mean((0..self.scale.len()).map(change)) < 0.15
    }

    /// Moves each scale this `share` of the way to its bank's. A track leans towards a sensor that
    /// it trusts, whose residuals then shrink, and without truth nothing else stops that.
    pub fn pool(&mut self, banks: &[Bank], usual: &[f64], share: f64) {
        for bank in banks {
            let channels = || bank.channels.clone();
            let common = mean(channels().map(|c| (self.scale[c] / usual[c]).ln())).exp();
            channels()
                .for_each(|c| self.scale[c] *= (common * usual[c] / self.scale[c]).powf(share));
        }
    }
}

impl Misses {
    pub fn new(sensors: usize) -> Self {
        Self {
            spots: Vec::new(),
            sensors: vec![Vec::new(); sensors],
            is_of_one_target: true,
        }
    }

    /// Adds a residual at the last spot.
    pub fn push(&mut self, reading: &Reading, value: f64) {
        self.sensors[reading.channel].push(Miss {
            value,
            spot: self.spots.len() as u32 - 1,
            reference: reading.reference.map_or(0, |channel| channel as u32 + 1),
        });
    }

    pub fn append(&mut self, later: Self) {
        let before = self.spots.len() as u32;
        self.is_of_one_target &= later.is_of_one_target;
        self.spots.extend(later.spots);
        for (own, later) in self.sensors.iter_mut().zip(later.sensors) {
            own.extend(later.into_iter().map(|miss| Miss {
                spot: miss.spot + before,
                ..miss
            }));
        }
    }

    /// An even sample of a sensor's residuals, unless it has too few.
    pub fn sample(&self, channel: usize) -> Option<Vec<f64>> {
        let misses = &self.sensors[channel];
        let sample = misses.iter().step_by(misses.len() / MOST_READINGS + 1);
        (misses.len() >= FEWEST_READINGS).then(|| sample.map(|miss| miss.value).collect())
    }

    /// Each sensor's scale at its `dof`. Sensors of a bank are taken to differ from their `usual`
    /// scales by one factor, as far as their readings do not show otherwise.
    pub fn scales(&self, banks: &[Bank], usual: &[f64], dof: &[f64]) -> Vec<f64> {
        let measure = |channel: usize| {
            let sample = self.sample(channel)?;
            let ratio = statistics::scale(&sample, dof[channel]) / usual[channel];
            Some((ratio.max(1e-3).ln(), 1.0 / sample.len() as f64))
        };
        let measured: Vec<_> = (0..usual.len()).into_par_iter().map(measure).collect();
        let mut scales = usual.to_vec();
        for bank in banks {
            let known = || measured[bank.channels.clone()].iter().flatten();
            let middle = median(known().map(|(ratio, _)| *ratio)).unwrap_or(0.0);
            let excess = known().map(|(ratio, doubt)| (ratio - middle).powi(2) - 1.5 * doubt);
            let spread = mean(excess).max(0.0);
            for channel in bank.channels.clone() {
                let own = measured[channel].map_or(0.0, |(ratio, doubt)| {
                    (ratio - middle) * spread / (spread + doubt)
                });
                scales[channel] *= (middle + own).exp();
            }
        }
        scales
    }

    /// A sensor's residuals as a robust fit feels them: bounded, and about their mean.
    pub fn pulls(&self, channel: usize, scale: f64) -> Vec<f64> {
        let pull = |miss: &Miss| {
            let size = miss.value / scale;
            size * statistics::weight(size * size, FIT_DOF)
        };
        let mut pulls = Vec::from_iter(self.sensors[channel].iter().map(pull));
        let middle = mean(pulls.iter().copied());
        pulls.iter_mut().for_each(|pull| *pull -= middle);
        pulls
    }

    /// Errors repeat over time, and also whenever the target comes back to a place. A second
    /// lap then tells little, however long after the first it comes.
    pub fn errors(&self, banks: &[Bank], usual: &[f64]) -> Errors {
        let scale = self.scales(banks, usual, &vec![FIT_DOF; usual.len()]);
        let regions = self.regions();
        let measure = |channel: usize| {
            let pulls = self.pulls(channel, scale[channel]);
            let mut sums = [0.0; 1 << REGION_CUTS];
            for (miss, pull) in self.sensors[channel].iter().zip(&pulls) {
                sums[regions[miss.spot()]] += pull;
            }
            let power = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
            let by_place = power(&sums) / power(&pulls).max(f64::MIN_POSITIVE);
            (pulls.len() >= FEWEST_READINGS).then(|| [statistics::redundancy(&pulls), by_place])
        };
        let measured: Vec<_> = (0..usual.len()).into_par_iter().map(measure).collect();
        let mut redundancy = vec![1.0; usual.len()];
        for bank in banks {
            let known = || measured[bank.channels.clone()].iter().flatten();
            let [by_time, by_place] = [0, 1].map(|kind| mean(known().map(|both| both[kind])));
            redundancy[bank.channels.clone()].fill(by_time.max(by_place).max(1.0));
        }
        Errors { scale, redundancy }
    }

    /// The region of each spot. Regions hold equally many, and come of halving the longer side.
    fn regions(&self) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.spots.len());
        let mut parts = vec![&mut order[..]];
        for _ in 0..REGION_CUTS {
            parts = parts
                .into_iter()
                .flat_map(|part| self.halve(part))
                .collect();
        }
        let mut regions = vec![0; self.spots.len()];
        for (region, part) in parts.into_iter().enumerate() {
            part.iter().for_each(|spot| regions[*spot] = region);
        }
        regions
    }

    fn halve<'a>(&self, part: &'a mut [usize]) -> [&'a mut [usize]; 2] {
        let [x, y] = bounds(part.iter().map(|spot| self.spots[*spot].place));
        let axis = usize::from(y[1] - y[0] > x[1] - x[0]);
        let along = |spot: &usize| self.spots[*spot].place[axis];
        let middle = part.len() / 2;
        if middle > 0 {
            part.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)));
        }
        part.split_at_mut(middle).into()
    }
}

/// `[low, high]` along each axis.
pub(crate) fn bounds<const N: usize>(points: impl Iterator<Item = [f64; N]>) -> [[f64; 2]; N] {
    let mut bounds = [[f64::INFINITY, f64::NEG_INFINITY]; N];
    for point in points {
        for ([low, high], value) in bounds.iter_mut().zip(point) {
            (*low, *high) = (low.min(value), high.max(value));
        }
    }
    bounds
}
