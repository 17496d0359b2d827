//! The slope and Gauss-Newton curvature of the log-likelihood at the anchors.
//!
//! They come from central differences (Nørgaard, Poulsen and Ravn, 2000), so no sensor has to
//! supply derivatives. Differences as wide as a target's cloud give the best linear fit across the
//! cloud, which is steadier than the tangent; narrow ones give the tangent of an EKF.

use std::ops::Range;

use lf_simd::dense::{self, Matrix};
use lf_simd::sized;

use super::probe::Pivot;
use super::{Likelihood, Particles, Residuals};
use crate::Model;
use crate::batch::LANES;

/// `log-likelihood(anchor + δ) ≈ constant + slopeᵀ δ − ½ δᵀ curvature δ`, where `δ` holds the
/// observed components of a group, target after target.
#[derive(Debug, Clone, Default)]
pub struct Quadratic {
    /// The gradient.
    pub slope: Vec<f64>,
    /// The information matrix, row after row.
    pub curvature: Vec<f64>,
    /// How far the readings are from linear and Gaussian across the group's clouds: about the
    /// variance of what the quadratic leaves out of the log-likelihood.
    pub roughness: f64,
}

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

    /// The quadratic for `group`. The uncertainty of all other targets counts as noise.
    pub fn quadratic(&mut self, likelihood: &Likelihood, group: &[usize], out: &mut Quadratic) {
        let axes = self.axes;
        let size = group.len() * axes;
        dense::zeros(&mut out.slope, size);
        dense::zeros(&mut out.curvature, size * size);
        out.roughness = 0.0;
        dense::grow(&mut self.weighted, self.variances.len() * axes);
        self.each_link(group, |own, slot, link| own.noise[slot] -= link.explained);
        for member in 0..group.len() {
            sized!(axes in [2], self.add_member(likelihood, &group[..=member], axes, out));
        }
        self.each_link(group, |own, slot, _| own.noise[slot] = own.variances[slot]);
    }

    /// Fills in the rows and columns of the last of `members`.
    #[inline(always)]
    fn add_member(
        &mut self,
        likelihood: &Likelihood,
        members: &[usize],
        axes: usize,
        out: &mut Quadratic,
    ) {
        let (size, member) = (out.slope.len(), members.len() - 1);
        let slope = &mut out.slope[member * axes..][..axes];
        for index in self.span(members[member]) {
            let (slot, link) = (self.slots[index], &self.links[index]);
            let (innovation, dof) = (self.innovations[slot], likelihood.probe.frame.dofs[slot]);
            let mut precision = likelihood.residuals.precisions[slot] / self.noise[slot].max(1.0);
            out.roughness += link.bending * precision;
            if dof.is_finite() {
                // Heavy tails discount a reading by how surprising it is.
                let surprise = innovation * innovation / self.variances[slot];
                let trust = (dof + 1.0) / (dof + surprise);
                out.roughness += tail_roughness(link.explained * precision, trust, dof);
                precision *= trust;
            }
            for axis in 0..axes {
                let weighted = precision * self.slopes[index * axes + axis];
                self.weighted[slot * axes + axis] = weighted;
                slope[axis] += weighted * innovation;
            }
        }
        let mut curvature = Matrix::new_mut(&mut out.curvature, size, size);
        for (other, &target) in members.iter().enumerate() {
            // A square of up to three a side is summed in registers.
            let squares = axes.div_ceil(3);
            for square in 0..squares * squares {
                let (top, left) = (3 * (square / squares), 3 * (square % squares));
                let (rows, columns) = ((axes - top).min(3), (axes - left).min(3));
                let mut sums = [[0.0; 3]; 3];
                for index in self.span(target) {
                    let weighted = &self.weighted[self.slots[index] * axes + top..][..rows];
                    let slopes = &self.slopes[index * axes + left..][..columns];
                    (0..rows).for_each(|a| dense::add_scaled(&mut sums[a], weighted[a], slopes));
                }
                for (a, sums) in sums[..rows].iter().enumerate() {
                    for (b, &sum) in sums[..columns].iter().enumerate() {
                        let (row, column) = (member * axes + top + a, other * axes + left + b);
                        (curvature[(row, column)], curvature[(column, row)]) = (sum, sum);
                    }
                }
            }
        }
        for &slot in &self.slots[self.span(members[member])] {
            self.weighted[slot * axes..][..axes].fill(0.0);
        }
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
        scales.add(probe, group, particles, &self.others, out);
        self.each_link(group, |own, slot, _| {
            own.noise[slot] = own.variances[slot];
            own.others.values[slot] = own.innovations[slot];
            own.others.precisions[slot] = used[slot] / own.variances[slot];
        });
    }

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

    #[inline(always)]
    fn each_link(&mut self, group: &[usize], visit: impl Fn(&mut Self, usize, Link)) {
        for &target in group {
            for index in self.span(target) {
                visit(self, self.slots[index], self.links[index]);
            }
        }
    }
}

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

/// How unlike a parabola a Student-t term is across a cloud that adds `spread` to the reading's
/// variance. It is most so where the reading is half trusted.
#[inline(always)]
fn tail_roughness(spread: f64, trust: f64, dof: f64) -> f64 {
    let doubt = (1.0 - trust).max(0.0) + 1.0 / (dof + 1.0);
    (spread * trust * doubt).powi(2) / 2.0
}
