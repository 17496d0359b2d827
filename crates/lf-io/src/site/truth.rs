//! Where the targets were, between the times at which that was recorded too.

use crate::states::StateRun;

/// A gap is long if it is over this many of the usual intervals, and also over this many seconds.
const LONG_GAP_INTERVALS: f64 = 5.0;
const LONG_GAP_SECONDS: f64 = 1.0;

/// The true positions or states of one run's targets, recorded at a rate of their own.
#[derive(Clone, Debug, PartialEq)]
pub struct Truth {
    dimension: usize,
    samples: Vec<Sample>,
    /// The longest interval that is interpolated.
    longest: f64,
}

#[derive(Clone, Debug, PartialEq)]
struct Sample {
    time: f64,
    /// In rising order.
    labels: Vec<u64>,
    values: Vec<f64>,
}

impl Truth {
    /// Pairs of seconds and `[targets, dimension]` values, in any order. Targets keep their places
    /// from one sample to the next. A sample that is not finite or not whole is left out.
    pub fn new(dimension: usize, samples: impl IntoIterator<Item = (f64, Vec<f64>)>) -> Self {
        let dimension = dimension.max(1);
        let sound = |(time, values): &(f64, Vec<f64>)| {
            let finite = values.iter().chain([time]).all(|value| value.is_finite());
            finite && values.len().is_multiple_of(dimension)
        };
        let sample = |(time, values): (f64, Vec<f64>)| Sample {
            time,
            labels: (0..(values.len() / dimension) as u64).collect(),
            values,
        };
        Self::of_samples(
            dimension,
            samples.into_iter().filter(sound).map(sample).collect(),
        )
    }

    /// These `components` of each step of `run` that has a time in `times`.
    pub(crate) fn of_run(
        run: &StateRun,
        components: &[usize],
        times: impl Iterator<Item = Option<f64>>,
    ) -> Self {
        let samples = run.steps.iter().zip(times).filter_map(|(step, time)| {
            let values = step.pick(&step.values, components);
            Some(Sample {
                time: time?,
                labels: step.targets.clone(),
                values,
            })
        });
        Self::of_samples(components.len(), samples.collect())
    }

    fn of_samples(dimension: usize, mut samples: Vec<Sample>) -> Self {
        samples.sort_by(|a, b| a.time.total_cmp(&b.time));
        let mut intervals: Vec<_> = samples
            .array_windows()
            .map(|[a, b]| b.time - a.time)
            .collect();
        let usual = match intervals.len() {
            0 => 0.0,
            count => {
                *intervals
                    .select_nth_unstable_by((count - 1) / 2, f64::total_cmp)
                    .1
            }
        };
        let longest = LONG_GAP_SECONDS.max(LONG_GAP_INTERVALS * usual);
        Self {
            dimension,
            samples,
            longest,
        }
    }

    /// Truth that is known only at its own times, as that of numbered steps is.
    pub(crate) fn without_interpolation(self) -> Self {
        Self {
            longest: 0.0,
            ..self
        }
    }

    /// The truth from `start` to `end`, with times that count from `start`.
    pub(super) fn between(&self, start: f64, end: f64) -> Self {
        let first = self
            .samples
            .partition_point(|sample| sample.time <= start)
            .saturating_sub(1);
        let last = self.samples.partition_point(|sample| sample.time < end);
        let kept = self.samples.iter().take(last + 1).skip(first);
        let moved = kept.map(|sample| Sample {
            time: sample.time - start,
            ..sample.clone()
        });
        Self {
            samples: moved.collect(),
            ..*self
        }
    }

    /// The number of values for each target.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// What was recorded: seconds and `[targets, dimension]` values, in order of time.
    pub fn samples(&self) -> impl ExactSizeIterator<Item = (f64, &[f64])> {
        self.samples
            .iter()
            .map(|sample| (sample.time, &sample.values[..]))
    }

    /// Replaces `values` with the `[targets, dimension]` truth at `time`, on a straight line between
    /// the samples round it. The targets are those of the nearer sample.
    ///
    /// Returns false before the first sample, after the last, and in a long gap: one of more than
    /// a second and more than five times the median interval.
    pub fn at(&self, time: f64, values: &mut Vec<f64>) -> bool {
        /// Times that were computed in two ways may differ by this much.
        const ROUNDING: f64 = 1e-10;
        values.clear();
        let next = self
            .samples
            .partition_point(|sample| sample.time < time - ROUNDING);
        let Some(after) = self.samples.get(next) else {
            return false;
        };
        if after.time <= time + ROUNDING {
            values.extend_from_slice(&after.values);
            return true;
        }
        let before = self.samples[..next].last();
        let Some(before) =
            before.filter(|before| after.time - before.time <= self.longest + ROUNDING)
        else {
            return false;
        };
        let share = (time - before.time) / (after.time - before.time);
        let (near, far, share) = if share <= 0.5 {
            (before, after, share)
        } else {
            (after, before, 1.0 - share)
        };
        for (label, own) in near
            .labels
            .iter()
            .zip(near.values.chunks_exact(self.dimension))
        {
            let other = far
                .labels
                .binary_search(label)
                .map_or(own, |at| &far.values[at * self.dimension..]);
            values.extend(
                own.iter()
                    .zip(other)
                    .map(|(own, other)| own + share * (other - own)),
            );
        }
        true
    }
}
