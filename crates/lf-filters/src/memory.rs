use lf_models::{Random, random};

use crate::gaussians::Gaussians;
use crate::samplers::HiddenVelocity;
use crate::screen::Screen;
use crate::{Counters, Flock};

/// All that a filter carries from one frame to the next. The rest is in its
/// [`Machine`](crate::machine::Machine), which any number of memories can share.
#[derive(Debug, Clone)]
pub(crate) struct Memory {
    /// The moments after the last step. For the joint and Kalman filters they are the whole belief.
    pub gaussians: Gaussians,
    pub screen: Screen,
    pub counters: Counters,
    /// The start's variances, while the coming frame is one that sees the start itself. Such a
    /// step has no motion, and the start's uncertainty as its noise.
    pub observed_start: Option<Vec<f64>>,
    pub flock: Flock,
    /// For each axis, if APP tracks velocities in closed form.
    pub velocities: Vec<HiddenVelocity>,
    pub random: Random,
}

impl Memory {
    /// No targets yet.
    pub fn new(state_size: usize, seed: u64) -> Self {
        Self {
            gaussians: Gaussians::new(state_size),
            screen: Screen::default(),
            counters: Counters::default(),
            observed_start: None,
            flock: Flock::default(),
            velocities: Vec::new(),
            random: random(seed),
        }
    }
}
