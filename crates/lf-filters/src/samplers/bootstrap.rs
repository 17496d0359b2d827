use super::{Sampler, predict_and_observe};
use crate::state::State;

/// `q` is the motion model, so a weight grows by the likelihood alone.
pub(super) struct Bootstrap;

impl Sampler for Bootstrap {
    fn prepare(&mut self, state: &mut State, frame: &[f32]) {
        state.resample_if_degenerate();
        predict_and_observe(state, frame, false, false);
    }

    fn sample(&mut self, state: &mut State) {
        state.add_noise();
        state.weigh();
    }
}
