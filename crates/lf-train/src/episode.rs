use std::ops::Range;
use std::slice::ChunksExact;

use lf_filters::{Filter, Method, ParticleFilter};
use lf_io::Recording;
use lf_models::{Model, Scene, Start};

use crate::Error;
use crate::error::require;

/// One run to learn from: a start, frames, and perhaps the truth.
#[derive(Debug, Clone)]
pub struct Episode {
    pub(crate) model: Model,
    pub(crate) start: Start,
    frames: Vec<f32>,
    /// Whole states at every step, with NaN for what is unknown; or empty.
    truth: Vec<f64>,
}

impl Episode {
    /// A run that filters will track with `model`. `frames` holds one frame after another.
    pub fn new(model: &Model, start: Start, frames: Vec<f32>) -> Result<Self, Error> {
        require(
            !frames.is_empty() && frames.len().is_multiple_of(model.frame_size()),
            "a run needs one or more whole frames",
        )?;
        require(
            start.std().len() == model.state_size(),
            "the start's state size is not the model's",
        )?;
        Ok(Self {
            model: model.clone(),
            start,
            frames,
            truth: Vec::new(),
        })
    }

    /// Adds the true states: all targets' at each frame, with NaN for whatever is unknown.
    ///
    /// Unknown velocities of constant-velocity motion are taken from the neighbouring positions.
    pub fn with_truth(mut self, truth: Vec<f64>) -> Result<Self, Error> {
        let width = self.start.states().len();
        require(
            truth.len() == self.steps() * width,
            "the truth needs every target's state at every frame",
        )?;
        require(
            !truth.iter().any(|value| value.is_infinite()),
            "the truth must not be infinite",
        )?;
        self.truth = truth;
        if let Some(motion) = self.model.motion().constant_velocity() {
            for position in (0..self.truth.len()).step_by(2) {
                let known = |index: Option<usize>| {
                    index
                        .filter(|index| self.truth.get(*index).is_some_and(|value| !value.is_nan()))
                };
                let before = known(position.checked_sub(width)).unwrap_or(position);
                let after = known(Some(position + width)).unwrap_or(position);
                if self.truth[position + 1].is_nan() && after > before {
                    self.truth[position + 1] = (self.truth[after] - self.truth[before])
                        / (((after - before) / width) as f64 * motion.dt());
                }
            }
        }
        Ok(self)
    }

    /// A simulated run, with its truth.
    pub fn from_scene(model: &Model, scene: &Scene) -> Result<Self, Error> {
        let truth = (0..scene.frames().len())
            .flat_map(|step| scene.truth(step))
            .copied()
            .collect();
        Self::new(
            model,
            scene.start().clone(),
            scene.frames().flatten().copied().collect(),
        )?
        .with_truth(truth)
    }

    /// A recorded run, with any truth that it has.
    pub fn from_recording(model: &Model, recording: &Recording) -> Result<Self, Error> {
        let episode = Self::new(
            model,
            recording.start().clone(),
            recording.frames().flatten().copied().collect(),
        )?;
        if !recording.has_truth() {
            return Ok(episode);
        }
        let (width, size) = (episode.start.states().len(), model.state_size());
        let mut truth = vec![f64::NAN; episode.steps() * width];
        for (step, states) in truth.chunks_exact_mut(width).enumerate() {
            let places = (0..width)
                .step_by(size)
                .flat_map(|first| model.positions().iter().map(move |c| first + c));
            places
                .zip(recording.true_positions(step).unwrap_or_default())
                .for_each(|(place, value)| states[place] = *value);
            states
                .iter_mut()
                .zip(recording.true_states(step).unwrap_or_default())
                .for_each(|(out, value)| *out = *value);
        }
        episode.with_truth(truth)
    }

    /// The number of frames.
    pub fn steps(&self) -> usize {
        self.frames().len()
    }

    pub(crate) fn frames(&self) -> ChunksExact<'_, f32> {
        self.frames.chunks_exact(self.model.frame_size())
    }

    pub(crate) fn frame(&self, step: usize) -> &[f32] {
        &self.frames[step * self.model.frame_size()..][..self.model.frame_size()]
    }

    /// The true states at a frame, if every position is known.
    pub(crate) fn truth(&self, step: usize) -> Option<&[f64]> {
        let width = self.start.states().len();
        let states = self.truth.get(step * width..(step + 1) * width)?;
        let known = states
            .chunks_exact(self.model.state_size())
            .all(|state| self.model.positions().iter().all(|c| !state[*c].is_nan()));
        known.then_some(states)
    }

    pub(crate) fn has_truth(&self) -> bool {
        (0..self.steps()).any(|step| self.truth(step).is_some())
    }

    pub(crate) fn forget_truth(&mut self) {
        self.truth = Vec::new();
    }

    /// Cuts the run into `pieces`. Each later one starts from a plain filter's estimate.
    pub(crate) fn cut(self, pieces: usize) -> Result<Vec<Self>, Error> {
        if pieces <= 1 {
            return Ok(vec![self]);
        }
        let size = self.model.state_size();
        let mut guide = ParticleFilter::new(Method::Joint, &self.model, &self.start, 50 * size, 0)?;
        let (mut start, mut cut) = (self.start.clone(), Vec::new());
        for piece in 0..pieces {
            let steps = piece * self.steps() / pieces..(piece + 1) * self.steps() / pieces;
            cut.push(self.part(start, steps.clone()));
            steps
                .into_iter()
                .try_for_each(|step| guide.step(self.frame(step)).map(drop))?;
            let estimate = guide.estimate();
            let widest: Vec<f64> = (0..size)
                .map(|c| {
                    estimate.std()[c..]
                        .iter()
                        .step_by(size)
                        .fold(0.0, |most, std| std.max(most))
                })
                .collect();
            start = Start::new(estimate.states().to_vec(), size)?.with_std(&widest)?;
        }
        Ok(cut)
    }

    fn part(&self, start: Start, steps: Range<usize>) -> Self {
        let scaled = |width: usize| steps.start * width..steps.end * width;
        let truth = self
            .truth
            .get(scaled(start.states().len()))
            .unwrap_or_default()
            .to_vec();
        Self {
            model: self.model.clone(),
            frames: self.frames[scaled(self.model.frame_size())].to_vec(),
            truth,
            start,
        }
    }
}
