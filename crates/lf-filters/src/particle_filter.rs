use lf_models::{Model, Reading, Start, limits};

use crate::machine::Machine;
use crate::samplers::{self, Sampler};
use crate::single::Single;
use crate::{
    Correction, Corrector, Counters, Error, Estimate, Filter, Flock, Method, Proposal, Resampling,
};

/// A particle filter, with or without a [`Correction`].
pub struct ParticleFilter(pub(crate) Single);

impl Filter for ParticleFilter {
    fn step(&mut self, frame: &[f32]) -> Result<&Estimate, Error> {
        self.0.step(frame)
    }

    fn advance(&mut self, interval: Option<f64>, readings: &[Reading]) -> Result<&Estimate, Error> {
        self.0.advance(interval, readings)
    }

    fn estimate(&self) -> &Estimate {
        &self.0.estimate
    }

    fn counters(&self) -> Counters {
        self.0.memory.counters
    }

    fn flock(&self) -> Option<&Flock> {
        Some(&self.0.memory.flock)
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
        limits::check("particles", particles, limits::PARTICLES)?;
        let sampler = samplers::of_method(method, model, particles, seed)?;
        Self::with_sampler(sampler, model, start, particles, seed)
    }

    /// Sequential importance sampling from a proposal of your own.
    pub fn from_proposal(
        proposal: impl Proposal + 'static,
        model: &Model,
        start: &Start,
        particles: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        limits::check("particles", particles, limits::PARTICLES)?;
        Self::with_sampler(
            samplers::of_proposal(proposal),
            model,
            start,
            particles,
            seed,
        )
    }

    fn with_sampler(
        sampler: Box<dyn Sampler>,
        model: &Model,
        start: &Start,
        particles: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let machine = Machine::new(model, sampler, particles, start.targets());
        Single::new(machine, start, seed).map(Self)
    }

    /// Runs `correction` in every step, in place of any earlier one.
    pub fn with_correction(mut self, correction: impl Correction + 'static) -> Result<Self, Error> {
        self.0.machine.set_corrector(Corrector::new(correction))?;
        Ok(self)
    }

    /// Resamples by `scheme`. The default is systematic, or multinomial for the published APP.
    #[must_use]
    pub fn with_resampling(mut self, scheme: Resampling) -> Self {
        self.0.machine.parts.breeder.set_scheme(scheme);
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
        self.0.machine.parts.breeder.threshold = fraction;
        Ok(self)
    }

    /// Lets the joint filter skip weighing its particles where the readings are so nearly linear
    /// and Gaussian across the cloud that it would change nothing. Other methods ignore it.
    #[must_use]
    pub fn economical(mut self) -> Self {
        self.0.machine.parts.economical = true;
        self
    }
}
