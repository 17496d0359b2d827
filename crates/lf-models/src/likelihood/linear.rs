//! The slope and Gauss-Newton curvature of the log-likelihood at the anchors.
//!
//! They come from central differences (Nørgaard, Poulsen and Ravn, 2000), so no sensor has to
//! supply derivatives. Differences as wide as a target's cloud give the best linear fit across the
//! cloud, which is steadier than the tangent; narrow ones give the tangent of an EKF.

use lf_simd::{Rows, dense};

use super::{Likelihood, Residuals};
use crate::Model;

/// `log-likelihood(anchor + δ) ≈ constant + slopeᵀ δ − ½ δᵀ curvature δ`, where `δ` holds the
/// observed components of a group, target after target.
#[derive(Debug, Clone, Default)]
pub struct Quadratic {
    /// The gradient.
    pub slope: Vec<f64>,
    /// The information matrix, row after row.
    pub curvature: Vec<f64>,
}

/// How one target's uncertainty shows in the channels near it.
#[derive(Debug, Default)]
struct Footprint {
    channels: Vec<u32>,
    /// For each observed component, each channel's derivative.
    slopes: Vec<f64>,
    /// The mean reading over the cloud, less that at the anchor.
    shifts: Vec<f32>,
    /// The reading's variance over the cloud: the part that the slopes explain, and the rest.
    variances: Vec<[f64; 2]>,
}

/// A linear fit to the sensor round each target.
#[derive(Debug)]
pub struct Linearisation {
    observed: usize,
    dof: Option<f64>,
    footprints: Vec<Footprint>,
    /// For each channel: the residual at the mean reading, and the variance of noise plus targets.
    innovations: Vec<f32>,
    variances: Vec<f64>,
    /// The same, with the current group's share taken out.
    others: Residuals,
    noise: Vec<f64>,
    /// For each channel, the two targets that add most to its variance.
    strongest: Vec<[(f32, u32); 2]>,
    factor: Vec<f64>,
    offset: Vec<f64>,
    sides: [Vec<f64>; 2],
    spread: Vec<f64>,
}

impl Linearisation {
    /// Room for `targets` targets of `model`.
    pub fn new(model: &Model, targets: usize) -> Self {
        let (observed, channels) = (model.observed().len(), model.frame_size());
        let room = channels.min(256);
        let footprint = |_| Footprint {
            channels: Vec::with_capacity(room),
            slopes: Vec::with_capacity(room * observed),
            shifts: Vec::with_capacity(room),
            variances: Vec::with_capacity(room),
        };
        let zeros = vec![0.0; lf_simd::padded(channels)];
        Self {
            observed,
            dof: model.sensor().noise().dof(),
            footprints: (0..targets).map(footprint).collect(),
            innovations: zeros.clone(),
            variances: vec![1.0; channels],
            others: Residuals {
                values: zeros.clone(),
                precisions: zeros,
            },
            noise: vec![1.0; channels],
            strongest: vec![[(0.0, 0); 2]; channels],
            factor: vec![0.0; observed * observed],
            offset: vec![0.0; observed],
            sides: [vec![0.0; channels], vec![0.0; channels]],
            spread: vec![0.0; channels],
        }
    }

    /// Fits round each anchor. `covariances` holds each target's, over its observed components.
    /// With `tangent`, the fit ignores how the sensor bends across the cloud.
    pub fn fit(&mut self, likelihood: &mut Likelihood, covariances: &[f64], tangent: bool) {
        let size = self.observed;
        self.innovations
            .copy_from_slice(&likelihood.residuals.values);
        self.variances.fill(1.0);
        // √3 matches a Gaussian's fourth moment.
        let (step, bending) = if tangent {
            (1e-3, 0.0)
        } else {
            (3f64.sqrt(), 1.0 / 6.0)
        };
        for (target, (footprint, covariance)) in self
            .footprints
            .iter_mut()
            .zip(covariances.chunks_exact(size * size))
            .enumerate()
        {
            let widest = covariance
                .iter()
                .step_by(size + 1)
                .fold(0.0, |most, variance| variance.max(most));
            footprint.channels.clear();
            likelihood
                .evaluator
                .channels(target, 2.0 * widest.sqrt(), &mut footprint.channels);
            let count = footprint.channels.len();
            dense::zeros(&mut footprint.slopes, count * size);
            footprint.shifts.clear();
            footprint.shifts.resize(count, 0.0);
            footprint.variances.clear();
            footprint.variances.resize(count, [0.0; 2]);

            self.factor.copy_from_slice(covariance);
            self.factor
                .iter_mut()
                .step_by(size + 1)
                .for_each(|variance| *variance += 1e-9 * widest + 1e-18);
            dense::cholesky(&mut self.factor, size);
            // Last axis first, so that `Lᵀ slopes = differences` is solved on the way.
            for axis in (0..size).rev() {
                for (side, changes) in [step, -step].into_iter().zip(&mut self.sides) {
                    (0..size)
                        .for_each(|row| self.offset[row] = side * self.factor[row * size + axis]);
                    likelihood.evaluator.change(
                        target,
                        &self.offset,
                        &footprint.channels,
                        &mut changes[..count],
                    );
                }
                let (slopes, later) = footprint.slopes[axis * count..].split_at_mut(count);
                let sides = self.sides[0].iter().zip(&self.sides[1]);
                for (((ahead, behind), slope), (shift, variance)) in sides
                    .zip(slopes.iter_mut())
                    .zip(footprint.shifts.iter_mut().zip(&mut footprint.variances))
                {
                    *slope = (ahead - behind) * (0.5 / step);
                    let bend = (ahead + behind) * bending;
                    *shift += bend as f32;
                    *variance = [
                        variance[0] + *slope * *slope,
                        variance[1] + 2.0 * bend * bend,
                    ];
                }
                for row in axis + 1..size {
                    let (entry, later) = (
                        self.factor[row * size + axis],
                        &later[(row - axis - 1) * count..],
                    );
                    slopes
                        .iter_mut()
                        .zip(later)
                        .for_each(|(slope, later)| *slope -= entry * later);
                }
                let scale = 1.0 / self.factor[axis * (size + 1)];
                slopes.iter_mut().for_each(|slope| *slope *= scale);
            }
            for ((&channel, shift), variance) in footprint
                .channels
                .iter()
                .zip(&footprint.shifts)
                .zip(&footprint.variances)
            {
                self.innovations[channel as usize] -= shift;
                self.variances[channel as usize] += variance[0] + variance[1];
            }
        }
        self.noise.copy_from_slice(&self.variances);
        self.others.values.copy_from_slice(&self.innovations);
        let used = likelihood.residuals.precisions.iter().zip(&self.variances);
        self.others
            .precisions
            .iter_mut()
            .zip(used)
            .for_each(|(out, (used, variance))| *out = used / *variance as f32);
    }

