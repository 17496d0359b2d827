//! The joint filter. It keeps a Gaussian over each group of near targets, and in each step:
//!
//! 1. predicts that Gaussian;
//! 2. updates it by the likelihood's slope and curvature, which gives the proposal;
//! 3. places the particles on the proposal, and weighs them by the true likelihood;
//! 4. takes their weighted moments, on which they are placed again with equal weights.
//!
//! With all targets in one group, the sensor's tangent and no particles, it is the Kalman filter.

mod groups;
mod refine;
mod update;

use lf_models::{Model, Reading, Start};
use lf_simd::dense;

use self::groups::Groups;
use self::refine::Refiner;
use self::update::Update;
use super::{Parts, Sampler};
use crate::gaussians::Gaussians;
use crate::memory::Memory;
use crate::{Error, Flock, Method, Stage};

/// The most targets in a group. Larger groups cost more, and were no more accurate.
const LARGEST: usize = 6;
/// An economical step trusts the quadratic up to this roughness: for a lone target, and for one of
/// several, whose doubt about each other is the larger error.
const SMOOTH: [f64; 2] = [0.02, 0.1];
/// The mean's move must also be short: its square in prior deviations, for each observed component.
const SHORT: f64 = 5.0;

pub(super) struct Joint {
    groups: Groups,
    update: Update,
    refiner: Option<Refiner>,
    /// Whether the quadratic is the log-likelihood itself.
    is_exact: bool,
    spare: Gaussians,
    slopes: Vec<f64>,
}

impl Joint {
    pub fn new(model: &Model, particles: usize, seed: u64) -> Result<Self, Error> {
        let fewest = Method::Joint.fewest_particles(model.state_size());
        if particles < fewest {
            return Err(Error::Unfit(format!(
                "the joint filter needs at least {fewest} particles for this state, not {particles}"
            )));
        }
        Ok(Self {
            groups: Groups::new(model.frame_size(), Some((particles / fewest).min(LARGEST))),
            refiner: Some(Refiner::new(particles, seed)?),
            ..Self::without_particles(model)
        })
    }

    pub fn without_particles(model: &Model) -> Self {
        Self {
            groups: Groups::new(0, None),
            update: Update::new(model),
            refiner: None,
            is_exact: model.sensor().is_linear() && model.sensor().noise().dof().is_none(),
            spare: Gaussians::new(model.state_size()),
            slopes: Vec::new(),
        }
    }

    /// Whether the prediction goes through the particles, and not through the moments.
    fn moves_particles(&self, parts: &Parts) -> bool {
        let bends = parts.mover.dynamics.transition().is_none();
        self.refiner.is_some() && (bends || parts.corrects_at == Some(Stage::Predicted))
    }

    /// Takes the moments of particles that stand at their predicted means, and adds the noise.
    fn absorb_prediction(parts: &mut Parts, memory: &mut Memory) {
        memory.gaussians.absorb(&memory.flock);
        for target in 0..memory.gaussians.targets() {
            let covariance = memory.gaussians.covariance_mut(target);
            dense::add_scaled(covariance, 1.0, parts.mover.dynamics.noise());
        }
    }
}

impl Sampler for Joint {
    fn configure(&self, parts: &mut Parts) {
        parts.observer.tangent = self.refiner.is_none();
    }

    fn linearises(&self) -> bool {
        true
    }

    fn is_gaussian(&self) -> bool {
        true
    }

    fn dense_state(&self) -> Option<&'static str> {
        self.refiner
            .is_none()
            .then_some("components in the Kalman filter's joint state")
    }

    fn begin(&mut self, parts: &mut Parts, memory: &mut Memory, start: &Start) {
        let (targets, largest) = (start.targets(), self.groups.largest(start.targets()));
        memory.gaussians.reserve(targets, largest);
        self.spare.reserve(targets, largest);
        self.update.reserve(largest, &mut parts.observer.quadratic);
        if let Some(refiner) = &mut self.refiner {
            refiner.reserve(largest * start.std().len(), start.states().len());
        }
        if parts.keeps_particles {
            self.place(parts, &memory.gaussians, &mut memory.flock);
        }
    }

    fn prepare(&mut self, parts: &mut Parts, memory: &mut Memory, readings: &[Reading]) {
        if self.moves_particles(parts) {
            self.place(parts, &memory.gaussians, &mut memory.flock);
            parts.mover.predict(&mut memory.flock);
            Self::absorb_prediction(parts, memory);
        } else {
            memory
                .gaussians
                .predict(&mut parts.mover.dynamics, &mut self.slopes);
        }
        parts.observer.expect(&memory.gaussians);
        parts.observer.observe(readings, false, memory);
    }

    fn sample(&mut self, parts: &mut Parts, memory: &mut Memory) {
        if parts.corrects_at == Some(Stage::Predicted) {
            // This filter reads only the flock's moments, and the correction has changed them.
            Self::absorb_prediction(parts, memory);
            parts.observer.expect(&memory.gaussians);
            parts.observer.observe_again();
        }
        let (observer, gaussians) = (&mut parts.observer, &mut memory.gaussians);
        if !observer.missed() {
            self.groups.choose(&mut observer.linearisation, gaussians);
            gaussians.regroup(self.groups.iter(), &mut self.spare);
            for group in self.groups.iter() {
                observer.fit(group);
                self.update.condition(gaussians, group, &observer.quadratic);
                let moved = &self.update.posterior.mean;
                let is_short = dense::dot(moved, moved) < SHORT * moved.len() as f64;
                let suffices = parts.economical
                    && is_short
                    && observer.quadratic.roughness < SMOOTH[usize::from(gaussians.targets() > 1)];
                if let Some(refiner) = self
                    .refiner
                    .as_mut()
                    .filter(|_| !(self.is_exact || suffices))
                {
                    refiner.refine(&mut self.update, observer, group);
                }
                self.update.store(gaussians, group);
            }
        }
        if parts.keeps_particles || corrects_later(parts) {
            self.place(parts, &memory.gaussians, &mut memory.flock);
        }
    }

    fn summarise(&mut self, parts: &mut Parts, memory: &mut Memory) {
        if corrects_later(parts) {
            memory.gaussians.absorb(&memory.flock);
        }
    }

    /// Places the particles on the Gaussians, group by group.
    fn place(&mut self, parts: &Parts, gaussians: &Gaussians, flock: &mut Flock) {
        let Some(refiner) = &mut self.refiner else {
            return;
        };
        flock.reshape(
            gaussians.targets(),
            parts.observer.model.state_size(),
            refiner.particles(),
        );
        self.groups.copy(gaussians);
        for group in self.groups.iter() {
            for &target in group {
                flock.choose_origin(
                    target,
                    gaussians.mean(target),
                    gaussians.covariance(target),
                    &parts.mover.noise,
                );
            }
            self.update.load(gaussians, group);
            refiner.place(&mut self.update, group, flock);
        }
    }
}

/// Whether a correction changes the flock after it has been drawn.
fn corrects_later(parts: &Parts) -> bool {
    parts
        .corrects_at
        .is_some_and(|stage| stage != Stage::Predicted)
}
