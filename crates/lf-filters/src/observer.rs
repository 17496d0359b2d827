//! Meeting a frame: what was predicted, which readings count, and the sensor's shape there.

use lf_models::likelihood::{Likelihood, Linearisation, Particles, Quadratic};
use lf_models::{Model, Reading};
use lf_simd::{Rows, dense};

use crate::gaussians::Gaussians;
use crate::memory::Memory;
use crate::screen::Rules;
use crate::{Event, Flock, Forecast};

pub(crate) struct Observer {
    pub model: Model,
    pub likelihood: Likelihood,
    pub linearisation: Linearisation,
    pub quadratic: Quadratic,
    pub forecast: Forecast,
    /// What screening found in this frame.
    pub events: Vec<Event>,
    /// `0..t`: the group of all targets.
    pub everyone: Vec<usize>,
    /// Whether the sensor is linearised in every step, and whether that is by its tangent.
    pub linearises: bool,
    pub tangent: bool,
    /// Whether a correction wants the forecast's slopes and curvatures.
    pub forecasts: bool,
    pub rules: Rules,
}

impl Observer {
    /// With room for `targets` targets.
    pub fn new(model: &Model, targets: usize) -> Self {
        Self {
            model: model.clone(),
            likelihood: Likelihood::new(model, targets),
            linearisation: Linearisation::new(model, targets),
            quadratic: Quadratic::default(),
            forecast: Forecast::empty(model.state_size()),
            events: Vec::with_capacity(16),
            everyone: Vec::new(),
            linearises: false,
            tangent: false,
            forecasts: false,
            rules: Rules::of(model),
        }
    }

    /// Expects the targets where `flock` is, once each has had `noise` added.
    pub fn expect_flock(&mut self, flock: &Flock, noise: &[f64]) {
        let (size, whole) = (self.model.state_size(), self.linearises || self.forecasts);
        let Forecast {
            means, covariances, ..
        } = &mut self.forecast;
        means.resize(flock.targets() * size, 0.0);
        covariances.resize(flock.targets() * size * size, 0.0);
        let each = means
            .chunks_exact_mut(size)
            .zip(covariances.chunks_exact_mut(size * size));
        for (target, (mean, covariance)) in each.enumerate() {
            flock.mean(target, mean);
            if whole {
                flock.covariance(target, mean, covariance);
            } else {
                flock.variances(target, mean, covariance);
            }
            dense::add_scaled(covariance, 1.0, noise);
        }
    }

    /// Expects the targets where `gaussians` are.
    pub fn expect(&mut self, gaussians: &Gaussians) {
        self.forecast.means.clone_from(&gaussians.means);
        self.forecast.covariances.clear();
        for target in 0..gaussians.targets() {
            self.forecast
                .covariances
                .extend_from_slice(gaussians.covariance(target));
        }
    }

    /// Screens `readings`, and anchors their likelihood at the expected means.
    pub fn observe(&mut self, readings: &[Reading], gated: bool, memory: &mut Memory) {
        let targets = self.forecast.shape().0;
        if self.everyone.len() != targets {
            self.everyone.clear();
            self.everyone.extend(0..targets);
        }
        self.events.clear();
        let Self {
            forecast,
            rules,
            events,
            ..
        } = self;
        self.likelihood
            .prepare(readings, &forecast.means, gated, |frame| {
                memory.counters.wild_readings += memory
                    .screen
                    .apply(rules, readings, frame, forecast, events);
            });
        self.linearise();
    }

    /// Anchors the same frame again, after what is expected has changed.
    pub fn observe_again(&mut self) {
        self.likelihood.move_anchors(&self.forecast.means);
        self.linearise();
    }

    /// Whether no reading of the frame counts, so that the step is only a prediction.
    pub fn missed(&self) -> bool {
        self.likelihood.used() == 0
    }

    fn linearise(&mut self) {
        if self.linearises || self.forecasts {
            self.linearisation.fit(
                &mut self.likelihood,
                &self.forecast.covariances,
                self.tangent,
            );
        }
        if self.forecasts {
            self.forecast_likelihood();
        }
    }

    /// Sets [`quadratic`](Self::quadratic) for `group`.
    #[inline]
    pub fn fit(&mut self, group: &[usize]) {
        self.linearisation
            .quadratic(&self.likelihood, group, &mut self.quadratic);
    }

    /// Completes the forecast's slopes and curvatures.
    fn forecast_likelihood(&mut self) {
        let (targets, size) = self.forecast.shape();
        self.forecast.slopes.resize(targets * size, 0.0);
        self.forecast.curvatures.resize(targets * size * size, 0.0);
        for target in 0..targets {
            self.fit(&[target]);
            embed(
                &self.model,
                &self.quadratic,
                &mut self.forecast.slopes[target * size..][..size],
                &mut self.forecast.curvatures[target * size * size..][..size * size],
            );
        }
    }

    /// Multiplies each particle's weight by its likelihood.
    pub fn weigh(&mut self, flock: &mut Flock) {
        let particles = Particles {
            rows: &flock.states,
            origin: &flock.origin,
        };
        self.likelihood
            .add(&self.everyone, particles, flock.log_weights.row_mut(0));
    }

    /// Writes each target's `log b_j`: its log-likelihood with the others at their predicted means.
    pub fn weigh_each(&mut self, flock: &Flock, values: &mut Rows) {
        let particles = Particles {
            rows: &flock.states,
            origin: &flock.origin,
        };
        values.reshape(flock.targets(), flock.particles());
        values.all_mut().fill(0.0);
        for target in 0..flock.targets() {
            self.likelihood
                .add(&[target], particles, values.row_mut(target));
        }
    }
}

/// Spreads a quadratic over observed components into one over whole states.
pub(crate) fn embed(
    model: &Model,
    quadratic: &Quadratic,
    slope: &mut [f64],
    curvature: &mut [f64],
) {
    let (size, count) = (slope.len(), quadratic.slope.len());
    let places = || {
        (0..size)
            .step_by(model.state_size())
            .flat_map(|first| model.observed().iter().map(move |c| first + c))
    };
    for (row, (a, value)) in places().zip(&quadratic.slope).enumerate() {
        slope[a] = *value;
        places()
            .zip(&quadratic.curvature[row * count..])
            .for_each(|(b, value)| curvature[a * size + b] = *value);
    }
}
