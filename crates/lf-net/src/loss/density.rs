//! The density term: `‖p_oracle − p̂‖² / ‖p_oracle‖²`, with adapting kernels on the particles.

use std::f64::consts::TAU;

use lf_models::Random;
use rand::RngExt;
use serde::{Deserialize, Serialize};
use tch::Tensor;

use super::Oracle;
use super::mixture::Mixture;
use crate::Error;
use crate::error::require;
use crate::network::{constant, options, to_vec, total};

/// Where two densities are compared.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Grid {
    /// Everywhere: both are Gaussian mixtures, so the integral is known.
    ClosedForm,
    /// The paper's staged meshgrid, for planar positions: squares round the estimate, each twice as
    /// wide as the last. A cell counts only in the finest square that covers it.
    Staged {
        /// Half the side of the finest square, in the positions' units.
        half_width: f64,
        /// The number of squares, `L`.
        stages: usize,
        /// Cells along a side; a multiple of 4.
        cells: usize,
    },
    /// The paper's random grid: Gaussian points round the estimate, drawn so that they do not clump.
    Random {
        /// The number of points.
        points: usize,
    },
}

/// The range of an adapting kernel's width, in the teacher's standard deviations.
const NARROWEST: f64 = 0.05;
const WIDEST: f64 = 2.0;

impl Grid {
    pub(super) fn check(&self, axes: usize) -> Result<(), Error> {
        match *self {
            Self::ClosedForm => Ok(()),
            Self::Random { points } => require(
                (1..=10_000_000).contains(&points),
                "the random grid needs from 1 to 10000000 points",
            ),
            Self::Staged {
                half_width,
                stages,
                cells,
            } => {
                require(
                    axes == 2,
                    "the staged meshgrid needs exactly two position components",
                )?;
                require(
                    half_width > 0.0 && half_width.is_finite() && (1..=16).contains(&stages),
                    "the staged meshgrid needs a positive half-width and 1 to 16 stages",
                )?;
                require(
                    (4..=2048).contains(&cells) && cells.is_multiple_of(4),
                    "the staged meshgrid's cells must be a multiple of 4, up to 2048",
                )
            }
        }
    }

    /// One distance for each row. `positions` are measured from the desired ones.
    pub(super) fn distance(
        &self,
        positions: &Tensor,
        log_weights: &Tensor,
        oracles: &[&Oracle],
        random: &mut Random,
    ) -> Result<Tensor, Error> {
        let (desired, radii) = desired(oracles, positions)?;
        // In the teacher's standard deviations, densities stay within range in any dimension.
        let centres = positions / radii.unsqueeze(2);
        let actual = Mixture {
            widths: adapting_widths(&desired, &centres.detach()),
            centres,
            log_weights: log_weights.shallow_clone(),
        };
        let estimate = || {
            total(
                &(actual.centres.detach() * log_weights.exp().unsqueeze(2)),
                1,
            )
            .unsqueeze(1)
        };
        let log_scale = 0.5 * positions.size()[2] as f64 * (2.0 * TAU).ln();
        let norm = desired.overlap(&desired, log_scale);
        Ok(match *self {
            Self::ClosedForm => {
                (actual.overlap(&actual, log_scale) - desired.overlap(&actual, log_scale) * 2.0)
                    / norm
                    + 1.0
            }
            Self::Staged {
                half_width,
                stages,
                cells,
            } => {
                let squares = (0..stages).map(|stage| {
                    on_square(
                        &desired,
                        &actual,
                        &estimate(),
                        &(radii.reciprocal() * half_width * 2f64.powi(stage as i32)),
                        cells as i64,
                        stage > 0,
                    )
                });
                squares.sum::<Tensor>() * log_scale.exp() / norm
            }
            Self::Random { points } => {
                at_random_points(
                    &desired,
                    &actual,
                    &estimate(),
                    points as i64,
                    log_scale,
                    random,
                ) / norm
            }
        })
    }
}

impl Oracle {
    /// The widths of the adapting kernels on particles at `positions`, which are measured from the
    /// desired position, particle after particle.
    pub fn adapting_widths(&self, positions: &[f64], axes: usize) -> Result<Vec<f64>, Error> {
        require(
            axes > 0 && !positions.is_empty() && positions.len().is_multiple_of(axes),
            "there must be whole positions",
        )?;
        let positions = Tensor::from_slice(positions).view([1, -1, axes as i64]);
        let (desired, _) = desired(&[self], &positions)?;
        Ok(to_vec(
            &(adapting_widths(&desired, &(positions / self.radius)) * self.radius),
        ))
    }
}

