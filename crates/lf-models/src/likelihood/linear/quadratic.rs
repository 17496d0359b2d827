//! From the fit to the log-likelihood's slope and curvature for a group of targets.

use lf_simd::dense::{self, Matrix};
use lf_simd::sized;

use super::{Likelihood, Linearisation};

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

impl Linearisation {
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
            for (axis, slope) in slope.iter_mut().enumerate() {
                let weighted = precision * self.slopes[index * axes + axis];
                self.weighted[slot * axes + axis] = weighted;
                *slope += weighted * innovation;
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
}

/// How unlike a parabola a Student-t term is across a cloud that adds `spread` to the reading's
/// variance. It is most so where the reading is half trusted.
#[inline(always)]
fn tail_roughness(spread: f64, trust: f64, dof: f64) -> f64 {
    let doubt = (1.0 - trust).max(0.0) + 1.0 / (dof + 1.0);
    (spread * trust * doubt).powi(2) / 2.0
}
