//! The training loss: the paper's three terms, and one on the moments of the whole state.

mod density;
mod mixture;
mod oracle;

use lf_models::Random;
use serde::{Deserialize, Serialize};
use tch::Tensor;

use crate::error::require;
use crate::network::{constant, indices, options, sum_within, total};
use crate::{Corrected, Error};
pub use density::Grid;
pub use oracle::Oracle;

/// The weights of the loss's terms, and how the density term is computed.
///
/// Distances are measured in the architecture's `scales`, so the weights are free of units.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Loss {
    /// `λ₁`, on OSPA of order 2 with no cutoff.
    pub accuracy: f64,
    /// `λ₂`, on `‖p_oracle − p̂‖² / ‖p_oracle‖²` over the positions.
    pub density: f64,
    /// `λ₂ λ₃`, on the squared differences of the positions' unweighted standard deviations.
    pub variance: f64,
    /// On the cloud's mean and covariance against the oracle's, over all corrected components.
    /// It is not in the paper. It rewards a cloud that is good for the next step too.
    pub moments: f64,
    /// Where the densities are compared.
    pub grid: Grid,
    /// The width of the teacher's kernel, as a share of the root of its total variance.
    pub teacher_kernel: f64,
    /// How many of the teacher's particles make up its density.
    pub teacher_points: usize,
}

impl Default for Loss {
    fn default() -> Self {
        Self {
            accuracy: 0.3,
            density: 3.0,
            variance: 0.1,
            moments: 1.0,
            grid: Grid::ClosedForm,
            teacher_kernel: 0.3,
            teacher_points: 64,
        }
    }
}

