//! The slope and Gauss-Newton curvature of the log-likelihood at the anchors.
//!
//! They come from central differences (Nørgaard, Poulsen and Ravn, 2000), so no sensor has to
//! supply derivatives. Differences as wide as a target's cloud give the best linear fit across the
//! cloud, which is steadier than the tangent; narrow ones give the tangent of an EKF.

mod quadratic;
mod readout;

use std::ops::Range;

use lf_simd::dense::{self, Matrix};
use lf_simd::sized;

pub use self::quadratic::Quadratic;
pub use self::readout::Footprint;
use super::probe::{Pivot, Probe};
use super::{Likelihood, Particles, Residuals};
use crate::Model;
use crate::batch::LANES;

/// How one target's uncertainty shows in one reading, in noise standard deviations.
#[derive(Debug, Clone, Copy, Default)]
struct Link {
    /// The mean reading over the cloud, less that at the anchor.
    shift: f64,
    /// The reading's variance over the cloud: the part that the slopes explain, and the rest.
    explained: f64,
    bending: f64,
    /// What the target adds to the reading, if the sensor is additive.
    signal: f64,
}

/// Where to take differences, in a cloud's standard deviations, and how much of the bend counts.
#[derive(Clone, Copy)]
struct Stencil {
    step: f64,
    bend: f64,
}

impl Stencil {
    const TANGENT: Self = Self {
        step: 1e-3,
        bend: 0.0,
    };
    /// √3 matches a Gaussian's fourth moment.
    const CLOUD: Self = Self {
        step: 1.732_050_807_568_877_2,
        bend: 1.0 / 6.0,
    };
}

/// A linear fit to the sensor round each target.
#[derive(Debug, Clone, Default)]
pub struct Linearisation {
    axes: usize,
    /// The links of all targets, target after target; their slots; and their slopes, `axes` each.
    links: Vec<Link>,
    slots: Vec<usize>,
    slopes: Vec<f64>,
    /// Where each target's links begin, and where the last one's end.
    starts: Vec<usize>,
    /// For each slot: the residual at the mean reading, and the variance of noise plus targets.
    innovations: Vec<f64>,
    variances: Vec<f64>,
    /// The same, with the current group's share taken out.
    others: Residuals,
    noise: Vec<f64>,
    /// For each slot, the two targets that add most to its variance.
    strongest: Vec<[(f32, u32); 2]>,
    /// The Cholesky factor of the current target's covariance.
    factor: Vec<f64>,
    /// One over each entry of its diagonal.
    pivots: Vec<f64>,
    /// For each slot, the current target's slopes times the reading's precision; else zeros.
    weighted: Vec<f64>,
}

impl Linearisation {
    /// Room for `targets` targets of `model`.
    pub fn new(model: &Model, targets: usize) -> Self {
        let (axes, slots) = (model.observed().len(), model.frame_size());
        let links = slots + targets * slots.min(256);
        let room = || Vec::with_capacity(slots);
        Self {
            axes,
            links: Vec::with_capacity(links),
            slots: Vec::with_capacity(links),
            slopes: Vec::with_capacity(links * axes),
            innovations: room(),
            variances: room(),
            others: Residuals {
                values: room(),
                precisions: room(),
                discards: 0,
            },
            noise: room(),
            strongest: Vec::with_capacity(slots),
            weighted: Vec::with_capacity(slots * axes),
            factor: vec![0.0; axes * axes],
            pivots: vec![0.0; axes],
            ..Self::default()
        }
    }

    /// Fits round each anchor, across the `covariances` of the whole states, target after target.
    /// With `tangent`, the fit ignores how the sensor bends across the cloud.
    pub fn fit(&mut self, likelihood: &mut Likelihood, covariances: &[f64], tangent: bool) {
        let stencil = if tangent {
            Stencil::TANGENT
        } else {
            Stencil::CLOUD
        };
        let (size, axes) = (likelihood.probe.model.state_size(), self.axes);
        self.innovations.clone_from(&likelihood.residuals.values);
        self.variances.clear();
        self.variances.resize(self.innovations.len(), 1.0);
        self.links.clear();
        self.slots.clear();
        self.slopes.clear();
        self.starts.clear();
        self.starts.push(0);
        for (target, covariance) in covariances.chunks_exact(size * size).enumerate() {
            sized!(axes in [2], self.fit_target(likelihood, target, covariance, stencil, axes));
            self.starts.push(self.links.len());
        }
        self.noise.clone_from(&self.variances);
        self.others.values.clear();
    }

