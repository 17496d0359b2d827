use lf_models::{Model, Start};

use crate::error::check_size;
use crate::samplers::{self, Sampler};
use crate::state::State;
use crate::{
    Correction, Corrector, Counters, Error, Estimate, Filter, Flock, Method, Proposal, Resampler,
    Resampling, Stage,
};

/// A particle filter, with or without a [`Correction`].
pub struct ParticleFilter {
    state: State,
    sampler: Box<dyn Sampler>,
    estimate: Estimate,
}

impl Filter for ParticleFilter {
    /// The paper's Algorithm 2. With no correction it is Algorithm 1.
    fn step(&mut self, frame: &[f32]) -> Result<&Estimate, Error> {
        let Self {
            state,
            sampler,
            estimate,
        } = self;
        check_size("the frame", frame.len(), state.model.frame_size())?;
        state.counters.steps += 1;

        // Build the proposal q from the last flock and the frame.
        sampler.prepare(state, frame);
        state.correct(Stage::Predicted)?;

        // Sample x ~ q, and update the weights to π / q.
        sampler.sample(state);
        state.flock.normalise();

        // {x, w} ← {x, w} + f_θ({x, w}), and normalise again.
        state.correct(Stage::Weighted)?;
        sampler.finish(state);
        state.correct(Stage::Updated)?;
        state.end_step();

        // The estimate is the weighted mean.
        state.flock.moments(&mut estimate.states, &mut estimate.std);
        sampler.add_hidden_variance(&mut estimate.std);
        estimate
            .std
            .iter_mut()
            .for_each(|variance| *variance = variance.sqrt());
        estimate.checked(state.counters.steps)
    }

    fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    fn counters(&self) -> Counters {
        self.state.counters
    }

    fn flock(&self) -> Option<&Flock> {
        Some(&self.state.flock)
    }
}

impl ParticleFilter {
    /// A filter of `particles` particles. One `seed` gives one result.
    pub fn new(
        method: Method,
        model: &Model,
        start: &Start,
        particles: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let mut state = State::new(model, start, particles, seed)?;
        let sampler = samplers::of_method(method, &mut state, start)?;
        Ok(Self {
            state,
            sampler,
            estimate: Estimate::at_start(start),
        })
    }

    /// Sequential importance sampling from a proposal of your own.
    pub fn from_proposal(
        proposal: impl Proposal + 'static,
        model: &Model,
        start: &Start,
        particles: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let mut state = State::new(model, start, particles, seed)?;
        let sampler = samplers::of_proposal(proposal, &mut state, start);
        Ok(Self {
            state,
            sampler,
            estimate: Estimate::at_start(start),
        })
    }

    /// Runs `correction` in every step, in place of any earlier one.
    pub fn with_correction(mut self, correction: impl Correction + 'static) -> Result<Self, Error> {
        let corrector = Corrector::new(correction);
        corrector.check(&self.state.flock)?;
        self.state.corrector = Some(corrector);
        Ok(self)
    }

    /// Resamples by `scheme`. The default is systematic, or multinomial for the published APP.
    #[must_use]
    pub fn with_resampling(mut self, scheme: Resampling) -> Self {
        self.state.resampler = Resampler::with_capacity(scheme, self.state.flock.particles());
        self
    }

    /// Resamples when the effective sample size falls below `fraction · N`: 0 is never, 1 always.
    ///
    /// Bootstrap and SIS default to 1/3. For TRAPP this governs the target resampling, and anything
    /// below the default of 1 is the adaptive form. APP and the joint filter ignore it.
    pub fn resample_below(mut self, fraction: f64) -> Result<Self, Error> {
        if !(0.0..=1.0).contains(&fraction) {
            return Err(Error::Unfit(format!(
                "the resampling threshold must be from 0 to 1, not {fraction}"
            )));
        }
        self.state.resample_below = fraction;
        Ok(self)
    }
}
