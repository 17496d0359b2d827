//! What the fit says of readings and targets, for grouping them and for judging a track.

use lf_simd::dense;

use super::{Likelihood, Linearisation};

/// Sums over the readings that notice one target, in noise standard deviations.
#[derive(Debug, Clone, Copy, Default)]
pub struct Footprint {
    /// Their squared slopes.
    pub steepness: f64,
    /// Their variance over the target's cloud: the part that the slopes explain.
    pub explained: f64,
    /// The rest of that variance.
    pub bending: f64,
    /// The log-likelihood that the target adds to the frame, if the sensor is additive.
    pub support: f64,
}

impl Linearisation {
    /// Reports pairs of targets that share a reading, with the product of their shares of its
    /// variance: roughly the squared correlation that the reading creates between them.
    pub fn couplings(&mut self, least: f64, mut report: impl FnMut(f64, usize, usize)) {
        self.strongest.clear();
        self.strongest.resize(self.variances.len(), [(0.0, 0); 2]);
        for target in 0..self.starts.len() - 1 {
            for index in self.span(target) {
                let link = &self.links[index];
                let entry = ((link.explained + link.bending) as f32, target as u32);
                if f64::from(entry.0) > least {
                    let strongest = &mut self.strongest[self.slots[index]];
                    if entry.0 > strongest[0].0 {
                        *strongest = [entry, strongest[0]];
                    } else if entry.0 > strongest[1].0 {
                        strongest[1] = entry;
                    }
                }
            }
        }
        for ([first, second], variance) in self.strongest.iter().zip(&self.variances) {
            let product = f64::from(first.0) * f64::from(second.0);
            if product > least * variance * variance {
                report(
                    product / (variance * variance),
                    first.1 as usize,
                    second.1 as usize,
                );
            }
        }
    }

    /// A reading's residual at the mean prediction, and that residual's variance.
    #[inline]
    pub fn innovation(&self, likelihood: &Likelihood, slot: usize) -> (f64, f64) {
        let unused = if likelihood.uses(slot) {
            0.0
        } else {
            likelihood.raw[slot]
        };
        (self.innovations[slot] + unused, self.variances[slot])
    }

    /// What the readings make of one target.
    #[inline]
    pub fn footprint(&self, likelihood: &Likelihood, target: usize) -> Footprint {
        let span = self.span(target);
        let slopes = &self.slopes[span.start * self.axes..span.end * self.axes];
        let mut footprint = Footprint {
            steepness: dense::dot(slopes, slopes),
            ..Footprint::default()
        };
        for index in self.span(target) {
            let (slot, link) = (self.slots[index], &self.links[index]);
            footprint.explained += link.explained;
            footprint.bending += link.bending;
            if link.signal != 0.0 && likelihood.raw[slot].abs() < 1e6 {
                let (innovation, variance) = self.innovation(likelihood, slot);
                footprint.support += link.signal * (innovation + link.signal / 2.0) / variance;
            }
        }
        footprint
    }
}
