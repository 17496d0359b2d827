use lf_models::Random;

use super::{Sampler, predict_and_observe};
use crate::Flock;
use crate::state::State;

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
    fn prepare(&mut self, state: &mut State, frame: &[f32]) {
        state.resample_if_degenerate();
        self.parents.copy_from(&state.flock);
        frame.clone_into(&mut self.frame);
        predict_and_observe(state, frame, false, false);
    }

    fn sample(&mut self, state: &mut State) {
        self.proposal.propose(
            state.counters.steps,
            &self.frame,
            &self.parents,
            &mut state.flock,
            &mut state.random,
        );
        state.weigh();
    }
}