/// The weighted terms of a loss that are switched on, each averaged over the batch's flocks.
#[derive(Debug)]
pub struct Terms(Vec<(&'static str, Tensor)>);

impl Terms {
    /// Each term, with its name.
    pub fn each(&self) -> &[(&'static str, Tensor)] {
        &self.0
    }

    /// Their sum.
    pub fn total(&self) -> Tensor {
        self.0.iter().map(|(_, term)| term).sum()
    }
}

/// The degrees of freedom that soften the moments term, so that a lost track cannot dominate it.
const SOFTENING: f64 = 20.0;
/// Variance added to both sides of the moments term, which keeps them invertible.
const VARIANCE_FLOOR: f64 = 0.01;

impl Loss {
    /// Checks the settings, for states with `axes` position components.
    pub fn check(&self, axes: usize) -> Result<(), Error> {
        let weights = [self.accuracy, self.density, self.variance, self.moments];
        let sensible = weights.iter().all(|weight| (0.0..1e9).contains(weight))
            && weights.iter().sum::<f64>() > 0.0;
        require(
            sensible,
            "the weights of the loss must not be negative, nor all zero",
        )?;
        require(
            (1e-3..=10.0).contains(&self.teacher_kernel),
            "`teacher_kernel` must be from 0.001 to 10",
        )?;
        require(
            (1..=10_000).contains(&self.teacher_points),
            "`teacher_points` must be from 1 to 10000",
        )?;
        self.grid.check(axes)
    }

    /// Whether any term needs a teacher even when the truth is known.
    pub fn needs_teacher(&self) -> bool {
        self.density > 0.0 || self.variance > 0.0
    }

    /// The paper's equation for one time step. `oracles` has one for each row, already matched.
    pub fn terms(
        &self,
        corrected: &Corrected,
        oracles: &[&Oracle],
        random: &mut Random,
    ) -> Result<Terms, Error> {
        let Corrected {
            batch,
            offsets,
            log_weights,
        } = corrected;
        let (architecture, rows) = (&batch.architecture, batch.rows() as i64);
        self.check(architecture.positions.len())?;
        let fits = oracles.len() == batch.rows()
            && oracles
                .iter()
                .all(|oracle| oracle.state.len() == architecture.state_size());
        require(
            fits,
            "there must be one oracle of the network's state size for each target",
        )?;

        let components = &architecture.components;
        let places: Vec<i64> = architecture
            .positions
            .iter()
            .filter_map(|p| components.iter().position(|c| c == p))
            .map(|place| place as i64)
            .collect();
        let places = indices(&places, offsets);
        let unit = architecture
            .positions
            .iter()
            .map(|&c| architecture.scales[c])
            .sum::<f64>()
            / architecture.positions.len() as f64;

        // Everything below is measured from the desired state.
        let desired = oracles
            .iter()
            .flat_map(|oracle| components.iter().map(|&c| oracle.state[c]));
        let centres: Vec<f64> = batch
            .centres
            .iter()
            .zip(desired)
            .map(|(centre, desired)| centre - desired)
            .collect();
        let particles = offsets + constant(&centres, &[rows, 1, -1], offsets);
        let weights = log_weights.exp().unsqueeze(2);
        let errors = total(&(&particles * &weights), 1);

        let mut terms = Vec::new();
        if self.accuracy > 0.0 {
            let (sums, counts) = sum_within(
                &total(&errors.index_select(1, &places).square(), 1),
                &batch.flocks,
            );
            terms.push((
                "accuracy",
                (sums / (counts * unit * unit) + 1e-8).sqrt() * self.accuracy,
            ));
        }
        if self.needs_teacher() {
            let positions = particles.index_select(2, &places);
            if self.density > 0.0 {
                terms.push((
                    "density",
                    self.grid
                        .distance(&positions, &log_weights.detach(), oracles, random)?
                        * self.density,
                ));
            }
            if self.variance > 0.0 {
                let desired: Vec<f64> = oracles
                    .iter()
                    .flat_map(|oracle| architecture.positions.iter().map(|&c| oracle.spreads[c]))
                    .collect();
                let spreads = ((&positions - positions.mean_dim(1, true, None))
                    .square()
                    .mean_dim(1, false, None)
                    + 1e-8 * unit * unit)
                    .sqrt();
                terms.push((
                    "variance",
                    total(
                        &((spreads - constant(&desired, &[rows, -1], offsets)) / unit).square(),
                        1,
                    ) * self.variance,
                ));
            }
        }
        if self.moments > 0.0 {
            terms.push((
                "moments",
                moment_mismatch(
                    corrected,
                    &(particles - errors.unsqueeze(1)),
                    &weights,
                    &errors,
                    oracles,
                ) * self.moments,
            ));
        }

        // Every flock counts the same, however many targets it has.
        let flocks = batch.flocks.chunk_by(|a, b| a == b);
        let count = flocks.clone().count();
        let shares: Vec<f64> = flocks
            .flat_map(|flock| vec![1.0 / (flock.len() * count) as f64; flock.len()])
            .collect();
        let shares = constant(&shares, &[rows], offsets);
        Ok(Terms(
            terms
                .into_iter()
                .map(|(name, term)| (name, term.dot(&shares)))
                .collect(),
        ))
    }
}

/// `½ log det P + ½ (ν + d) log(1 + tr(P⁻¹ D) / ν)`, which is least when the cloud's covariance `P`
/// is the desired one, `D`.
///
/// With a teacher, `D` is its covariance, and the error `e` adds `√(1 + eᵀ D⁻¹ e)`. With the truth
/// alone, `D = e eᵀ`, so the cloud learns to cover its errors. That is not asked of a cloud with a
/// teacher, because a resampling filter with few particles loses its track in so wide a cloud.
fn moment_mismatch(
    corrected: &Corrected,
    deviations: &Tensor,
    weights: &Tensor,
    errors: &Tensor,
    oracles: &[&Oracle],
) -> Tensor {
    let architecture = &corrected.batch.architecture;
    let (components, size) = (&architecture.components, architecture.state_size());
    let (rows, count) = (oracles.len() as i64, components.len() as i64);
    let scales = constant(
        &components
            .iter()
            .map(|&c| architecture.scales[c])
            .collect::<Vec<_>>(),
        &[count],
        errors,
    );
    let floor = Tensor::eye(count, options(errors)) * VARIANCE_FLOOR;

    let hidden = (constant(&corrected.batch.hidden_variances, &[rows, count], errors)
        / scales.square())
    .diag_embed(0, 1, 2);
    let deviations = deviations / &scales;
    let own = (&deviations * weights).transpose(1, 2).bmm(&deviations) + (hidden + &floor);

    let entries = oracles.iter().flat_map(|oracle| {
        components.iter().flat_map(move |a| {
            components
                .iter()
                .map(move |b| oracle.covariance[a * size + b])
        })
    });
    let desired = constant(&entries.collect::<Vec<_>>(), &[rows, count, count], errors)
        / scales.outer(&scales)
        + floor;
    let errors = (errors / scales).unsqueeze(2);
    let taught: Vec<f64> = oracles
        .iter()
        .map(|oracle| f64::from(oracle.radius > 0.0))
        .collect();
    let (taught, squares) = (
        constant(&taught, &[rows], &errors),
        &errors * errors.transpose(1, 2),
    );
    let distance =
        (trace(&Tensor::linalg_inv_ex(&desired, false).0, &squares) + 1.0).sqrt() * &taught;
    let desired = desired + squares * (1.0_f64 - taught).view([rows, 1, 1]);

    // This variant reports failure as NaN, which the trainer skips, and does not throw.
    let (inverse, _) = Tensor::linalg_inv_ex(&own, false);
    // `tr(P⁻¹ P)` with `P⁻¹` held fixed has the gradient of `log det P`, at a fraction of the cost.
    let tangent = trace(&inverse.detach(), &own);
    let log_determinant = own.detach().slogdet().1 + &tangent - tangent.detach();
    let misfit = trace(&inverse, &desired);
    (log_determinant + (misfit / SOFTENING).log1p() * (SOFTENING + count as f64)) * 0.5 + distance
}

/// `tr(a b)` for each pair of symmetric matrices.
fn trace(a: &Tensor, b: &Tensor) -> Tensor {
    total(&(a * b).flatten(1, 2), 1)
}
