use lf_models::random;
use lf_simd::{Rows, dense, ops};

use crate::points::standard_points;
use crate::{Belief, Context, Corrector, Error, Flock};

/// Runs a correction of [`Stage::Reported`](crate::Stage::Reported) on a belief.
pub(crate) struct Reporter {
    corrector: Corrector,
    points: Rows,
    flock: Flock,
    factor: Vec<f64>,
}

impl Reporter {
    pub fn new(corrector: Corrector, state_size: usize, particles: usize) -> Result<Self, Error> {
        let particles = particles.max(2 * state_size);
        Ok(Self {
            corrector,
            points: standard_points(state_size, particles, &mut random(0)),
            flock: Flock::new(1, state_size, particles)?,
            factor: Vec::new(),
        })
    }

    /// Places a flock on `belief`, corrects it, and takes its moments back. Says whether the
    /// correction was dropped.
    pub fn correct(&mut self, belief: &mut Belief, context: &Context) -> Result<bool, Error> {
        if belief.targets() == 0 {
            return Ok(false);
        }
        let (size, flock) = (belief.state_size(), &mut self.flock);
        flock.set_targets(belief.targets());
        flock.reset_weights();
        for target in 0..belief.targets() {
            belief.covariance(target).clone_into(&mut self.factor);
            dense::cholesky(&mut self.factor, size);
            for (component, scales) in self.factor.chunks_exact(size).enumerate() {
                let (row, mean) = (target * size + component, belief.mean(target)[component]);
                // Measured from the mean, the particles lose none of its digits.
                flock.origin[row] = mean;
                ops::combine(
                    0.0,
                    &scales[..=component],
                    self.points.all(),
                    flock.states.row_mut(row),
                );
            }
        }
        let before = self.corrector.dropped();
        self.corrector.apply(flock, context)?;
        let dropped = self.corrector.dropped() > before;
        for target in (0..belief.targets()).filter(|_| !dropped) {
            let (mean, covariance) = belief.moments_mut(target);
            flock.mean(target, mean);
            flock.covariance(target, mean, covariance);
        }
        Ok(dropped)
    }
}
