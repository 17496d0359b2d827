//! The log-likelihood of rows of particles.

use lf_simd::{Aligned, dense, math, one_vector_a_turn, ops, widest};

use super::probe::{Pivot, Probe};
use super::{Particles, Residuals};
use crate::batch::LANES;

/// The most values that one block of particles gives a target, so that they stay in the cache.
const BLOCK: usize = 8_192;
const WIDEST: usize = 1_024;
/// Student-t terms are multiplied up this many at a time, and then take one logarithm.
const FACTORS: usize = 8;
const UNSEEN: usize = usize::MAX;

/// The memory in which particles are weighed.
#[derive(Debug, Clone)]
pub(super) struct Scales {
    /// The slots that notice each part of the group, part after part, and where each part's end.
    pub slots: Vec<usize>,
    ends: Vec<usize>,
    /// For each channel, `false` between uses.
    pub marks: Vec<bool>,
    /// For each slot, the parts that have yet to add to it, and its row in `sums` if it has one.
    waiting: Vec<(usize, usize)>,
    /// The changes so far in the readings that several targets share, and the rows that are free.
    sums: Aligned,
    free: Vec<usize>,
    total: Total,
}

/// A running sum of log-densities, for each particle of a block.
#[derive(Debug, Clone, Default)]
struct Total {
    logs: Aligned,
    width: usize,
    /// The sums of the blocks that are done.
    done: Vec<f64>,
    /// A product of Student-t terms that is not yet in `logs`, their number and their `ν`.
    product: Aligned,
    factors: usize,
    dof: f64,
}

impl Scales {
    pub fn new(channels: usize, targets: usize) -> Self {
        Self {
            slots: Vec::with_capacity(channels + targets * channels.min(256)),
            ends: Vec::with_capacity(targets),
            marks: vec![false; channels],
            waiting: Vec::with_capacity(channels),
            sums: Aligned::default(),
            free: Vec::with_capacity(channels),
            total: Total::default(),
        }
    }

    /// See [`Likelihood::add`](super::Likelihood::add). `near` lists the slots that notice a target.
    pub fn add(
        &mut self,
        probe: &mut Probe,
        group: &[usize],
        near: impl Fn(&Probe, usize, &mut Vec<usize>),
        particles: Particles,
        residuals: &Residuals,
        out: &mut [f32],
    ) {
        // Signals that add up are found a target at a time, each on the sensors near it.
        let part = if probe.is_additive() { 1 } else { group.len() };
        let most = self.list_slots(probe, group.chunks(part), near, residuals);
        if most == 0 {
            return;
        }
        let count = particles.rows.width();
        let block = (BLOCK / most).clamp(LANES, WIDEST) / LANES * LANES - 1;
        self.reserve(probe, count);
        self.total.done.clear();
        for first in (0..count).step_by(block) {
            let lanes = first..count.min(first + block);
            self.add_block(probe, group.chunks(part), particles, lanes, residuals);
        }
        self.total.write(out);
    }

    /// Fills `slots` and `ends`, and gives the most slots that one part has.
    fn list_slots<'a>(
        &mut self,
        probe: &Probe,
        parts: impl Iterator<Item = &'a [usize]>,
        near: impl Fn(&Probe, usize, &mut Vec<usize>),
        residuals: &Residuals,
    ) -> usize {
        self.slots.clear();
        self.ends.clear();
        let (mut most, all_used) = (0, residuals.discards == 0);
        for part in parts {
            let first = self.slots.len();
            near(probe, part[0], &mut self.slots);
            if !(all_used || probe.frame.is_correlated()) {
                let mut end = first;
                for index in first..self.slots.len() {
                    self.slots[end] = self.slots[index];
                    end += usize::from(residuals.precisions[self.slots[end]] > 0.0);
                }
                self.slots.truncate(end);
            }
            most = most.max(self.slots.len() - first);
            self.ends.push(self.slots.len());
        }
        most
    }

    /// Takes at once the room that later frames could need, unless that is a great deal.
    fn reserve(&mut self, probe: &mut Probe, particles: usize) {
        let (width, channels) = ((particles + LANES).min(WIDEST), self.marks.len());
        probe.reserve(channels.min(BLOCK / width + 1), width);
        if probe.is_additive() && probe.targets() > 1 {
            self.sums.grow(channels.min(512) * width);
        }
    }

    fn add_block<'a>(
        &mut self,
        probe: &mut Probe,
        parts: impl ExactSizeIterator<Item = &'a [usize]>,
        particles: Particles,
        lanes: std::ops::Range<usize>,
        residuals: &Residuals,
    ) {
        let width = (lanes.len() + 1).next_multiple_of(LANES);
        let shares = parts.len() > 1;
        if shares {
            self.waiting.resize(probe.frame.len(), (0, UNSEEN));
            self.slots
                .iter()
                .for_each(|&slot| self.waiting[slot].0 += 1);
            self.free.clear();
        }
        self.total.begin(width);
        let (size, mut first, mut rows_in_use) = (probe.model.state_size(), 0, 0);
        let to_particles = |target: usize, _, component: usize, out: &mut [f64]| {
            let row = target * size + component;
            ops::widen(
                particles.origin[row],
                &particles.rows.row(row)[lanes.clone()],
                out,
            );
        };
        for (index, part) in parts.enumerate() {
            let slots = first..self.ends[index];
            first = slots.end;
            probe.changes(
                part,
                &self.slots[slots.clone()],
                width,
                Pivot::Reading,
                to_particles,
            );
            widest(
                #[inline(always)]
                || self.gather(probe, slots, shares, &mut rows_in_use, residuals),
            );
        }
        widest(
            #[inline(always)]
            || self.total.end(lanes.len()),
        );
    }

    /// Takes in one part's changes. A reading is weighed once every part has added to it.
    #[inline(always)]
    fn gather(
        &mut self,
        probe: &Probe,
        slots: std::ops::Range<usize>,
        shares: bool,
        rows_in_use: &mut usize,
        residuals: &Residuals,
    ) {
        let width = self.total.width;
        for (index, &slot) in self.slots[slots].iter().enumerate() {
            let (mut row, mut gain) = (&probe.rows[index * width..][..width], probe.gains[index]);
            if shares && self.waiting[slot] != (1, UNSEEN) {
                let (waiting, place) = &mut self.waiting[slot];
                *waiting -= 1;
                if *place == UNSEEN {
                    *place = self.free.pop().unwrap_or(*rows_in_use);
                    *rows_in_use = (*rows_in_use).max(*place + 1);
                    self.sums.grow(*rows_in_use * width);
                    each(&mut self.sums[*place * width..][..width], row, |_, own| {
                        gain * own
                    });
                    continue;
                }
                let sums = &mut self.sums[*place * width..][..width];
                each(sums, row, |sum, own| sum + gain * own);
                if *waiting > 0 {
                    continue;
                }
                self.free.push(*place);
                (row, gain) = (sums, 1.0);
            }
            if shares {
                self.waiting[slot] = (0, UNSEEN);
            }
            if residuals.precisions[slot] > 0.0 {
                let base = residuals.values[slot] + gain * row[width - 1];
                let dof = probe.frame.dofs[slot];
                self.total
                    .add(row, base, gain, residuals.precisions[slot], dof);
            }
        }
    }
}

