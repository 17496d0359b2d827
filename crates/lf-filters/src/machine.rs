//! A filter's working parts, apart from what it remembers.

use lf_models::{Model, Reading, Start, limits};
use lf_simd::dense;

use crate::error::{check_readings, check_size};
use crate::gaussians::Gaussians;
use crate::memory::Memory;
use crate::mover::{Mover, diagonal};
use crate::observer::Observer;
use crate::reporter::Reporter;
use crate::resampling::Breeder;
use crate::samplers::{Parts, Sampler};
use crate::{Context, Corrector, Error, Flock, Stage};

pub(crate) struct Machine {
    pub parts: Parts,
    sampler: Box<dyn Sampler>,
    /// A correction that feeds back, or else one of what is reported.
    corrector: Option<Corrector>,
    pub reporter: Option<Reporter>,
    /// The number of particles; 0 for a Kalman filter.
    pub particles: usize,
    factor: Vec<f64>,
}

impl Machine {
    /// The paper's Algorithm 2. With no correction it is Algorithm 1.
    pub fn advance(
        &mut self,
        memory: &mut Memory,
        interval: Option<f64>,
        readings: &[Reading],
    ) -> Result<(), Error> {
        check_readings(&self.parts.observer.model, readings)?;
        self.parts
            .mover
            .begin(interval, memory.observed_start.as_deref())?;
        memory.observed_start = None;
        memory.counters.steps += 1;
        self.schedule_correction(memory.counters.steps);
        if memory.gaussians.targets() == 0 {
            self.parts.observer.expect(&memory.gaussians);
            self.parts.observer.observe(readings, false, memory);
            return Ok(());
        }

        // Build the proposal q from the last flock and the frame.
        self.sampler.prepare(&mut self.parts, memory, readings);
        self.correct(Stage::Predicted, memory)?;

        // Sample x ~ q, and update the weights to π / q.
        self.sampler.sample(&mut self.parts, memory);

        // {x, w} ← {x, w} + f_θ({x, w}), and normalise again.
        self.correct(Stage::Weighted, memory)?;
        self.sampler.finish(&mut self.parts, memory);
        self.correct(Stage::Updated, memory)?;

        // The estimate is the weighted mean.
        self.sampler.summarise(&mut self.parts, memory);
        if memory.gaussians.is_finite() {
            Ok(())
        } else {
            Err(Error::Diverged(memory.counters.steps))
        }
    }

    /// Tells the parts what the correction needs of them on this `step`.
    #[inline]
    fn schedule_correction(&mut self, step: usize) {
        if let Some(Corrector { correction, .. }) = &self.corrector {
            let runs = correction.runs_on(step);
            self.parts.corrects_at = runs.then(|| correction.stage());
            self.parts.observer.forecasts = runs && correction.wants_forecast();
        }
    }

    /// Runs the correction, if this is its place.
    #[inline]
    fn correct(&mut self, stage: Stage, memory: &mut Memory) -> Result<(), Error> {
        let Some(corrector) = self
            .corrector
            .as_mut()
            .filter(|_| self.parts.corrects_at == Some(stage))
        else {
            return Ok(());
        };
        let (observer, before) = (&self.parts.observer, corrector.dropped());
        let mut context = Context::new(
            memory.counters.steps,
            observer.forecasts.then_some(&observer.forecast),
        );
        context.missed = observer.missed();
        corrector.apply(&mut memory.flock, &context)?;
        memory.counters.dropped_corrections += corrector.dropped() - before;
        Ok(())
    }

    /// With room for `targets` targets.
    pub fn new(model: &Model, sampler: Box<dyn Sampler>, particles: usize, targets: usize) -> Self {
        let mut parts = Parts {
            mover: Mover::new(model),
            observer: Observer::new(model, targets),
            breeder: Breeder::new(particles),
            corrects_at: None,
            economical: false,
            keeps_particles: particles > 0,
        };
        parts.observer.linearises = sampler.linearises();
        sampler.configure(&mut parts);
        Self {
            parts,
            sampler,
            corrector: None,
            reporter: None,
            particles,
            factor: Vec::new(),
        }
    }

    pub fn model(&self) -> &Model {
        &self.parts.observer.model
    }

    /// Whether a memory's moments are its whole belief, so that its particles need not be kept.
    pub fn is_gaussian(&self) -> bool {
        self.sampler.is_gaussian()
    }

