use lf_models::Reading;

use super::{Parts, Sampler, predict_and_observe};
use crate::memory::Memory;

/// `q` is the motion model, so a weight grows by the likelihood alone.
pub(super) struct Bootstrap;

impl Sampler for Bootstrap {
    fn prepare(&mut self, parts: &mut Parts, memory: &mut Memory, readings: &[Reading]) {
        parts
            .breeder
            .resample_if_degenerate(&mut memory.flock, &mut memory.random);
        predict_and_observe(parts, memory, readings, false);
    }

    fn sample(&mut self, parts: &mut Parts, memory: &mut Memory) {
        parts.mover.add_noise(&mut memory.flock, &mut memory.random);
        parts.observer.weigh(&mut memory.flock);
        memory.flock.normalise();
    }
}
