//! What every particle filter keeps, and the moves that its samplers share.

use lf_models::likelihood::{Likelihood, Linearisation, Quadratic};
use lf_models::{Model, Random, Start, random};
use lf_simd::{Rows, dense, ops};

use crate::error::check_start;
use crate::gaussian::{embed, observed_blocks};
use crate::resampling::inherit;
use crate::{Context, Corrector, Counters, Error, Flock, Forecast, Resampler, Resampling, Stage};

/// The Gaussian noise that a step adds to one target.
#[derive(Debug, Clone)]
pub(crate) struct Spread {
    pub covariance: Vec<f64>,
    pub factor: Vec<f64>,
}

impl Spread {
    fn new(covariance: Vec<f64>, size: usize) -> Self {
        let mut factor = covariance.clone();
        dense::cholesky(&mut factor, size);
        Self { covariance, factor }
    }

    pub fn of_motion(model: &Model) -> Self {
        Self::new(
            model.motion().noise().covariance().as_slice().to_vec(),
            model.state_size(),
        )
    }

    pub fn of_start(start: &Start) -> Self {
        let size = start.std().len();
        let entry = |index: usize| {
            if index.is_multiple_of(size + 1) {
                start.std()[index / size].powi(2)
            } else {
                0.0
            }
        };
        Self::new((0..size * size).map(entry).collect(), size)
    }
}

pub(crate) struct State {
    pub model: Model,
    pub flock: Flock,
    pub random: Random,
    pub counters: Counters,
    pub likelihood: Likelihood,
    pub linearisation: Linearisation,
    pub quadratic: Quadratic,
    pub forecast: Forecast,
    pub corrector: Option<Corrector>,
    pub resampler: Resampler,
    pub resample_below: f64,
    /// The noise of the coming step.
    pub spread: Spread,
    /// The motion's noise, while the coming step is one that sees the start itself. Such a step
    /// has no motion, and the start's uncertainty as its noise.
    later_spread: Option<Spread>,
    /// `0..t`: the group of all targets.
    pub everyone: Vec<usize>,
    /// Standard normal draws, a row for each row of the flock.
    pub draws: Rows,
    pub scratch: Rows,
    missed: bool,
    transition: Option<Vec<f64>>,
    predicted_std: Vec<f64>,
    blocks: Vec<f64>,
    particle: [Vec<f64>; 2],
}

impl State {
    /// Every particle stands at the start's mean.
    pub fn new(model: &Model, start: &Start, particles: usize, seed: u64) -> Result<Self, Error> {
        let (targets, size) = (start.targets(), model.state_size());
        check_start(model, start)?;
        let mut flock = Flock::new(targets, size, particles)?;
        start
            .states()
            .iter()
            .enumerate()
            .for_each(|(row, value)| flock.states.row_mut(row).fill(*value as f32));
        let (spread, later_spread) = match start.is_observed() {
            true => (Spread::of_start(start), Some(Spread::of_motion(model))),
            false => (Spread::of_motion(model), None),
        };
        let (vectors, matrices) = (vec![0.0; targets * size], vec![0.0; targets * size * size]);
        Ok(Self {
            model: model.clone(),
            flock,
            random: random(seed),
            counters: Counters::default(),
            likelihood: Likelihood::new(model, targets),
            linearisation: Linearisation::new(model, targets),
            quadratic: Quadratic::default(),
            forecast: Forecast::new(size, vectors.clone(), matrices.clone())?
                .with_likelihood(vectors.clone(), matrices)?,
            corrector: None,
            resampler: Resampler::with_capacity(Resampling::Systematic, particles),
            resample_below: 1.0 / 3.0,
            spread,
            later_spread,
            everyone: (0..targets).collect(),
            draws: Rows::new(targets * size + 1, particles),
            scratch: Rows::new(size, particles),
            transition: model
                .motion()
                .transition()
                .map(|matrix| matrix.transpose().as_slice().to_vec()),
            missed: false,
            predicted_std: vectors,
            blocks: Vec::new(),
            particle: [vec![0.0; size], vec![0.0; size]],
        })
    }

    /// Fills the first `rows` rows of `draws`.
    pub fn draw_normals(&mut self, rows: usize) {
        ops::fill_normal(
            &mut self.random,
            self.draws.span_mut(0..rows.next_multiple_of(2)),
        );
    }

    /// Adds noise with the square root `factor` to every sub-particle.
    pub fn scatter(&mut self, factor: &[f64]) {
        let size = self.flock.state_size();
        self.draw_normals(self.flock.states.rows());
        for row in 0..self.flock.states.rows() {
            let (component, first) = (row % size, row - row % size);
            ops::accumulate(
                &factor[component * size..][..size],
                self.draws.span(first..first + size),
                self.flock.states.row_mut(row),
            );
        }
    }

    /// Adds this step's noise to every sub-particle.
    pub fn add_noise(&mut self) {
        let factor = std::mem::take(&mut self.spread.factor);
        self.scatter(&factor);
        self.spread.factor = factor;
    }

    /// Whether a target's effective sample size calls for resampling.
    pub fn is_degenerate(&self, target: usize) -> bool {
        self.resample_below >= 1.0
            || self.flock.effective_size(target)
                < self.resample_below * self.flock.particles() as f64
    }

