//! Finds every place where one target could have given a few recent readings.
//!
//! Many seeds are scored at once, and the best few that differ climb to their peaks by Gauss-Newton
//! steps. The noise is taken as heavy-tailed, so that a wild reading does not spoil a fit. The
//! target is taken as standing still, and an older reading as noisier for that.

use lf_models::likelihood::Likelihood;
use lf_models::math::ln;
use lf_models::{Model, Reading};
use lf_simd::dense::{self, Matrix};

use super::seeds::{Ground, Prior, SEEDS};
use crate::terrain::Terrain;

/// The most peaks that are found.
pub(super) const CLIMBERS: usize = 8;
const CLIMBS: usize = 16;
/// The noise's degrees of freedom, whatever the model says.
const DOF: f64 = 4.0;

/// One climber, and what is known of the ground under it.
#[derive(Debug, Clone, Default)]
pub(super) struct Peak {
    pub point: Vec<f64>,
    /// The Cholesky factor of the posterior's precision.
    pub factor: Vec<f64>,
    /// The log of the probability round it, up to a constant.
    pub log_mass: f64,
    step: Vec<f64>,
    last_step: Vec<f64>,
    /// The share of a full step that it takes, which halves when it overshoots.
    pace: f64,
}

#[derive(Debug)]
pub(super) struct Locator {
    model: Model,
    likelihood: Likelihood,
    ground: Ground,
    /// The readings in use, with their ages, and the same without.
    aged: Vec<(Reading, f64)>,
    readings: Vec<Reading>,
    anchor: Vec<f64>,
    points: Vec<f64>,
    /// A row for each reading, with a residual for each point.
    residuals: Vec<f64>,
    costs: Vec<f64>,
    slopes: Vec<f64>,
    peaks: Vec<Peak>,
}

impl Locator {
    pub fn new(model: &Model) -> Self {
        Self {
            model: model.clone(),
            likelihood: Likelihood::new(model, 1),
            ground: Ground::default(),
            aged: Vec::new(),
            readings: Vec::new(),
            anchor: Vec::new(),
            points: Vec::new(),
            residuals: Vec::new(),
            costs: Vec::new(),
            slopes: vec![0.0; model.observed().len()],
            peaks: vec![Peak::default(); CLIMBERS],
        }
    }

    /// The peaks for a `window` of readings and their ages, the most probable first. Several may
    /// be the same.
    pub fn locate(
        &mut self,
        terrain: &Terrain,
        window: &[(Reading, f64)],
        expected: Option<&Prior>,
    ) -> &[Peak] {
        window.clone_into(&mut self.aged);
        self.ground.survey(&self.model, terrain, &mut self.aged);
        self.readings.clear();
        self.readings
            .extend(self.aged.iter().map(|(reading, _)| *reading));
        self.anchor.clone_from(&terrain.anywhere);
        for (axis, &component) in self.model.observed().iter().enumerate() {
            // Off the centre, where a sensor may stand and its formula fail.
            self.anchor[component] =
                self.ground.prior.centre[axis] + 0.123 * terrain.spacing.min(1.0);
            if let Some(expected) = expected {
                self.ground.seeds[axis * SEEDS] = expected.centre[axis];
            }
        }
        self.likelihood
            .prepare(&self.readings, &self.anchor, false, |_| ());

        self.score_seeds(expected);
        let count = self.choose_climbers();
        // Too few readings for a peak leave a ridge, along which climbers would only creep.
        let is_ridge = self.readings.len() < self.slopes.len() && !self.model.sensor().is_linear();
        let climbs = if is_ridge { 3 } else { CLIMBS };
        for climb in 1..=climbs {
            if self.climb(count, terrain, expected, climb < climbs) {
                break;
            }
        }
        let peaks = &mut self.peaks[..count];
        peaks.sort_unstable_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
        &peaks[..peaks.partition_point(|peak| peak.log_mass.is_finite())]
    }

    pub fn loudest(&self) -> f64 {
        self.ground
            .peaks
            .first()
            .map_or(0.0, |(loudness, _)| *loudness)
    }

    fn score_seeds(&mut self, expected: Option<&Prior>) {
        let seeds = &self.ground.seeds;
        self.likelihood
            .try_points(seeds, SEEDS, &mut self.residuals);
        self.costs.clear();
        self.costs.extend((0..SEEDS).map(|seed| {
            let priors = expected.into_iter().chain([&self.ground.prior]);
            priors
                .map(|prior| prior.cost(prior.squared_distance(|axis| seeds[axis * SEEDS + seed])))
                .sum::<f64>()
        }));
        lf_simd::widest(
            #[inline(always)]
            || {
                for row in self.residuals.chunks_exact(SEEDS) {
                    for (cost, residual) in self.costs.iter_mut().zip(row) {
                        *cost += misfit(residual * residual);
                    }
                }
            },
        );
    }

