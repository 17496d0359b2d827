//! The recordings, tracked as a user would track them and set beside the truth.

use std::ops::Range;

use lf_eval::{Tracked, Tracker, track_run};
use lf_filters::Belief;
use lf_infer::definition::{MOST_AXES, MOST_SEEN};
use lf_io::SiteRun;
use lf_models::{Scenario, derive_seed, random};
use rand::RngExt;
use rayon::prelude::*;

use crate::Error;
use crate::pairing::Pairing;
use crate::replay::{Recording, rewritten};
use crate::view::View;

/// Frames are thinned to about this many, as neighbours have much the same error.
const MOST_MARKS: usize = 24_000;
/// A track is given this many seconds to settle, or this share of a short run.
const SETTLING: (f64, f64) = (5.0, 0.1);

/// One true target at one frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mark {
    pub run: usize,
    pub frame: usize,
    pub target: usize,
    /// The true position, with the smoothed velocity.
    pub state: [f64; MOST_SEEN],
}

/// What the tracker reported at a mark.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sample {
    pub mark: usize,
    pub state: [f64; MOST_SEEN],
    pub variances: [f64; MOST_AXES],
    /// The true position less the reported one.
    pub error: [f64; MOST_AXES],
}

/// Filtered samples, and smoothed ones.
pub(crate) type Samples = [Vec<Sample>; 2];

/// Some frames of a run, and what tracks that whole run for them.
#[derive(Clone)]
pub(crate) struct Part<'a> {
    pub run: &'a SiteRun,
    pub frames: Range<usize>,
    pub scenario: Scenario,
    pub tracker: Tracker,
}

/// Its runs are numbered as its parts are.
pub(crate) struct Survey<'a> {
    pub parts: Vec<Part<'a>>,
    recordings: Vec<Recording>,
    pub view: View,
    /// In the order of runs and frames.
    pub marks: Vec<Mark>,
    pub samples: Samples,
}

impl<'a> Survey<'a> {
    pub fn new(parts: Vec<Part<'a>>, view: View, seed: u64) -> Result<Self, Error> {
        let frames: usize = parts.iter().map(|part| part.frames.len()).sum();
        let mut survey = Self {
            parts,
            recordings: Vec::new(),
            view,
            marks: Vec::new(),
            samples: Samples::default(),
        };
        // A few at a time, as whole tracks take far more memory than their marks.
        for batch in Vec::from_iter(0..survey.runs()).chunks(rayon::current_num_threads()) {
            let tracked = batch.par_iter().map(|&number| {
                let Part {
                    run,
                    scenario,
                    tracker,
                    ..
                } = &survey.parts[number];
                let run = rewritten(run, scenario, |_, reading| reading.value);
                let tracked = track_run(
                    tracker,
                    scenario,
                    &run,
                    derive_seed(seed, number as u64),
                    true,
                )?;
                Ok((Recording::new(run, &tracked.smoothed, scenario)?, tracked))
            });
            for (recording, tracked) in tracked.collect::<Result<Vec<_>, Error>>()? {
                survey.add(recording, &tracked, frames.div_ceil(MOST_MARKS))?;
            }
        }
        Ok(survey)
    }

    fn add(&mut self, recording: Recording, tracked: &Tracked, stride: usize) -> Result<(), Error> {
        let (number, run) = (self.recordings.len(), &recording.run);
        let (times, axes) = (run.times(), self.view.axes);
        let settled = times[0]
            + SETTLING
                .0
                .min(SETTLING.1 * (times[run.len() - 1] - times[0]));
        let part = &self.parts[number];
        let mut pairing = Pairing::new(part.scenario.model(), run, axes);
        for frame in part
            .frames
            .clone()
            .step_by(stride)
            .filter(|frame| times[*frame] >= settled)
        {
            let belief = &tracked.smoothed[frame];
            pairing.pair(times[frame], belief)?;
            for (estimate, target, position) in pairing.pairs() {
                let mut state = self.view.state(belief.mean(estimate));
                state[..axes].copy_from_slice(&self.view.place(position)[..axes]);
                self.marks.push(Mark {
                    run: number,
                    frame,
                    target,
                    state,
                });
            }
        }
        let samples = self.sample(number, run, tracked)?;
        for (all, mut own) in self.samples.iter_mut().zip(samples) {
            all.append(&mut own);
        }
        self.recordings.push(recording);
        Ok(())
    }

    /// The number of runs.
    pub fn runs(&self) -> usize {
        self.parts.len()
    }

    /// The number of frames in them.
    pub fn frames(&self) -> usize {
        self.recordings.iter().map(|own| own.run.len()).sum()
    }

    /// The marks of one run.
    pub fn marks_of(&self, run: usize) -> Range<usize> {
        let first_of = |run| self.marks.partition_point(|mark| mark.run < run);
        first_of(run)..first_of(run + 1)
    }

    /// Tracks one replay of a run.
    pub fn replay(&self, run: usize, seed: u64) -> Result<Samples, Error> {
        let random = &mut random(seed);
        let donor = &self.recordings[random.random_range(0..self.runs())];
        let Part {
            scenario, tracker, ..
        } = &self.parts[run];
        let replay = self.recordings[run].replay(donor, scenario, random);
        let tracked = track_run(tracker, scenario, &replay, seed, true)?;
        self.sample(run, &replay, &tracked)
    }

    fn sample(&self, number: usize, run: &SiteRun, tracked: &Tracked) -> Result<Samples, Error> {
        let mut pairing = Pairing::new(self.parts[number].scenario.model(), run, self.view.axes);
        let mut samples = Samples::default();
        for (beliefs, samples) in [&tracked.filtered, &tracked.smoothed]
            .into_iter()
            .zip(&mut samples)
        {
            for index in self.marks_of(number) {
                let Mark { frame, target, .. } = self.marks[index];
                pairing.pair(run.times()[frame], &beliefs[frame])?;
                let estimate = pairing.pairs().find(|pair| pair.1 == target);
                samples.extend(estimate.map(|pair| self.measure(index, &beliefs[frame], pair.0)));
            }
        }
        Ok(samples)
    }

    fn measure(&self, mark: usize, belief: &Belief, estimate: usize) -> Sample {
        let mut sample = Sample {
            mark,
            state: self.view.state(belief.mean(estimate)),
            variances: [0.0; MOST_AXES],
            error: [0.0; MOST_AXES],
        };
        for (axis, component) in self.view.positions().iter().enumerate() {
            sample.variances[axis] =
                belief.covariance(estimate)[component * (belief.state_size() + 1)];
            sample.error[axis] = self.marks[mark].state[axis] - sample.state[axis];
        }
        sample
    }
}
