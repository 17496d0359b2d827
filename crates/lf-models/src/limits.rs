//! Sizes past which input is refused before anything is allocated for it.

use crate::Error;

/// Particles in a flock.
pub const PARTICLES: usize = 1_000_000;
/// Targets in a scene.
pub const TARGETS: usize = 1_000;
/// Readings in a frame.
pub const SENSORS: usize = 100_000;
/// Components in one target's state.
pub const STATE: usize = 64;
/// Steps in one simulated run.
pub const STEPS: usize = 10_000_000;
/// Side of a dense covariance: correlated readings, or the joint state of the EKF and SIS.
pub const DENSE: usize = 2_048;
/// Numbers in one array held in memory, such as particles × targets × components.
pub const VALUES: usize = 250_000_000;

/// Checks that `count` of `what` is from 1 to `limit`.
pub fn check(what: &'static str, count: usize, limit: usize) -> Result<(), Error> {
    if (1..=limit).contains(&count) {
        Ok(())
    } else {
        Err(Error::Limit { what, count, limit })
    }
}