/// The oracles' densities, each in units of its radius, and those radii as `[row, 1]`.
fn desired(oracles: &[&Oracle], like: &Tensor) -> Result<(Mixture, Tensor), Error> {
    let (rows, axes, length) = (
        oracles.len() as i64,
        like.size()[2],
        oracles[0].points.len(),
    );
    let alike = length > 0
        && length.is_multiple_of(axes as usize)
        && oracles.iter().all(|oracle| oracle.points.len() == length);
    require(
        alike,
        "the density term needs oracles of one kind, made from a teacher",
    )?;
    let column = |value: fn(&Oracle) -> f64| {
        constant(
            &oracles
                .iter()
                .map(|oracle| value(oracle))
                .collect::<Vec<_>>(),
            &[rows, 1],
            like,
        )
    };
    let points: Vec<f32> = oracles
        .iter()
        .flat_map(|oracle| {
            oracle
                .points
                .iter()
                .map(|value| value / oracle.radius as f32)
        })
        .collect();
    let mixture = Mixture {
        centres: constant(&points, &[rows, -1, axes], like),
        log_weights: Tensor::full(
            [rows, 1],
            -(length as f64 / axes as f64).ln(),
            options(like),
        ),
        widths: column(|oracle| oracle.kernel / oracle.radius),
    };
    Ok((mixture, column(|oracle| oracle.radius)))
}

/// `σ = (N p_oracle(x))^(−1/d) / √(2π)`: the kernel of volume `1/N` that is as high as the oracle.
fn adapting_widths(desired: &Mixture, centres: &Tensor) -> Tensor {
    let (particles, axes) = (centres.size()[1] as f64, centres.size()[2] as f64);
    ((desired.log_density(centres) + particles.ln()) / -axes - 0.5 * TAU.ln())
        .clamp(NARROWEST.ln(), WIDEST.ln())
        .exp()
}

/// `∫ (desired − actual)²` over one square, less its middle quarter if `hollow`.
fn on_square(
    desired: &Mixture,
    actual: &Mixture,
    middle: &Tensor,
    half_widths: &Tensor,
    cells: i64,
    hollow: bool,
) -> Tensor {
    let steps = (Tensor::arange(cells, options(middle)) + 0.5) * (2.0 / cells as f64) - 1.0;
    let coordinates = middle + (half_widths * steps).unsqueeze(2);
    let counted = Tensor::ones([cells, cells], options(middle));
    if hollow {
        let _ = counted
            .narrow(0, cells / 4, cells / 2)
            .narrow(1, cells / 4, cells / 2)
            .fill_(0.0);
    }
    let squares = (desired.on_grid(&coordinates) - actual.on_grid(&coordinates)).square();
    squares.flatten(1, 2).mv(&counted.flatten(0, 1))
        * (half_widths.squeeze_dim(1) * (2.0 / cells as f64)).square()
}

/// `e^log_scale ∫ (desired − actual)²`, by importance sampling.
fn at_random_points(
    desired: &Mixture,
    actual: &Mixture,
    middle: &Tensor,
    points: i64,
    log_scale: f64,
    random: &mut Random,
) -> Tensor {
    // A squared density is narrower than the density itself, so the points need be no wider.
    const WIDTH: f64 = 1.2;
    let axes = middle.size()[2];
    let draws = spread_normals(points as usize, axes as usize, random);
    let draws = constant(&draws, &[1, points, axes], middle);
    let log_sampling =
        total(&draws.square(), 2) * -0.5 - 0.5 * axes as f64 * (TAU * WIDTH * WIDTH).ln();
    let (at, log_root) = (middle + draws * WIDTH, (-log_sampling + log_scale) * 0.5);
    let [desired, actual] =
        [desired, actual].map(|mixture| (mixture.log_density(&at) + &log_root).exp());
    (desired - actual).square().mean_dim(1, false, None)
}

/// Standard normal points, `axes` values each, that cover their density more evenly than
/// independent ones. They are a Kronecker sequence under a random shift, so a mean is still unbiased.
fn spread_normals(points: usize, axes: usize, random: &mut Random) -> Vec<f32> {
    let size = axes.next_multiple_of(2);
    // The root of `x^(size + 1) = x + 1`, whose powers are far from every rational relation.
    let ratio = (0..64).fold(2f64, |x, _| (1.0 + x).powf(1.0 / (size + 1) as f64));
    let strides = Vec::from_iter((1..=size).map(|power| ratio.powi(-(power as i32))));
    let mut uniform = Vec::from_iter((0..size).map(|_| random.random::<f64>()));
    let mut draws = Vec::with_capacity(points * axes);
    for _ in 0..points {
        for (value, stride) in uniform.iter_mut().zip(&strides) {
            *value = (*value + stride).fract();
        }
        let box_muller = |&[u, v]: &[f64; 2]| {
            let (radius, (sin, cos)) = ((-2.0 * (1.0 - u).ln()).sqrt(), (TAU * v).sin_cos());
            [(radius * cos) as f32, (radius * sin) as f32]
        };
        draws.extend(uniform.as_chunks().0.iter().flat_map(box_muller).take(axes));
    }
    draws
}
