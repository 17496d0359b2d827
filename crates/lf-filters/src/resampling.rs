//! Drawing parents in proportion to their weights (Douc, Cappé and Moulines, 2005).

use lf_models::Random;
use rand::RngExt;

use crate::Flock;

/// A resampling scheme. Each gives particle `i` an expected `N wᵢ` children, in time linear in `N`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resampling {
    /// `N` independent draws.
    Multinomial,
    /// Evenly spaced points with one random offset.
    Systematic,
    /// One draw from each of `N` equal strata.
    Stratified,
    /// `⌊N wᵢ⌋` children for sure, and independent draws for the rest.
    Residual,
}

/// Draws parents, and keeps its buffers between calls.
#[derive(Debug, Clone)]
pub struct Resampler {
    scheme: Resampling,
    /// Cumulative weights, in units of one stratum.
    edges: Vec<f64>,
    /// For each stratum, the particle that covers its chosen point.
    guide: Vec<u32>,
    bits: Vec<u32>,
    parents: Vec<u32>,
}

const UNIT: f64 = 1.0 / (1u64 << 32) as f64;

impl Resampler {
    /// A resampler that uses `scheme`.
    pub fn new(scheme: Resampling) -> Self {
        Self::with_capacity(scheme, 0)
    }

    /// With room for `particles`, since a filter may first resample long after its first step.
    fn with_capacity(scheme: Resampling, particles: usize) -> Self {
        Self {
            scheme,
            edges: Vec::with_capacity(particles),
            guide: Vec::with_capacity(particles + 1),
            bits: Vec::with_capacity(particles),
            parents: Vec::with_capacity(particles),
        }
    }

    /// Draws as many parents as there are `weights`, which need not sum to 1.
    ///
    /// A negative or NaN weight counts as 0. If none is positive, each particle is its own parent.
    #[allow(clippy::manual_clamp, reason = "`clamp` would keep NaN")]
    pub fn draw(&mut self, weights: &[f32], random: &mut Random) -> &[u32] {
        let count = weights.len();
        self.parents.clear();
        if !self.accumulate(
            weights
                .iter()
                .map(|weight| f64::from(weight.max(0.0).min(f32::MAX))),
        ) {
            self.parents.extend(0..count as u32);
            return &self.parents;
        }
        match self.scheme {
            Resampling::Systematic => {
                self.cover(random.random());
                self.parents.extend(&self.guide[..count]);
            }
            Resampling::Stratified => {
                self.search(count, random, |stratum, uniform| stratum as f64 + uniform)
            }
            Resampling::Multinomial => {
                self.search(count, random, |_, uniform| uniform * count as f64)
            }
            Resampling::Residual => self.residual(random),
        }
        &self.parents
    }

    /// As [`draw`](Self::draw), in random order, so that separately drawn targets do not pair up.
    pub fn draw_shuffled(&mut self, weights: &[f32], random: &mut Random) -> &[u32] {
        self.draw(weights, random);
        if self.scheme != Resampling::Multinomial {
            self.fill_bits(weights.len(), random);
            for (index, bits) in self.bits.iter().enumerate() {
                self.parents.swap(
                    index,
                    ((u64::from(*bits) * (index as u64 + 1)) >> 32) as usize,
                );
            }
        }
        &self.parents
    }

    fn fill_bits(&mut self, count: usize, random: &mut Random) {
        self.bits.resize(count, 0);
        random.fill(&mut self.bits[..]);
    }

    fn accumulate(&mut self, weights: impl Iterator<Item = f64>) -> bool {
        let mut total = 0.0;
        self.edges.clear();
        self.edges.extend(weights.map(|weight| {
            total += weight;
            total
        }));
        self.rescale()
    }

    /// Makes the edges end at exactly `N`, so that rounding cannot pick a particle of no weight.
    fn rescale(&mut self) -> bool {
        let (total, count) = (
            self.edges.last().copied().unwrap_or(0.0),
            self.edges.len() as f64,
        );
        let scale = count / total;
        self.edges.iter_mut().for_each(|edge| {
            *edge = if *edge < total {
                (*edge * scale).min(count)
            } else {
                count
            }
        });
        total > 0.0
    }

