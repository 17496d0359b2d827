//! One tag's frames in one recording, in memory.

use std::ops::Range;

use foldhash::HashMap;
use lf_models::{Reading, Start};

use super::Truth;
use crate::error::{Error, Result};
use crate::limits::{GAP, HELD_READINGS};
use crate::log::{LogFrame, LogReader};
use crate::time::Time;

/// The frames of one tag in one recording, with its start and its truth where they are known.
#[derive(Clone, Debug)]
pub struct SiteRun {
    name: String,
    label: u64,
    tag: Option<String>,
    /// The seconds that a step stands for, if the model moves by steps.
    step_length: Option<f64>,
    /// The time and the step of the first frame, if the log has them.
    pub(super) origin: Option<Time>,
    pub(super) first_step: Option<u64>,
    /// For each frame, its time since the first, exactly and in seconds, and its last reading's end.
    elapsed: Vec<Time>,
    times: Vec<f64>,
    ends: Vec<usize>,
    readings: Vec<Reading>,
    pub(super) start: Option<Start>,
    pub(super) truth: Option<Truth>,
    pub(super) true_states: Option<Truth>,
}

impl SiteRun {
    /// An empty run for a model that follows time.
    pub fn timed(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            label: 0,
            tag: None,
            step_length: None,
            origin: None,
            first_step: None,
            elapsed: Vec::new(),
            times: Vec::new(),
            ends: Vec::new(),
            readings: Vec::new(),
            start: None,
            truth: None,
            true_states: None,
        }
    }

    /// An empty run in which each frame is one step of `dt` seconds.
    pub fn stepped(name: impl Into<String>, dt: f64) -> Self {
        Self {
            step_length: Some(dt),
            ..Self::timed(name)
        }
    }

    /// Reads the rest of `log` into a run for each of its runs and tags, in that order.
    pub fn read_all(log: &mut LogReader, name: &str) -> Result<Vec<Self>> {
        let (mut runs, mut held) = (Vec::<Self>::new(), 0);
        let (mut by_tag, mut first_of_run) = (HashMap::<String, usize>::default(), 0);
        let step_length = log.shape().steps.then(|| log.step_length().unwrap_or(1.0));
        while let Some(frame) = log.next_frame()? {
            if frame.starts_run {
                runs[first_of_run..].sort_by(|a, b| a.tag.cmp(&b.tag));
                by_tag.clear();
                first_of_run = runs.len();
            }
            let tag = frame.tag.unwrap_or_default();
            let index = by_tag.get(tag).copied().unwrap_or_else(|| {
                by_tag.insert(tag.to_owned(), runs.len());
                runs.push(Self::opened_by(&frame, name, step_length));
                runs.len() - 1
            });
            let run = &mut runs[index];
            let before = run.len();
            run.push_frame(&frame)
                .map_err(|cause| Error::file(&run.name, cause))?;
            held += frame.readings.len() + run.len() - before;
            if held > HELD_READINGS {
                return Err(Error::file(
                    name,
                    format!("past the limit of {HELD_READINGS} readings in memory"),
                ));
            }
        }
        runs[first_of_run..].sort_by(|a, b| a.tag.cmp(&b.tag));
        Ok(runs)
    }

    fn opened_by(frame: &LogFrame, file: &str, step_length: Option<f64>) -> Self {
        let run = (!frame.run_name.is_empty()).then(|| format!(", run {}", frame.run_name));
        let tag = frame.tag.map(|tag| format!(", tag {tag}"));
        Self {
            label: frame.run,
            tag: frame.tag.map(str::to_owned),
            step_length,
            origin: frame.time,
            first_step: frame.step,
            ..Self::timed(
                [Some(file.to_owned()), run, tag]
                    .into_iter()
                    .flatten()
                    .collect::<String>(),
            )
        }
    }

    /// Adds a frame of the log, after an empty one for each step in which nothing was heard.
    fn push_frame(&mut self, frame: &LogFrame) -> Result<(), String> {
        let index = frame
            .step
            .zip(self.first_step)
            .map(|(step, first)| step.saturating_sub(first));
        let silence = index.map_or(0, |index| index.saturating_sub(self.len() as u64));
        if silence > GAP {
            return Err(format!(
                "a silence of {silence} steps is past the limit of {GAP}; leave `dt` out of the scenario"
            ));
        }
        for _ in 0..silence {
            self.push_at(self.time_of_step(self.len()), &[]);
        }
        let elapsed = match frame.time.zip(self.origin) {
            Some((time, origin)) => Time::from_nanos(time.nanos() - origin.nanos()),
            None => self.time_of_step(self.len()),
        };
        self.push_at(elapsed, frame.readings);
        Ok(())
    }

    fn time_of_step(&self, index: usize) -> Time {
        Time::default().plus(index as f64 * self.step_length.unwrap_or(1.0))
    }

    /// Adds a frame at `seconds`, which must not be before the last frame's.
    pub fn push(&mut self, seconds: f64, readings: &[Reading]) {
        self.push_at(Time::default().plus(seconds), readings);
    }

    fn push_at(&mut self, elapsed: Time, readings: &[Reading]) {
        self.elapsed.push(elapsed);
        self.times.push(elapsed.seconds());
        self.readings.extend_from_slice(readings);
        self.ends.push(self.readings.len());
    }

    /// States where the targets start.
    #[must_use]
    pub fn with_start(self, start: Start) -> Self {
        Self {
            start: Some(start),
            ..self
        }
    }

    /// States the true positions, on the clock of [`times`](Self::times).
    #[must_use]
    pub fn with_truth(self, truth: Truth) -> Self {
        Self {
            truth: Some(truth),
            ..self
        }
    }

    /// Names the tag.
    #[must_use]
    pub fn with_tag(self, tag: impl Into<String>) -> Self {
        Self {
            tag: Some(tag.into()),
            ..self
        }
    }

    /// The same run with no truth.
    #[must_use]
    pub fn without_truth(self) -> Self {
        Self {
            truth: None,
            true_states: None,
            ..self
        }
    }

    /// These frames as a run of their own, whose times count from the first of them. It keeps the
    /// start only if it begins where this run does.
    #[must_use]
    pub fn slice(&self, frames: Range<usize>) -> Self {
        let zero = self
            .elapsed
            .get(frames.start)
            .map_or(0, |time| time.nanos());
        let times = &self.times[frames.clone()];
        let cut = |truth: &Truth| Some(truth.between(*times.first()?, *times.last()?));
        let mut part = Self {
            label: self.label,
            tag: self.tag.clone(),
            step_length: self.step_length,
            origin: self
                .origin
                .map(|origin| Time::from_nanos(origin.nanos() + zero)),
            first_step: self.first_step.map(|step| step + frames.start as u64),
            start: self.start.clone().filter(|_| frames.start == 0),
            truth: self.truth.as_ref().and_then(cut),
            true_states: self.true_states.as_ref().and_then(cut),
            ..Self::timed(&self.name)
        };
        for index in frames {
            part.push_at(
                Time::from_nanos(self.elapsed[index].nanos() - zero),
                self.frame(index),
            );
        }
        part
    }

    /// The same frames with only the readings that `keep` accepts.
    #[must_use]
    pub fn filtered(&self, keep: impl Fn(&Reading) -> bool) -> Self {
        let mut kept = self.clone();
        kept.readings.clear();
        for (frame, end) in self.frames().zip(&mut kept.ends) {
            kept.readings
                .extend(frame.iter().filter(|reading| keep(reading)));
            *end = kept.readings.len();
        }
        kept
    }

    /// What to call it in a message: its file, and its run and tag if the file has those.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The [number](LogFrame::run) of its run in the file.
    pub fn label(&self) -> u64 {
        self.label
    }

    /// The tag, if the log has tags.
    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    /// The number of frames.
    pub fn len(&self) -> usize {
        self.times.len()
    }

    /// Whether there are no frames, which is never so of a run that was read.
    pub fn is_empty(&self) -> bool {
        self.times.is_empty()
    }

    /// Each frame's time in seconds. In a run that was read, they count from the first frame.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The seconds from the frame before to this one, 0 for the first; `None` for one whole step.
    pub fn interval(&self, index: usize) -> Option<f64> {
        let before = self.elapsed[index.saturating_sub(1)];
        self.step_length
            .is_none()
            .then(|| self.elapsed[index].since(before))
    }

    /// The readings of one frame.
    pub fn frame(&self, index: usize) -> &[Reading] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.readings[start..self.ends[index]]
    }

    /// The readings of every frame.
    pub fn frames(&self) -> impl ExactSizeIterator<Item = &[Reading]> {
        (0..self.len()).map(|index| self.frame(index))
    }

    /// The start, if an init file gave one.
    pub fn start(&self) -> Option<&Start> {
        self.start.as_ref()
    }

    /// The true positions, in the order of the model's. A file without `z` gives only two.
    pub fn truth(&self) -> Option<&Truth> {
        self.truth.as_ref()
    }

    /// The whole true states, if more than the positions was recorded.
    pub fn true_states(&self) -> Option<&Truth> {
        self.true_states.as_ref()
    }
}
