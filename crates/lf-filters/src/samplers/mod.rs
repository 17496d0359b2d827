//! The proposals: all that differs between one filter and another.

mod app;
mod bootstrap;
mod custom;
mod joint;
mod sis;
mod velocity;

use lf_models::{Model, Reading, Start};

use crate::gaussians::Gaussians;
use crate::memory::Memory;
use crate::mover::{Mover, diagonal};
use crate::observer::Observer;
use crate::resampling::Breeder;
use crate::{Error, Flock, Method, Stage};
pub use custom::Proposal;
pub(crate) use velocity::HiddenVelocity;

/// What samplers work with. Each borrows the parts that it needs.
pub(crate) struct Parts {
    pub mover: Mover,
    pub observer: Observer,
    pub breeder: Breeder,
    /// Where a correction changes the flock, if one does.
    pub corrects_at: Option<Stage>,
    /// Whether work that would change nothing may be skipped.
    pub economical: bool,
    /// Whether the flock must be up to date after each step, even if the filter has no use for it.
    pub keeps_particles: bool,
}

pub(crate) trait Sampler: Send {
    /// Changes any default of the parts.
    fn configure(&self, _parts: &mut Parts) {}

    /// Draws the first particles, which stand at the start's mean.
    fn begin(&mut self, parts: &mut Parts, memory: &mut Memory, start: &Start) {
        scatter_start(&mut parts.mover, memory, start);
    }

    /// Moves the particles to their predicted means, and takes in the frame.
    fn prepare(&mut self, parts: &mut Parts, memory: &mut Memory, readings: &[Reading]);

    /// Draws the new particles, and sets their weights.
    fn sample(&mut self, parts: &mut Parts, memory: &mut Memory);

    /// Updates whatever follows from the weighed particles.
    fn finish(&mut self, _parts: &mut Parts, _memory: &mut Memory) {}

    /// Takes the moments of the finished step.
    fn summarise(&mut self, parts: &mut Parts, memory: &mut Memory) {
        take_moments(&parts.mover, memory);
    }

    /// See [`Machine::place_particles`](crate::machine::Machine::place_particles).
    fn place(&mut self, _parts: &Parts, _gaussians: &Gaussians, _flock: &mut Flock) {}

    /// Whether it needs the sensor's slopes in every step.
    fn linearises(&self) -> bool {
        false
    }

    /// See [`Machine::is_gaussian`](crate::machine::Machine::is_gaussian).
    fn is_gaussian(&self) -> bool {
        false
    }

    /// What to call the state of all targets in an error, if it works on matrices of that size.
    fn dense_state(&self) -> Option<&'static str> {
        None
    }
}

pub(crate) fn of_method(
    method: Method,
    model: &Model,
    particles: usize,
    seed: u64,
) -> Result<Box<dyn Sampler>, Error> {
    Ok(match method {
        Method::Bootstrap => Box::new(bootstrap::Bootstrap),
        Method::Sis => Box::new(sis::Sis::default()),
        Method::App | Method::AppPublished | Method::Trapp => Box::new(app::App::new(method)),
        Method::Joint => Box::new(joint::Joint::new(model, particles, seed)?),
    })
}

pub(crate) fn of_proposal(proposal: impl Proposal + 'static) -> Box<dyn Sampler> {
    Box::new(custom::Custom::new(proposal))
}

/// The joint filter, for the hypotheses of a search.
pub(crate) fn scout(model: &Model, particles: usize) -> Result<Box<dyn Sampler>, Error> {
    of_method(Method::Joint, model, particles, 0)
}

pub(crate) fn kalman(model: &Model) -> Box<dyn Sampler> {
    Box::new(joint::Joint::without_particles(model))
}

/// Draws the first particles, unless the first step will.
fn scatter_start(mover: &mut Mover, memory: &mut Memory, start: &Start) {
    if !start.is_observed() {
        let factor = diagonal(start.std().iter().copied());
        mover.scatter(
            &mut memory.flock,
            0..start.targets(),
            &factor,
            &mut memory.random,
        );
    }
}

/// Moves the particles to their predicted means, and anchors the frame's likelihood there.
fn predict_and_observe(parts: &mut Parts, memory: &mut Memory, readings: &[Reading], gated: bool) {
    parts.mover.predict(&mut memory.flock);
    parts
        .observer
        .expect_flock(&memory.flock, &parts.mover.noise);
    parts.observer.observe(readings, gated, memory);
}

/// Takes the flock's moments, and keeps its origin near them.
fn take_moments(mover: &Mover, memory: &mut Memory) {
    let Memory {
        gaussians, flock, ..
    } = memory;
    gaussians.absorb(flock);
    for target in 0..flock.targets() {
        flock.follow(
            target,
            gaussians.mean(target),
            gaussians.covariance(target),
            &mover.noise,
        );
    }
}
