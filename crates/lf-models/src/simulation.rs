use std::slice::ChunksExact;

use crate::disturbance::Disturbance;
use crate::error::{self, require};
use crate::{Error, Model, Random, Scenario, Start, limits, random};

/// A run that is being simulated, one frame at a time.
#[derive(Debug)]
pub struct Simulation {
    actual: Model,
    start: Start,
    paths: Vec<Vec<f64>>,
    step: usize,
    random: Random,
    disturbance: Disturbance,
    states: Vec<f64>,
    readings: Vec<f64>,
    frame: Vec<f32>,
}

impl Simulation {
    pub(crate) fn new(scenario: &Scenario, paths: Vec<Vec<f64>>, seed: u64) -> Result<Self, Error> {
        let size = scenario.model().state_size();
        limits::check("targets", paths.len(), limits::TARGETS)?;
        let length = paths[0].len();
        let fits = length >= 2 * size
            && length.is_multiple_of(size)
            && paths.iter().all(|path| path.len() == length);
        require(fits, "paths", || {
            format!("must be equally long, each a start and at least one state of size {size}")
        })?;
        error::finite("paths", paths.iter().flatten())?;

        let (mut random, noise) = (random(seed), scenario.start_noise()?);
        let mut stated = Vec::new();
        for path in &paths {
            let mut state = scenario.prior().unwrap_or(&path[..size]).to_vec();
            if scenario.prior().is_none() {
                noise.perturb(&mut state, &mut random);
            }
            stated.extend(state);
        }
        let readings = scenario.model().frame_size();
        Ok(Self {
            actual: scenario.actual().clone(),
            start: scenario.start(stated)?,
            paths,
            step: 0,
            random,
            disturbance: Disturbance::new(scenario)?,
            states: Vec::new(),
            readings: vec![0.0; readings],
            frame: vec![0.0; readings],
        })
    }

    /// What a tracker is told of the start.
    pub fn start(&self) -> &Start {
        &self.start
    }

    /// The number of frames still to come.
    pub fn remaining(&self) -> usize {
        self.paths[0].len() / self.actual.state_size() - 1 - self.step
    }

    /// The next step's true states and frame.
    pub fn advance(&mut self) -> Option<(&[f64], &[f32])> {
        if self.remaining() == 0 {
            return None;
        }
        self.step += 1;
        let (size, sensor) = (self.actual.state_size(), self.actual.sensor());
        self.states.clear();
        self.states.extend(
            self.paths
                .iter()
                .flat_map(|path| &path[self.step * size..][..size]),
        );
        sensor.expect(self.states.chunks_exact(size), &mut self.readings);
        let interval = self.actual.motion().step_length().unwrap_or(1.0);
        self.disturbance.add(
            sensor.noise(),
            interval,
            &mut self.readings,
            &mut self.random,
        );
        self.frame
            .iter_mut()
            .zip(&self.readings)
            .for_each(|(out, reading)| *out = *reading as f32);
        Some((&self.states, &self.frame))
    }

    /// The same, with the frame in double precision, which readings such as map coordinates need.
    pub fn advance_exactly(&mut self) -> Option<(&[f64], &[f64])> {
        self.advance()?;
        Some((&self.states, &self.readings))
    }

    /// Simulates all remaining steps into memory.
    pub fn into_scene(mut self) -> Result<Scene, Error> {
        let values = self.remaining().saturating_mul(self.frame.len());
        limits::check("readings in a scene", values, limits::VALUES)?;
        let (mut truth, mut frames) = (Vec::new(), Vec::with_capacity(values));
        while let Some((states, frame)) = self.advance() {
            truth.extend(states);
            frames.extend(frame);
        }
        Ok(Scene {
            start: self.start,
            frame_size: self.frame.len(),
            frames,
            truth,
        })
    }
}

/// One simulated run. Index 0 is the first frame, which files call step 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Scene {
    start: Start,
    frame_size: usize,
    frames: Vec<f32>,
    truth: Vec<f64>,
}

impl Scene {
    /// What a tracker is told of the start.
    pub fn start(&self) -> &Start {
        &self.start
    }

    /// Every frame, in order.
    pub fn frames(&self) -> ChunksExact<'_, f32> {
        self.frames.chunks_exact(self.frame_size)
    }

    /// One frame. Panics past the last.
    pub fn frame(&self, index: usize) -> &[f32] {
        &self.frames[index * self.frame_size..][..self.frame_size]
    }

    /// The true states at one frame, target after target. Panics past the last.
    pub fn truth(&self, index: usize) -> &[f64] {
        let size = self.start.states().len();
        &self.truth[index * size..][..size]
    }
}
