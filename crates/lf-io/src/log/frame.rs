//! What a reader yields.

use std::fmt::Write;

use lf_models::Reading;

use super::entries::Entry;
use crate::time::{Clock, Time};

/// What labels the frames of a log, and so the rows of its estimates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogShape {
    /// Whether there is a `run` column or axis.
    pub runs: bool,
    /// Whether there is a `tag` column.
    pub tags: bool,
    /// Whether the model moves by whole steps, and not by the times.
    pub steps: bool,
    /// The form of the times, if they and not the steps label the frames.
    pub clock: Option<Clock>,
}

impl LogShape {
    /// One run without tags, at times in seconds.
    pub fn timed() -> Self {
        Self {
            runs: false,
            tags: false,
            steps: false,
            clock: Some(Clock::default()),
        }
    }

    /// One run without tags, at numbered steps.
    pub fn stepped() -> Self {
        Self {
            runs: false,
            tags: false,
            steps: true,
            clock: None,
        }
    }

    /// Says whether there is a `run` column.
    #[must_use]
    pub fn with_runs(self, runs: bool) -> Self {
        Self { runs, ..self }
    }

    /// Says whether there is a `tag` column.
    #[must_use]
    pub fn with_tags(self, tags: bool) -> Self {
        Self { tags, ..self }
    }
}

/// What was heard of one tag at one time or step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LogFrame<'a> {
    /// The run's number, or a hash of its name; 0 where the log has no runs.
    pub run: u64,
    /// The run's label as text; empty where the log has no runs.
    pub run_name: &'a str,
    /// Whether this is the first frame of its run.
    pub starts_run: bool,
    /// The tag, if the log has tags.
    pub tag: Option<&'a str>,
    /// The time, if the log has a [clock](LogShape::clock). Of a step, that of its last reading.
    pub time: Option<Time>,
    /// The step, if the model moves by [steps](LogShape::steps). In a long log it jumps over those
    /// in which the tag was not heard.
    pub step: Option<u64>,
    /// The time as the log spells it, or else the step.
    pub stamp: &'a str,
    /// The readings in the model's units, by channel. There may be none, or several of one
    /// channel. None is NaN, but a wild one may be infinite.
    pub readings: &'a [Reading],
}

/// The labels of a row that is to be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RowKey<'a> {
    /// The run, which is written only if the shape has runs.
    pub run: &'a str,
    /// The tag, which is written only if the shape has tags.
    pub tag: Option<&'a str>,
    /// The time or the step.
    pub stamp: &'a str,
}

impl<'a> LogFrame<'a> {
    /// The labels of this frame's estimate.
    pub fn key(&self) -> RowKey<'a> {
        RowKey {
            run: self.run_name,
            tag: self.tag,
            stamp: self.stamp,
        }
    }
}

/// A frame in memory that is used again for the next.
#[derive(Default)]
pub(super) struct Draft {
    pub(super) tag: String,
    pub(super) time: Time,
    pub(super) step: u64,
    pub(super) stamp: String,
    pub(super) readings: Vec<Reading>,
}

impl Draft {
    /// Becomes the frame of this one row.
    #[inline]
    pub(super) fn begin(&mut self, entry: &Entry) {
        self.time = entry.time;
        self.stamp.clear();
        self.stamp.push_str(entry.stamp);
        self.tag.clear();
        if !entry.tag.is_empty() {
            self.tag.push_str(entry.tag);
        }
        self.readings.clear();
        self.readings.extend(entry.readings.iter().copied());
    }

    /// Adds a row. The frame bears its latest time, in a spelling that does not depend on the
    /// order of the rows.
    pub(super) fn add(&mut self, time: Time, stamp: &str, readings: &[Reading]) {
        if (time, &*self.stamp) > (self.time, stamp) {
            self.time = time;
            stamp.clone_into(&mut self.stamp);
        }
        self.readings.extend_from_slice(readings);
    }

    /// Labels the frame by its step.
    pub(super) fn set_step(&mut self, step: u64) {
        self.step = step;
        self.stamp.clear();
        write!(self.stamp, "{step}").expect("a string takes any text");
    }

    /// Puts the readings in an order that does not depend on that of the rows.
    pub(super) fn sort_readings(&mut self) {
        self.readings.sort_unstable_by(|a, b| {
            let sensors = (a.channel, a.reference).cmp(&(b.channel, b.reference));
            sensors.then(a.value.total_cmp(&b.value))
        });
    }

    /// Whether two of the sorted readings are of one sensor.
    pub(super) fn repeats_a_sensor(&self) -> bool {
        self.readings
            .array_windows()
            .any(|[a, b]| a.channel == b.channel)
    }
}