    /// Finds the particle that covers `k + 1 − offset`, for every `k`, without a branch.
    fn cover(&mut self, offset: f64) {
        let count = self.edges.len();
        self.guide.clear();
        self.guide.resize(count + 1, 0);
        // A particle's first point is the last one's end. A childless one is overwritten.
        for (particle, edge) in self.edges.iter().enumerate() {
            self.guide[((edge + offset) as i64 as usize).min(count)] = particle as u32 + 1;
        }
        let mut latest = 0;
        for entry in &mut self.guide {
            latest = latest.max(*entry);
            *entry = latest;
        }
    }

    /// Adds the particles under `draws` points, each found by a short walk back from the guide.
    fn search(&mut self, draws: usize, random: &mut Random, point: impl Fn(usize, f64) -> f64) {
        self.cover(0.0);
        self.bits
            .reserve(self.edges.len().saturating_sub(self.bits.len()));
        self.fill_bits(draws, random);
        for (draw, bits) in self.bits.iter().enumerate() {
            let point = point(draw, f64::from(*bits) * UNIT);
            let mut parent = self.guide[(point as usize).min(self.edges.len() - 1)] as usize;
            while parent > 0 && self.edges[parent - 1] > point {
                parent -= 1;
            }
            self.parents.push(parent as u32);
        }
    }

    fn residual(&mut self, random: &mut Random) {
        let (count, mut before, mut left) = (self.edges.len(), 0.0, 0.0);
        for (particle, edge) in self.edges.iter_mut().enumerate() {
            let share = *edge - before;
            // Rounding must not take a sure child from a share that is a whole number.
            let sure = (share + 1e-8) as usize;
            self.parents
                .extend(std::iter::repeat_n(particle as u32, sure));
            left += (share - sure as f64).max(0.0);
            (before, *edge) = (*edge, left);
        }
        self.parents.truncate(count);
        self.rescale();
        self.search(count - self.parents.len(), random, |_, uniform| {
            uniform * count as f64
        });
    }
}

/// A filter's resampling: when to do it, and giving the children their parents' values.
pub(crate) struct Breeder {
    resampler: Resampler,
    /// The share of `N` below which an effective sample size calls for resampling.
    pub threshold: f64,
    /// One padded row.
    scratch: Vec<f32>,
}

impl Breeder {
    pub fn new(particles: usize) -> Self {
        Self {
            resampler: Resampler::with_capacity(Resampling::Systematic, particles),
            threshold: 1.0 / 3.0,
            scratch: vec![0.0; lf_simd::padded(particles)],
        }
    }

    pub fn set_scheme(&mut self, scheme: Resampling) {
        self.resampler.scheme = scheme;
    }

    /// Whether a target's effective sample size calls for resampling.
    pub fn is_degenerate(&self, flock: &Flock, target: usize) -> bool {
        self.threshold >= 1.0
            || flock.effective_size(target) < self.threshold * flock.particles() as f64
    }

    /// Resamples whole particles, if the weights call for it.
    pub fn resample_if_degenerate(&mut self, flock: &mut Flock, random: &mut Random) {
        if self.is_degenerate(flock, 0) {
            self.choose(flock, 0, false, random);
            self.inherit(flock.states.all_mut());
            flock.reset_weights();
        }
    }

    /// Draws parents by a target's weights.
    pub fn choose(&mut self, flock: &Flock, target: usize, shuffled: bool, random: &mut Random) {
        if shuffled {
            self.resampler.draw_shuffled(flock.weights(target), random);
        } else {
            self.resampler.draw(flock.weights(target), random);
        }
    }

    /// Replaces each padded row of `rows` by the values of the chosen parents.
    pub fn inherit(&mut self, rows: &mut [f32]) {
        let (parents, scratch) = (&self.resampler.parents, &mut self.scratch[..]);
        for row in rows.chunks_exact_mut(scratch.len()) {
            scratch.copy_from_slice(row);
            let (children, padding) = row.split_at_mut(parents.len());
            children
                .iter_mut()
                .zip(parents)
                .for_each(|(child, &parent)| *child = scratch[parent as usize]);
            padding.fill(children[0]);
        }
    }
}