    #[inline(always)]
    fn fit_target(
        &mut self,
        likelihood: &mut Likelihood,
        target: usize,
        covariance: &[f64],
        stencil: Stencil,
        axes: usize,
    ) {
        let probe = &mut likelihood.probe;
        let widest = self.factorise(&probe.model, covariance, axes);
        let first = self.slots.len();
        probe.near(target, 2.0 * widest.sqrt(), &mut self.slots);
        let (slots, width) = (&self.slots[first..], (2 * axes + 1).next_multiple_of(LANES));
        let factor = Matrix::new(&self.factor, axes, axes);
        // Lanes 2k and 2k + 1 stand on either side along column k of the factor.
        probe.changes(&[target], slots, width, Pivot::Anchor, |_, axis, _, row| {
            for column in 0..axes {
                row[2 * column] += stencil.step * factor[(axis, column)];
                row[2 * column + 1] -= stencil.step * factor[(axis, column)];
            }
        });

        self.slopes.resize(self.slots.len() * axes, 0.0);
        let slopes = self.slopes[first * axes..].chunks_exact_mut(axes);
        let rows = probe.rows.chunks_exact(width).zip(&probe.gains);
        let has_signals = probe.is_additive() && !probe.frame.is_correlated();
        for ((&slot, slopes), (row, &gain)) in slots.iter().zip(slopes).zip(rows) {
            let mut link = differentiate(row, gain, stencil, slopes);
            // From slopes along the factor's columns to slopes along the components.
            for axis in (0..axes).rev() {
                let known: f64 = (axis + 1..axes)
                    .map(|later| factor[(later, axis)] * slopes[later])
                    .sum();
                slopes[axis] = (slopes[axis] - known) * self.pivots[axis];
            }
            if has_signals {
                link.signal =
                    gain * (row[width - 1] - probe.background[probe.frame.channels[slot]]);
            }
            self.innovations[slot] -= link.shift;
            self.variances[slot] += link.explained + link.bending;
            self.links.push(link);
        }
    }

    /// Factors the covariance of the observed components, and gives their largest variance.
    #[inline(always)]
    fn factorise(&mut self, model: &Model, covariance: &[f64], axes: usize) -> f64 {
        let (size, observed) = (model.state_size(), &model.observed()[..axes]);
        let covariance = Matrix::new(covariance, size, size);
        let widest = observed
            .iter()
            .fold(0.0, |most, &c| covariance[(c, c)].max(most));
        let mut factor = Matrix::new_mut(&mut self.factor, axes, axes);
        factor.fill_with(|a, b| covariance[(observed[a], observed[b])]);
        (0..axes).for_each(|axis| factor[(axis, axis)] += 1e-9 * widest + 1e-18);
        dense::cholesky(&mut self.factor, axes);
        (0..axes).for_each(|axis| self.pivots[axis] = 1.0 / self.factor[axis * (axes + 1)]);
        widest
    }

    #[inline(always)]
    fn span(&self, target: usize) -> Range<usize> {
        self.starts[target]..self.starts[target + 1]
    }

    /// As [`Likelihood::add`], but the other targets are clouds, not points at their anchors.
    pub fn add(
        &mut self,
        likelihood: &mut Likelihood,
        group: &[usize],
        particles: Particles,
        out: &mut [f32],
    ) {
        if group.len() + 1 == self.starts.len() {
            return likelihood.add(group, particles, out);
        }
        let used = &likelihood.residuals.precisions;
        if self.others.values.is_empty() {
            self.others.values.extend(&self.innovations);
            let precisions = used
                .iter()
                .zip(&self.variances)
                .map(|(used, variance)| used / variance);
            self.others.precisions.clear();
            self.others.precisions.extend(precisions);
            self.others.discards = likelihood.residuals.discards;
        }
        self.each_link(group, |own, slot, link| {
            own.noise[slot] -= link.explained + link.bending;
            own.others.values[slot] += link.shift;
            own.others.precisions[slot] = used[slot] / own.noise[slot].max(1.0);
        });
        let Likelihood { scales, probe, .. } = likelihood;
        // Only the readings in a target's own fit have had its share taken out of their noise.
        let near = |_: &Probe, target: usize, slots: &mut Vec<usize>| {
            slots.extend_from_slice(&self.slots[self.span(target)])
        };
        scales.add(probe, group, near, particles, &self.others, out);
        self.each_link(group, |own, slot, _| {
            own.noise[slot] = own.variances[slot];
            own.others.values[slot] = own.innovations[slot];
            own.others.precisions[slot] = used[slot] / own.variances[slot];
        });
    }

    #[inline(always)]
    fn each_link(&mut self, group: &[usize], visit: impl Fn(&mut Self, usize, Link)) {
        for &target in group {
            for index in self.span(target) {
                visit(self, self.slots[index], self.links[index]);
            }
        }
    }
}

/// One reading's link, and its `slopes` along the factor's columns, from its row of changes.
/// Where the sensor is undefined, the reading says nothing.
#[inline(always)]
fn differentiate(row: &[f64], gain: f64, stencil: Stencil, slopes: &mut [f64]) -> Link {
    let (mut link, centre) = (Link::default(), row[row.len() - 1]);
    for (column, slope) in slopes.iter_mut().enumerate() {
        let (ahead, behind) = (row[2 * column] - centre, row[2 * column + 1] - centre);
        let bend = (ahead + behind) * (gain * stencil.bend);
        *slope = (ahead - behind) * (gain * (0.5 / stencil.step));
        link.shift += bend;
        link.explained += *slope * *slope;
        link.bending += 2.0 * bend * bend;
    }
    if !(link.explained + link.bending).is_finite() {
        slopes.fill(0.0);
        return Link::default();
    }
    link
}
