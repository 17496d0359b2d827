//! What goes into a session, and what comes out.

use lf_filters::Belief;
use lf_io::{LogFrame, LogShape, RowKey, Time};
use lf_models::{Model, Reading};

use crate::Error;

/// The readings of one tag at one time or step.
#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    pub(super) run: Option<(u64, &'a str)>,
    pub(super) tag: Option<&'a str>,
    pub(super) time: Option<Time>,
    pub(super) step: Option<u64>,
    pub(super) stamp: &'a str,
    pub(super) readings: &'a [Reading],
}

impl<'a> Frame<'a> {
    /// Readings taken at `time`, for a scenario that follows time.
    pub fn at(time: Time, readings: &'a [Reading]) -> Self {
        Self {
            time: Some(time),
            step: None,
            ..Self::step(0, readings)
        }
    }

    /// The readings of step number `step`. Steps may be skipped.
    pub fn step(step: u64, readings: &'a [Reading]) -> Self {
        Self {
            run: None,
            tag: None,
            time: None,
            step: Some(step),
            stamp: "",
            readings,
        }
    }

    /// A frame of a log that has this `shape`.
    pub fn of(frame: &LogFrame<'a>, shape: LogShape) -> Self {
        Self {
            run: shape.runs.then_some((frame.run, frame.run_name)),
            tag: frame.tag,
            time: frame.time,
            step: frame.step,
            stamp: frame.stamp,
            readings: frame.readings,
        }
    }

    /// Says whose readings they are.
    #[must_use]
    pub fn with_tag(mut self, tag: &'a str) -> Self {
        self.tag = Some(tag);
        self
    }

    /// Says which run they are of. Its `label` picks the start and the seed; rows repeat its `name`.
    #[must_use]
    pub fn with_run(mut self, label: u64, name: &'a str) -> Self {
        self.run = Some((label, name));
        self
    }

    pub(super) fn check(&self, model: &Model) -> Result<(), Error> {
        let channels = model.frame_size();
        let highest = |reading: &Reading| reading.channel.max(reading.reference.unwrap_or(0));
        if let Some(channel) = self.readings.iter().map(highest).find(|at| *at >= channels) {
            return Err(Error::Unfit(format!(
                "a reading names channel {channel}, but the scenario has {channels} sensors"
            )));
        }
        let motion = model.motion();
        if self.step.is_none() && !motion.follows_time() && motion.step_length().is_none() {
            let cause = "this motion moves only in whole steps, so its frames need a step";
            return Err(Error::Unfit(cause.into()));
        }
        Ok(())
    }
}

/// A copy of a frame, which outlasts its log's next read.
pub(super) struct HeldFrame {
    run: Option<(u64, String)>,
    tag: Option<String>,
    moment: (Option<Time>, Option<u64>),
    stamp: String,
    readings: Vec<Reading>,
}

impl HeldFrame {
    pub fn of(frame: &Frame) -> Self {
        Self {
            run: frame.run.map(|(label, name)| (label, name.into())),
            tag: frame.tag.map(String::from),
            moment: (frame.time, frame.step),
            stamp: frame.stamp.into(),
            readings: frame.readings.into(),
        }
    }

    pub fn frame(&self) -> Frame<'_> {
        Frame {
            run: self
                .run
                .as_ref()
                .map(|(label, name)| (*label, name.as_str())),
            tag: self.tag.as_deref(),
            time: self.moment.0,
            step: self.moment.1,
            stamp: &self.stamp,
            readings: &self.readings,
        }
    }
}

/// The estimate of one tag, or of a run's targets, at one time or step.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The run's name, if the frames name one.
    pub run: Option<&'a str>,
    /// The tag, if the frames name one.
    pub tag: Option<&'a str>,
    /// The time, if the frames have one.
    pub time: Option<Time>,
    /// The step, if the row answers a frame that has one.
    pub step: Option<u64>,
    /// The time or step as the log spells it; empty for a frame that came from no log.
    pub stamp: &'a str,
    /// The belief as it is reported. It holds no target if a tag's filter failed on this frame.
    pub belief: &'a Belief,
    /// Each target's label: that of its start, or else the filter's.
    pub labels: &'a [u64],
    /// The standard deviation of each value in [`Belief::states`].
    pub std: &'a [f64],
    /// Each target's probability of existence.
    pub existence: &'a [f64],
    /// Whether later readings went into it.
    pub is_smoothed: bool,
}

impl<'a> Row<'a> {
    /// The cells that begin this row in a table.
    pub fn key(&self) -> RowKey<'a> {
        RowKey {
            run: self.run.unwrap_or_default(),
            tag: self.tag,
            stamp: self.stamp,
        }
    }
}