/// `out[i] = merge(out[i], row[i])`, on whole vectors.
#[inline(always)]
fn each(out: &mut [f64], row: &[f64], merge: impl Fn(f64, f64) -> f64) {
    let vectors = out.as_chunks_mut::<LANES>().0.iter_mut();
    for (out, &row) in vectors.zip(row.as_chunks::<LANES>().0) {
        one_vector_a_turn();
        let mut values = *out;
        for lane in 0..LANES {
            values[lane] = merge(values[lane], row[lane]);
        }
        *out = values;
    }
}

impl Total {
    /// Opens a block of `width` lanes.
    fn begin(&mut self, width: usize) {
        self.width = width;
        self.logs.grow(width);
        self.product.grow(width);
        self.logs[..width].fill(0.0);
    }

    /// Adds the log-density of the residuals `base − gain · row`.
    #[inline(always)]
    fn add(&mut self, row: &[f64], base: f64, gain: f64, precision: f64, dof: f64) {
        if dof.is_infinite() {
            let scale = -0.5 * precision;
            return each(&mut self.logs, row, |log, value| {
                log + scale * (base - gain * value).powi(2)
            });
        }
        if self.factors == FACTORS || dof != self.dof {
            self.take_logarithm();
        }
        let (scale, first) = (precision / dof, self.factors == 0);
        each(&mut self.product, row, |product, value| {
            (if first { 1.0 } else { product }) * (1.0 + scale * (base - gain * value).powi(2))
        });
        (self.factors, self.dof) = (self.factors + 1, dof);
    }

    #[inline(always)]
    fn take_logarithm(&mut self) {
        if std::mem::take(&mut self.factors) > 0 {
            let scale = -0.5 * (self.dof + 1.0);
            each(
                &mut self.logs[..self.width],
                &self.product,
                #[inline(always)]
                |log, product| log + scale * math::ln(product),
            );
        }
    }

    /// Closes the block, of whose lanes `particles` count.
    #[inline(always)]
    fn end(&mut self, particles: usize) {
        self.take_logarithm();
        self.done.extend_from_slice(&self.logs[..particles]);
    }

    /// Adds the logs to `out`, less the largest, which keeps their digits in `f32`.
    fn write(&self, out: &mut [f32]) {
        widest(
            #[inline(always)]
            || {
                let top = dense::fold(
                    &self.done,
                    -1e300,
                    |top, log| if log > top { log } else { top },
                );
                for (out, log) in out.iter_mut().zip(&self.done) {
                    // NaN, from a state where the sensor is undefined, becomes no weight.
                    let log = log - top;
                    *out += if log > -1e30 { log as f32 } else { -1e30 };
                }
            },
        );
    }
}

/// Lists the slots that notice any of a target's `particles`.
pub(super) fn near_particles(particles: Particles) -> impl Fn(&Probe, usize, &mut Vec<usize>) {
    move |probe, target, slots| {
        let reach = probe
            .is_additive()
            .then(|| farthest(probe, target, particles));
        probe.near(target, reach.unwrap_or_default(), slots);
    }
}

/// The largest distance of a target's particles from its anchor, over the observed components.
fn farthest(probe: &Probe, target: usize, particles: Particles) -> f64 {
    let first = target * probe.model.state_size();
    let rows = probe.model.observed().iter().map(|component| {
        let row = first + component;
        let centre = probe.anchors[row] - particles.origin[row];
        (particles.rows.values(row), centre as f32)
    });
    ops::farthest(rows).into()
}
