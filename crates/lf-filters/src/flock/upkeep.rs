//! What only filters do to a flock: change its targets, and move its origin.

use super::Flock;

impl Flock {
    /// Takes another shape, with equal weights. The particles are whatever was there.
    pub(crate) fn reshape(&mut self, targets: usize, state_size: usize, particles: usize) {
        self.state_size = state_size;
        self.states.reshape(targets * state_size, particles);
        self.origin.resize(targets * state_size, 0.0);
        self.reset_weights();
    }

    /// Keeps the first `targets` targets, or makes room for more.
    pub(crate) fn set_targets(&mut self, targets: usize) {
        self.states
            .reshape(targets * self.state_size, self.particles());
        self.origin.resize(targets * self.state_size, 0.0);
    }

    /// Removes `target`. Later ones move down by one.
    pub(crate) fn remove_target(&mut self, target: usize) {
        let (size, values) = (self.state_size, self.state_size * self.states.stride());
        self.states
            .all_mut()
            .copy_within((target + 1) * values.., target * values);
        self.origin
            .copy_within((target + 1) * size.., target * size);
        self.set_targets(self.targets() - 1);
    }

    /// Puts all of a target's particles at `mean`, from where they will spread to `covariance`.
    pub(crate) fn gather(
        &mut self,
        target: usize,
        mean: &[f64],
        covariance: &[f64],
        noise: &[f64],
    ) {
        self.choose_origin(target, mean, covariance, noise);
        for (row, mean) in (target * self.state_size..).zip(mean) {
            self.states
                .row_mut(row)
                .fill((mean - self.origin[row]) as f32);
        }
    }

    /// Sets the origin for a target whose particles are about to be placed.
    pub(crate) fn choose_origin(
        &mut self,
        target: usize,
        mean: &[f64],
        covariance: &[f64],
        noise: &[f64],
    ) {
        for (c, &mean) in mean.iter().enumerate() {
            let diagonal = c * (self.state_size + 1);
            let far = is_too_far(mean, covariance[diagonal], noise[diagonal]);
            self.origin[target * self.state_size + c] = if far { mean } else { 0.0 };
        }
    }

    /// Moves a target's origin to its `mean` if it has strayed too far. The particles stay put.
    pub(crate) fn follow(
        &mut self,
        target: usize,
        mean: &[f64],
        covariance: &[f64],
        noise: &[f64],
    ) {
        for (c, mean) in mean.iter().enumerate() {
            let (row, diagonal) = (target * self.state_size + c, c * (self.state_size + 1));
            let local = mean - self.origin[row];
            if is_too_far(local, covariance[diagonal], noise[diagonal]) {
                let shift = local as f32;
                self.states
                    .row_mut(row)
                    .iter_mut()
                    .for_each(|value| *value -= shift);
                self.origin[row] += f64::from(shift);
            }
        }
    }
}

/// Whether `f32` values round `mean` would be too coarse for a cloud's variance and a step's noise.
#[inline]
fn is_too_far(mean: f64, variance: f64, noise: f64) -> bool {
    let grain = mean * f64::from(f32::EPSILON);
    mean.abs() > 1e3 && (mean.abs() > 1e5 || 100.0 * grain * grain > noise.max(1e-4 * variance))
}
