use crate::Noise;
use crate::likelihood::Evaluator;

/// The states of all targets: one slice each.
pub type Targets<'a> = std::slice::ChunksExact<'a, f64>;

/// What the sensors read: `frame = expect(targets) + noise`.
///
/// ```
/// use lf_models::{Noise, Sensor, Targets};
///
/// /// Reads the distance from the origin to the nearest target.
/// struct Range(Noise);
///
/// impl Sensor for Range {
///     fn expect(&self, targets: Targets, readings: &mut [f64]) {
///         readings[0] = targets.map(|state| state[0].hypot(state[2])).fold(f64::MAX, f64::min);
///     }
///     fn noise(&self) -> &Noise {
///         &self.0
///     }
/// }
/// ```
pub trait Sensor: Send + Sync {
    /// Writes the frame that these targets would give without noise.
    fn expect(&self, targets: Targets, readings: &mut [f64]);

    /// The noise on a frame. Its size is the number of readings.
    fn noise(&self) -> &Noise;

    /// The state components that the readings depend on, or `None` for all of them.
    /// Filters are faster and more accurate when they know.
    fn observed(&self) -> Option<Vec<usize>> {
        None
    }

    /// `reading − expected` for one channel. Override it for angles, which wrap round.
    fn difference(&self, _channel: usize, reading: f64, expected: f64) -> f64 {
        reading - expected
    }

    /// Whether the readings are a linear function of the state, as the Kalman filter needs.
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether the frame is the sum of those that the targets would give one by one. A lost
    /// target is then easier to notice.
    fn is_additive(&self) -> bool {
        false
    }

    /// Where each sensor stands in the plane, for plots. Empty if that means nothing.
    fn locations(&self) -> Vec<[f64; 2]> {
        Vec::new()
    }

    /// A faster way to the likelihood than calling [`expect`](Self::expect) for each particle.
    #[doc(hidden)]
    fn evaluator(&self, _targets: usize, _state_size: usize) -> Option<Box<dyn Evaluator>> {
        None
    }
}