    /// Resamples whole particles, if the weights call for it.
    pub fn resample_if_degenerate(&mut self) {
        if self.is_degenerate(0) {
            let parents = self.resampler.draw(self.flock.weights(0), &mut self.random);
            inherit(
                parents,
                self.flock.states.all_mut(),
                self.scratch.row_mut(0),
            );
            self.flock.reset_weights();
        }
    }

    /// Moves every sub-particle to the mean of its next state.
    pub fn predict(&mut self) {
        if self.later_spread.is_some() {
            return;
        }
        let (size, stride) = (self.flock.state_size(), self.scratch.stride());
        for rows in self.flock.states.all_mut().chunks_exact_mut(size * stride) {
            if let Some(transition) = &self.transition {
                self.scratch.all_mut().copy_from_slice(rows);
                for (scales, row) in transition
                    .chunks_exact(size)
                    .zip(rows.chunks_exact_mut(stride))
                {
                    ops::combine(0.0, scales, self.scratch.all(), row);
                }
                continue;
            }
            let [state, next] = &mut self.particle;
            for particle in 0..stride {
                state
                    .iter_mut()
                    .zip(rows[particle..].iter().step_by(stride))
                    .for_each(|(out, value)| *out = (*value).into());
                self.model.motion().mean(state, next);
                rows[particle..]
                    .iter_mut()
                    .step_by(stride)
                    .zip(&*next)
                    .for_each(|(out, value)| *out = *value as f32);
            }
        }
    }

    /// Anchors the likelihood of `frame` at the predicted means.
    pub fn observe(&mut self, frame: &[f32], gated: bool) {
        self.missed = frame.iter().all(|reading| reading.is_nan());
        let size = self.flock.state_size();
        self.flock
            .moments(&mut self.forecast.means, &mut self.predicted_std);
        for std in self.predicted_std.chunks_exact_mut(size) {
            std.iter_mut()
                .zip(self.spread.covariance.iter().step_by(size + 1))
                .for_each(|(variance, noise)| *variance = (*variance + noise).sqrt());
        }
        self.counters.wild_readings +=
            self.likelihood
                .prepare(frame, &self.forecast.means, &self.predicted_std, gated);
    }

    /// Completes the forecast's covariances, and fits the sensor across them.
    pub fn linearise(&mut self) {
        let size = self.flock.state_size();
        for (target, covariance) in self
            .forecast
            .covariances
            .chunks_exact_mut(size * size)
            .enumerate()
        {
            self.flock.covariance(
                target,
                &self.forecast.means[target * size..][..size],
                covariance,
            );
            covariance
                .iter_mut()
                .zip(&self.spread.covariance)
                .for_each(|(entry, noise)| *entry += noise);
        }
        let covariances = &self.forecast.covariances;
        observed_blocks(
            &self.model,
            self.everyone.len(),
            |target, a, b| covariances[(target * size + a) * size + b],
            &mut self.blocks,
        );
        self.linearisation
            .fit(&mut self.likelihood, &self.blocks, false);
    }

    /// Anchors and linearises the same frame again, after the flock has moved.
    pub fn reobserve(&mut self, frame: &[f32]) {
        self.flock
            .moments(&mut self.forecast.means, &mut self.predicted_std);
        self.likelihood.move_anchors(frame, &self.forecast.means);
        self.linearise();
    }

    pub fn corrects_at(&self, stage: Stage) -> bool {
        self.corrector
            .as_ref()
            .is_some_and(|corrector| corrector.correction.stage() == stage)
    }

    pub fn wants_forecast(&self) -> bool {
        self.corrector
            .as_ref()
            .is_some_and(|corrector| corrector.correction.wants_forecast())
    }

    /// Completes the forecast's slopes and curvatures.
    pub fn forecast_likelihood(&mut self) {
        let (size, forecast) = (self.flock.state_size(), &mut self.forecast);
        let each = forecast
            .slopes
            .chunks_exact_mut(size)
            .zip(forecast.curvatures.chunks_exact_mut(size * size));
        for (target, (slope, curvature)) in each.enumerate() {
            self.linearisation
                .quadratic(&self.likelihood, &[target], &mut self.quadratic);
            embed(&self.model, &self.quadratic, slope, curvature);
        }
    }

    /// Multiplies each particle's weight by its likelihood.
    pub fn weigh(&mut self) {
        self.likelihood.add(
            &self.everyone,
            &self.flock.states,
            self.flock.log_weights.row_mut(0),
        );
    }

    /// Runs the correction, if this is its place.
    pub fn correct(&mut self, stage: Stage) -> Result<(), Error> {
        if let Some(corrector) = self
            .corrector
            .as_mut()
            .filter(|corrector| corrector.correction.stage() == stage)
        {
            let forecast = corrector
                .correction
                .wants_forecast()
                .then_some(&self.forecast);
            corrector.apply(
                &mut self.flock,
                &Context {
                    step: self.counters.steps,
                    forecast,
                    missed: self.missed,
                },
            )?;
            self.counters.dropped_corrections = corrector.dropped();
        }
        Ok(())
    }

    pub fn end_step(&mut self) {
        if let Some(spread) = self.later_spread.take() {
            self.spread = spread;
        }
    }
}