    /// The quadratic for `group`. The uncertainty of all other targets counts as noise.
    pub fn quadratic(&mut self, likelihood: &Likelihood, group: &[usize], out: &mut Quadratic) {
        let (observed, size) = (self.observed, group.len() * self.observed);
        dense::zeros(&mut out.slope, size);
        dense::zeros(&mut out.curvature, size * size);
        self.each_channel(group, |own, channel, _, variance| {
            own.noise[channel] -= variance[0]
        });

        for (member, &target) in group.iter().enumerate() {
            let Footprint {
                channels, slopes, ..
            } = &self.footprints[target];
            let precisions = &mut self.sides[0][..channels.len()];
            for (precision, &channel) in precisions.iter_mut().zip(channels) {
                let channel = channel as usize;
                // Heavy tails discount a reading by how surprising it is.
                let trust = self.dof.map_or(1.0, |dof| {
                    (dof + 1.0)
                        / (dof
                            + f64::from(self.innovations[channel]).powi(2)
                                / self.variances[channel])
                });
                *precision = trust * f64::from(likelihood.residuals.precisions[channel])
                    / self.noise[channel].max(1.0);
            }
            for axis in 0..observed {
                let row = member * observed + axis;
                for ((&channel, slope), precision) in channels
                    .iter()
                    .zip(&slopes[axis * channels.len()..])
                    .zip(&*precisions)
                {
                    self.spread[channel as usize] = slope * precision;
                    out.slope[row] +=
                        slope * precision * f64::from(self.innovations[channel as usize]);
                }
                for column in 0..=row {
                    let other = &self.footprints[group[column / observed]];
                    let slopes = &other.slopes[column % observed * other.channels.len()..];
                    let value = other
                        .channels
                        .iter()
                        .zip(slopes)
                        .map(|(&channel, slope)| self.spread[channel as usize] * slope)
                        .sum();
                    (
                        out.curvature[row * size + column],
                        out.curvature[column * size + row],
                    ) = (value, value);
                }
            }
            channels
                .iter()
                .for_each(|&channel| self.spread[channel as usize] = 0.0);
        }
        self.each_channel(group, |own, channel, _, _| {
            own.noise[channel] = own.variances[channel]
        });
    }

    /// As [`Likelihood::add`], but the other targets are clouds, not points at their anchors.
    pub fn add(
        &mut self,
        likelihood: &mut Likelihood,
        group: &[usize],
        particles: &Rows,
        out: &mut [f32],
    ) {
        let used = &likelihood.residuals.precisions;
        self.each_channel(group, |own, channel, shift, variance| {
            own.noise[channel] -= variance[0] + variance[1];
            own.others.values[channel] += shift;
            own.others.precisions[channel] = used[channel] / own.noise[channel].max(1.0) as f32;
        });
        likelihood
            .evaluator
            .add(group, particles, &self.others, out);
        self.each_channel(group, |own, channel, _, _| {
            own.noise[channel] = own.variances[channel];
            own.others.values[channel] = own.innovations[channel];
            own.others.precisions[channel] = used[channel] / own.variances[channel] as f32;
        });
    }

    /// Reports pairs of targets that share a channel, with the product of their shares of its
    /// variance: roughly the squared correlation that the reading creates between them.
    pub fn couplings(&mut self, least: f64, mut report: impl FnMut(f64, usize, usize)) {
        self.strongest.fill([(0.0, 0); 2]);
        for (target, footprint) in self.footprints.iter().enumerate() {
            for (&channel, variance) in footprint.channels.iter().zip(&footprint.variances) {
                let entry = ((variance[0] + variance[1]) as f32, target as u32);
                if f64::from(entry.0) > least {
                    let [first, second] = self.strongest[channel as usize];
                    self.strongest[channel as usize] = if entry.0 > first.0 {
                        [entry, first]
                    } else if entry.0 > second.0 {
                        [first, entry]
                    } else {
                        [first, second]
                    };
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

    fn each_channel(
        &mut self,
        group: &[usize],
        mut visit: impl FnMut(&mut Self, usize, f32, [f64; 2]),
    ) {
        let footprints = std::mem::take(&mut self.footprints);
        for footprint in group.iter().map(|&target| &footprints[target]) {
            for ((&channel, &shift), &variance) in footprint
                .channels
                .iter()
                .zip(&footprint.shifts)
                .zip(&footprint.variances)
            {
                visit(self, channel as usize, shift, variance);
            }
        }
        self.footprints = footprints;
    }
}