    /// Starts a climber from each of the best seeds that are unlike each other, and counts them.
    fn choose_climbers(&mut self) -> usize {
        let (
            Ground {
                seeds,
                prior,
                grain,
                ..
            },
            costs,
        ) = (&self.ground, &mut self.costs);
        let wanted = if self.model.sensor().is_linear() {
            1
        } else {
            CLIMBERS
        };
        for (count, peak) in self.peaks[..wanted].iter_mut().enumerate() {
            let left = (0..SEEDS).filter(|seed| costs[*seed].is_finite());
            let Some(best) = left.min_by(|a, b| costs[*a].total_cmp(&costs[*b])) else {
                return count;
            };
            peak.point.clear();
            peak.point.extend(seeds[best..].iter().step_by(SEEDS));
            dense::zeros(&mut peak.last_step, peak.point.len());
            peak.pace = 1.0;
            let alike = grain * grain + 0.1 * prior.squared_distance(|axis| peak.point[axis]);
            for (seed, cost) in costs.iter_mut().enumerate() {
                let offsets = peak
                    .point
                    .iter()
                    .enumerate()
                    .map(|(axis, at)| seeds[axis * SEEDS + seed] - at);
                if offsets.map(|offset| offset * offset).sum::<f64>() <= alike {
                    *cost = f64::INFINITY;
                }
            }
        }
        wanted
    }

    /// Measures the ground under each climber and, if it `moves`, takes a step. Says whether all
    /// have arrived.
    fn climb(
        &mut self,
        count: usize,
        terrain: &Terrain,
        expected: Option<&Prior>,
        moves: bool,
    ) -> bool {
        let axes = self.slopes.len();
        let nudge = 1e-5 * self.ground.prior.scale;
        // Each climber's point, then that point nudged along each axis.
        self.points.clear();
        for axis in 0..axes {
            for peak in &self.peaks[..count] {
                let nudged =
                    (0..=axes).map(|lane| peak.point[axis] + nudge * f64::from(lane == axis + 1));
                self.points.extend(nudged);
            }
        }
        self.likelihood
            .try_points(&self.points, count * (axes + 1), &mut self.residuals);
        let mut arrived = true;
        for climber in 0..count {
            let gain = self.measure(climber, count, nudge, terrain.speed, expected);
            arrived &= gain < 0.02;
            let (peak, prior) = (&mut self.peaks[climber], &self.ground.prior);
            let reach = prior
                .scale
                .max(0.7 * prior.squared_distance(|axis| peak.point[axis]).sqrt());
            if moves && gain.is_finite() {
                peak.stride(reach);
            }
        }
        arrived
    }

    /// Sets a climber's factor, mass and step, and gives the step's squared length in deviations.
    fn measure(
        &mut self,
        climber: usize,
        count: usize,
        nudge: f64,
        speed: f64,
        expected: Option<&Prior>,
    ) -> f64 {
        let (peak, slopes) = (&mut self.peaks[climber], &mut self.slopes);
        let axes = slopes.len();
        dense::zeros(&mut peak.factor, axes * axes);
        dense::zeros(&mut peak.step, axes);
        let (mut precision, mut cost) = (Matrix::new_mut(&mut peak.factor, axes, axes), 0.0);
        for (row, (_, age)) in self
            .residuals
            .chunks_exact(count * (axes + 1))
            .zip(&self.aged)
        {
            let own = &row[climber * (axes + 1)..][..=axes];
            (0..axes).for_each(|axis| slopes[axis] = (own[0] - own[axis + 1]) / nudge);
            let variance = 1.0 + dense::dot(slopes, slopes) * (speed * age).powi(2);
            let square = own[0] * own[0] / variance;
            let weight = (DOF + 1.0) / ((DOF + square) * variance);
            cost += misfit(square) + if *age > 0.0 { 0.5 * ln(variance) } else { 0.0 };
            dense::add_scaled(&mut peak.step, weight * own[0], slopes);
            (0..axes).for_each(|axis| {
                dense::add_scaled(precision.row_mut(axis), weight * slopes[axis], slopes)
            });
        }
        for prior in expected.into_iter().chain([&self.ground.prior]) {
            let squared = prior.squared_distance(|axis| peak.point[axis]);
            cost += prior.cost(squared);
            for axis in 0..axes {
                precision[(axis, axis)] += prior.precision(squared);
                peak.step[axis] +=
                    prior.precision(squared) * (prior.centre[axis] - peak.point[axis]);
            }
        }
        dense::cholesky(&mut peak.factor, axes);
        dense::solve(&peak.factor, &mut peak.step);
        let gain = dense::dot(&peak.step, &peak.step);
        dense::solve_transposed(&peak.factor, &mut peak.step);
        let volume: f64 = peak
            .factor
            .iter()
            .step_by(axes + 1)
            .map(|pivot| ln(*pivot))
            .sum();
        peak.log_mass = if gain.is_finite() {
            -cost - volume
        } else {
            f64::NEG_INFINITY
        };
        gain
    }
}

impl Peak {
    /// Takes its step, but no further than `reach`.
    fn stride(&mut self, reach: f64) {
        let turned_back = dense::dot(&self.step, &self.last_step) < 0.0;
        self.pace = (self.pace * if turned_back { 0.5 } else { 1.5 }).min(1.0);
        let length = dense::dot(&self.step, &self.step).sqrt();
        dense::add_scaled(
            &mut self.point,
            self.pace * (reach / length).min(1.0),
            &self.step,
        );
        self.last_step.copy_from_slice(&self.step);
    }
}

/// Minus the log-density of a squared residual, up to a constant.
#[inline(always)]
fn misfit(square: f64) -> f64 {
    (DOF + 1.0) / 2.0 * ln(1.0 + square / DOF)
}
