use crate::batch::map_rows;
use crate::{Batch, Noise};

/// The states of all targets: one slice each.
pub type Targets<'a> = std::slice::ChunksExact<'a, f64>;

/// What the sensors read: `frame = expect(targets) + noise`.
///
/// [`expect`](Self::expect) and [`noise`](Self::noise) are enough. To be as fast as the built-in
/// sensors, state the formula in [`expect_rows`](Self::expect_rows) instead, as they do:
///
/// ```
/// use lf_models::{Batch, Noise, Sensor, Targets};
///
/// /// Posts that each read their distance to the target.
/// struct Posts(Vec<[f64; 2]>, Noise);
///
/// impl Sensor for Posts {
///     fn expect_rows(&self, batch: &mut Batch) {
///         batch.sum([0, 2], |channel| {
///             let post = self.0[channel];
///             move |[x, y]| ((x - post[0]).powi(2) + (y - post[1]).powi(2)).sqrt()
///         });
///     }
///     fn expect(&self, targets: Targets, readings: &mut [f64]) {
///         Batch::expect(self, targets, readings);
///     }
///     fn noise(&self) -> &Noise {
///         &self.1
///     }
/// }
///
/// let mut frame = [0.0];
/// Posts(vec![[1.0, 1.0]], Noise::isotropic(1, 0.1)?).expect([4.0, 0.0, 5.0, 0.0].chunks_exact(4), &mut frame);
/// assert_eq!(frame, [5.0]);
/// # Ok::<(), lf_models::Error>(())
/// ```
pub trait Sensor: Send + Sync {
    /// Writes the frame that these targets would give without noise.
    fn expect(&self, targets: Targets, readings: &mut [f64]);

    /// Writes what some channels would read without noise, for whole rows of particles. This is
    /// what filters call. By default it calls [`expect`](Self::expect) for each particle.
    fn expect_rows(&self, batch: &mut Batch) {
        batch.fill_one_by_one(self);
    }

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

    /// Whether each target adds its own signal to the frame of an empty field. Targets can then be
    /// weighed one by one, and found or missed without being counted first.
    fn is_additive(&self) -> bool {
        false
    }

    /// Whether a reading is of one target alone, as a range is. Each target is then a tag, with
    /// readings and a filter of its own.
    fn sees_one_target(&self) -> bool {
        false
    }

    /// Adds to `channels` those whose reading changes noticeably as a target moves up to `reach`
    /// from `state`, and returns `true`. By default it returns `false`, which stands for them all.
    /// Only an [additive](Self::is_additive) sensor is asked.
    fn near(&self, _state: &[f64], _reach: f64, _channels: &mut Vec<usize>) -> bool {
        false
    }

    /// The most that one target can add to a reading, if there is a most.
    fn peak(&self) -> Option<f64> {
        None
    }

    /// The distance from every target beyond which APP ignores a sensor, if there is one.
    fn gate(&self) -> Option<f64> {
        None
    }

    /// Where each sensor stands in the plane, for plots and to search round. Empty if that means
    /// nothing.
    fn locations(&self) -> Vec<[f64; 2]> {
        Vec::new()
    }

    /// For each channel, where its sensor stands along the first observed components.
    #[doc(hidden)]
    fn places(&self) -> Vec<Option<[f64; 3]>> {
        let (locations, size) = (self.locations(), self.noise().size());
        let place = |channel: usize| locations.get(channel).map(|&[x, y]| [x, y, 0.0]);
        let fits = locations.len() == size;
        (0..size).map(|c| place(c).filter(|_| fits)).collect()
    }

    /// Replaces each row of `expected` by its [`difference`](Self::difference) from a reading.
    /// It is here so that it is compiled for each sensor, with that function inlined.
    #[doc(hidden)]
    fn differences(
        &self,
        channels: &[usize],
        readings: &[f64],
        width: usize,
        expected: &mut [f64],
    ) {
        map_rows(expected, width, |row| {
            let (channel, reading) = (channels[row], readings[row]);
            move |expected| self.difference(channel, reading, expected)
        });
    }
}
