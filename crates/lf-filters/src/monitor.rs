use lf_models::Model;

use crate::Estimate;

/// How a track looks, judged without the truth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Health {
    /// The readings agree with the estimate.
    Tracking,
    /// The readings have disagreed with the estimate for several frames. A target is lost, or the
    /// model is wrong.
    Inconsistent,
    /// The readings have stopped saying where some target is, as when it leaves the field.
    Uninformed,
}

/// Watches frames and estimates, and says when a track looks lost.
#[derive(Debug, Clone)]
pub struct Monitor {
    model: Model,
    expected: Vec<f64>,
    nudged: Vec<f64>,
    states: Vec<f64>,
    misfit: f64,
    /// For each target, a running mean of the share of its position that a frame explains.
    information: Vec<f64>,
    /// For each target, a running mean of the log-likelihood that it adds to a frame.
    support: Vec<f64>,
    health: Health,
}

/// The weight of one frame in the running means.
const RATE: f64 = 0.15;
/// A frame's misfit is a z-score. It is capped, so that one bad frame cannot raise the alarm.
const MISFIT_CAP: f64 = 12.0;
const MISFIT_ALARM: f64 = 6.0;
/// A frame that barely changes over this many standard deviations cannot hold the target.
const PROBE: f64 = 3.0;
const INFORMATION_ALARM: f64 = 0.3;
/// The most that one frame can say for or against a target, in log-likelihood.
const SUPPORT_CAP: f64 = 6.0;
const SUPPORT_ALARM: f64 = 2.5;

impl Monitor {
    /// A monitor for a filter that assumes `model`.
    pub fn new(model: &Model) -> Self {
        let readings = vec![0.0; model.frame_size()];
        Self {
            model: model.clone(),
            expected: readings.clone(),
            nudged: readings,
            states: Vec::new(),
            misfit: 0.0,
            information: Vec::new(),
            support: Vec::new(),
            health: Health::Tracking,
        }
    }

    /// Takes in a frame and the estimate that followed it.
    pub fn observe(&mut self, frame: &[f32], estimate: &Estimate) -> Health {
        let (sensor, size) = (self.model.sensor(), self.model.state_size());
        sensor.expect(estimate.states().chunks_exact(size), &mut self.expected);
        let (mut squares, mut count) = (0.0, 0.0);
        for (channel, ((&reading, &expected), std)) in frame
            .iter()
            .zip(&self.expected)
            .zip(sensor.noise().std())
            .enumerate()
        {
            if !reading.is_nan() {
                let square = (sensor.difference(channel, reading.into(), expected) / std).powi(2);
                // A Student-t residual counts as about the Gaussian one that is as rare.
                let tamed = |dof: f64| (dof - 0.5) * (square / dof).ln_1p();
                squares += sensor.noise().dof().map_or(square, tamed).min(400.0);
                count += 1.0;
            }
        }
        if count > 0.0 {
            // Taming shrinks a lost target's residuals too, so they must count for more.
            let gain = sensor.noise().dof().map_or(1.0, |dof| 1.0 + 3.0 / dof);
            let misfit = gain * (squares - count) / f64::sqrt(2.0 * count);
            self.misfit += RATE * (misfit.min(MISFIT_CAP) - self.misfit);
        }
        let least = self.least_information(frame, estimate);
        let doubt = self.most_doubt(frame, estimate);

        // An alarm lasts until things are clearly well again, so that it does not flicker.
        let margin = if self.health == Health::Tracking {
            1.0
        } else {
            2.0
        };
        self.health = if self.misfit > MISFIT_ALARM / margin || doubt > SUPPORT_ALARM / margin {
            Health::Inconsistent
        } else if least < INFORMATION_ALARM * margin {
            Health::Uninformed
        } else {
            Health::Tracking
        };
        self.health
    }

    /// How much better the frames fit without the least supported target. A weak target that is
    /// lost hardly shows in the misfit of a whole frame, but shows here.
    fn most_doubt(&mut self, frame: &[f32], estimate: &Estimate) -> f64 {
        let (sensor, size) = (self.model.sensor(), self.model.state_size());
        if !sensor.is_additive() {
            return 0.0;
        }
        self.support.resize(estimate.states().len() / size, 0.0);
        for (support, state) in self
            .support
            .iter_mut()
            .zip(estimate.states().chunks_exact(size))
        {
            sensor.expect(state.chunks_exact(size), &mut self.nudged);
            let channels = frame
                .iter()
                .zip(&self.expected)
                .zip(&self.nudged)
                .zip(sensor.noise().std());
            let gains = channels.map(|(((&reading, expected), own), std)| {
                own * (f64::from(reading) - expected + own / 2.0) / (std * std)
            });
            let gain: f64 = gains.filter(|gain| gain.is_finite()).sum();
            *support += RATE * (gain.clamp(-SUPPORT_CAP, SUPPORT_CAP) - *support);
        }
        self.support
            .iter()
            .fold(0.0, |most, support| f64::max(most, -support))
    }

    fn least_information(&mut self, frame: &[f32], estimate: &Estimate) -> f64 {
        let (sensor, size) = (self.model.sensor(), self.model.state_size());
        estimate.states().clone_into(&mut self.states);
        self.information.resize(self.states.len() / size, 1.0);
        for (target, information) in self.information.iter_mut().enumerate() {
            let mut change = 0.0;
            for index in self
                .model
                .observed()
                .iter()
                .map(|component| target * size + component)
            {
                self.states[index] += PROBE * estimate.std()[index];
                sensor.expect(self.states.chunks_exact(size), &mut self.nudged);
                self.states[index] = estimate.states()[index];
                for (channel, std) in sensor.noise().std().iter().enumerate() {
                    if frame.get(channel).is_some_and(|reading| !reading.is_nan()) {
                        change += (sensor.difference(
                            channel,
                            self.nudged[channel],
                            self.expected[channel],
                        ) / std)
                            .powi(2);
                    }
                }
            }
            *information += RATE * (f64::min(change, 1.0) - *information);
        }
        self.information.iter().copied().fold(1.0, f64::min)
    }
}