    /// Takes `corrector` in place of any earlier one.
    pub fn set_corrector(&mut self, corrector: Corrector) -> Result<(), Error> {
        corrector.check(self.model().state_size())?;
        let stage = corrector.correction.stage();
        (self.corrector, self.reporter, self.parts.corrects_at) = (None, None, None);
        self.parts.observer.forecasts = corrector.correction.wants_forecast();
        if stage == Stage::Reported {
            self.reporter = Some(Reporter::new(
                corrector,
                self.model().state_size(),
                self.particles,
            )?);
        } else {
            (self.corrector, self.parts.corrects_at) = (Some(corrector), Some(stage));
        }
        Ok(())
    }

    /// The memory of targets that are at `start`.
    pub fn begin(&mut self, start: &Start, seed: u64) -> Result<Memory, Error> {
        let size = self.model().state_size();
        check_size("the start's state", start.std().len(), size)?;
        self.check_room(start.targets())?;
        let mut memory = Memory::new(size, seed);
        let variances = || start.std().iter().map(|std| std * std);
        let covariance = diagonal(variances());
        for (target, mean) in start.states().chunks_exact(size).enumerate() {
            memory.gaussians.set(target, mean, &covariance);
        }
        memory.observed_start = start.is_observed().then(|| variances().collect());
        self.parts.mover.begin(None, None)?;
        if !self.is_gaussian() || self.parts.keeps_particles {
            memory.flock = Flock::new(start.targets(), size, self.particles)?;
            for target in 0..start.targets() {
                let mean = memory.gaussians.mean(target);
                memory
                    .flock
                    .gather(target, mean, &covariance, &self.parts.mover.noise);
            }
        }
        self.sampler.begin(&mut self.parts, &mut memory, start);
        Ok(memory)
    }

    /// The memory of no targets yet.
    pub fn begin_empty(&mut self, seed: u64) -> Result<Memory, Error> {
        let size = self.model().state_size();
        let mut memory = self.begin(&Start::new(vec![0.0; size], size)?, seed)?;
        self.remove_target(&mut memory, 0);
        Ok(memory)
    }

    /// Fails if this filter cannot hold so many targets.
    pub fn check_room(&self, targets: usize) -> Result<(), Error> {
        let rows = targets * self.model().state_size();
        limits::check("targets", targets, limits::TARGETS)?;
        limits::check(
            "values in a flock",
            rows.saturating_mul(self.particles.max(1)),
            limits::VALUES,
        )?;
        match self.sampler.dense_state() {
            Some(what) => Ok(limits::check(what, rows, limits::DENSE)?),
            None => Ok(()),
        }
    }

    /// Starts `target` afresh from a Gaussian. One past the last adds a target, for which there
    /// must be [room](Self::check_room).
    pub fn set_target(
        &mut self,
        memory: &mut Memory,
        target: usize,
        mean: &[f64],
        covariance: &[f64],
    ) {
        memory.gaussians.set(target, mean, covariance);
        memory.observed_start = None;
        if self.is_gaussian() {
            return;
        }
        let Memory { flock, random, .. } = memory;
        flock.set_targets(memory.gaussians.targets());
        if flock.targets() == 1 {
            flock.reset_weights();
        }
        flock.gather(target, mean, covariance, &self.parts.mover.noise);
        covariance.clone_into(&mut self.factor);
        dense::cholesky(&mut self.factor, mean.len());
        for (axis, velocity) in memory.velocities.iter_mut().enumerate() {
            velocity.take_over(&mut self.factor, 2 * axis + 1, flock.targets() == 1);
        }
        self.parts
            .mover
            .scatter(flock, target..target + 1, &self.factor, random);
    }

    /// Removes `target`. Later ones move down by one.
    pub fn remove_target(&mut self, memory: &mut Memory, target: usize) {
        memory.gaussians.remove(target);
        if !self.is_gaussian() {
            memory.flock.remove_target(target);
        }
    }

    /// Places `flock` on `gaussians`, if the filter [is Gaussian](Self::is_gaussian) and has particles.
    pub fn place_particles(&mut self, gaussians: &Gaussians, flock: &mut Flock) {
        self.sampler.place(&self.parts, gaussians, flock);
    }

    /// Linearises the sensor only if the method itself needs that.
    pub fn linearise_only_if_needed(&mut self) {
        self.parts.observer.linearises = self.sampler.linearises();
    }
}
