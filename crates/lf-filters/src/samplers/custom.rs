use lf_models::{Random, Reading};

use super::{Parts, Sampler, predict_and_observe};
use crate::Flock;
use crate::memory::Memory;

/// An importance density of your own, such as a learned one.
pub trait Proposal: Send {
    /// Draws the particles of frame `step`, counted from 1.
    ///
    /// `parents` are the last step's particles. `flock` holds the mean of each one's next state:
    /// replace that by a draw `x ~ q`, and add `log p(x | parent) − log q(x)` to its log-weight.
    /// The filter adds the likelihood.
    fn propose(
        &mut self,
        step: usize,
        frame: &[f32],
        parents: &Flock,
        flock: &mut Flock,
        random: &mut Random,
    );
}

pub(super) struct Custom<P> {
    proposal: P,
    parents: Flock,
    frame: Vec<f32>,
}

impl<P> Custom<P> {
    pub fn new(proposal: P) -> Self {
        Self {
            proposal,
            parents: Flock::default(),
            frame: Vec::new(),
        }
    }
}

impl<P: Proposal> Sampler for Custom<P> {
    fn prepare(&mut self, parts: &mut Parts, memory: &mut Memory, readings: &[Reading]) {
        parts
            .breeder
            .resample_if_degenerate(&mut memory.flock, &mut memory.random);
        self.parents.copy_from(&memory.flock);
        self.frame.clear();
        self.frame
            .resize(parts.observer.model.frame_size(), f32::NAN);
        for reading in readings {
            self.frame[reading.channel] = reading.value as f32;
        }
        predict_and_observe(parts, memory, readings, false);
    }

    fn sample(&mut self, parts: &mut Parts, memory: &mut Memory) {
        self.proposal.propose(
            memory.counters.steps,
            &self.frame,
            &self.parents,
            &mut memory.flock,
            &mut memory.random,
        );
        parts.observer.weigh(&mut memory.flock);
        memory.flock.normalise();
    }
}
