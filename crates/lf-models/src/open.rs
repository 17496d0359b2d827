//! Runs in which targets come and go.

use rand::RngExt;
use rand_distr::{Distribution, Poisson};

use crate::disturbance::Disturbance;
use crate::error::require;
use crate::{Births, Error, Random, Scenario, derive_seed, limits, random};

/// Lives of up to this many steps do not depend on the length of the run.
const PATH_AHEAD: usize = 1_000;

/// A run in which targets come and go, simulated one frame at a time.
///
/// ```
/// use lf_models::{Births, Scenario};
///
/// let field = Scenario::paper_radar().with_births(Births::new(0.05, [30.0, 100.0])?);
/// let mut run = field.begin_open(200, 7)?; // steps, seed
/// while let Some(step) = run.advance()? {
///     assert_eq!(step.states.len(), 4 * step.labels.len());
///     assert_eq!(step.frame.len(), 13 * 13);
/// }
/// # Ok::<(), lf_models::Error>(())
/// ```
#[derive(Debug)]
pub struct OpenSimulation {
    scenario: Scenario,
    births: Births,
    seed: u64,
    step: usize,
    steps: usize,
    /// Lives and noise are drawn apart, so that a seed gives the same targets to any sensor.
    fate: Random,
    noise: Random,
    disturbance: Disturbance,
    lives: Vec<Life>,
    born: u64,
    labels: Vec<u64>,
    states: Vec<f64>,
    starts: Vec<f64>,
    frame: Vec<f64>,
}

/// One step of an [`OpenSimulation`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct OpenStep<'a> {
    /// The living targets, numbered from 0 in the order of their births.
    pub labels: &'a [u64],
    /// Their true states, target after target.
    pub states: &'a [f64],
    /// Where those that are new in this step, which come last, were one step before.
    pub starts: &'a [f64],
    /// What the sensors read.
    pub frame: &'a [f64],
}

#[derive(Debug)]
struct Life {
    label: u64,
    /// The states still to come.
    path: std::vec::IntoIter<f64>,
}

impl Scenario {
    /// Begins a run of `steps` frames in which targets come and go by the scenario's
    /// [births](Self::with_births). Each follows a [path](Self::draw_path) as long as its life.
    pub fn begin_open(&self, steps: usize, seed: u64) -> Result<OpenSimulation, Error> {
        limits::check("steps", steps, limits::STEPS)?;
        let births = self.births().ok_or_else(|| Error::Parameter {
            name: "births",
            problem: "must be stated for targets to come and go".into(),
        })?;
        require(self.area().is_some(), "area", || {
            "must be stated for targets to appear in".into()
        })?;
        require(!self.follows_time(), "dt", || {
            "must be stated to simulate targets that come and go".into()
        })?;
        let channels = self.model().frame_size();
        Ok(OpenSimulation {
            scenario: self.clone(),
            births,
            seed,
            step: 0,
            steps,
            fate: random(derive_seed(seed, u64::from_le_bytes(*b"births  "))),
            noise: random(seed),
            disturbance: Disturbance::new(self)?,
            lives: Vec::new(),
            born: 0,
            labels: Vec::new(),
            states: Vec::new(),
            starts: Vec::new(),
            frame: vec![0.0; channels],
        })
    }

    /// The mean and the deviation of each component of a target that has just appeared. Those of
    /// its position mean nothing, since it may be anywhere.
    #[doc(hidden)]
    pub fn newcomer(&self) -> (Vec<f64>, Vec<f64>) {
        let zeros = vec![0.0; self.model().state_size()];
        let deviation = |std: &f64| std.hypot(self.start_speed);
        (
            self.prior.clone().unwrap_or(zeros),
            self.start_std.iter().map(deviation).collect(),
        )
    }
}

impl OpenSimulation {
    /// The next step, or `None` after the last.
    pub fn advance(&mut self) -> Result<Option<OpenStep<'_>>, Error> {
        if self.step == self.steps {
            return Ok(None);
        }
        self.lives.retain(|life| life.path.len() > 0);
        self.starts.clear();
        self.give_birth()?;
        self.step += 1;

        let actual = self.scenario.actual();
        let (size, sensor) = (actual.state_size(), actual.sensor());
        self.labels.clear();
        self.states.clear();
        for life in &mut self.lives {
            self.labels.push(life.label);
            self.states.extend(life.path.by_ref().take(size));
        }
        sensor.expect(self.states.chunks_exact(size), &mut self.frame);
        let dt = actual.motion().step_length().unwrap_or(1.0);
        self.disturbance
            .add(sensor.noise(), dt, &mut self.frame, &mut self.noise);
        Ok(Some(OpenStep {
            labels: &self.labels,
            states: &self.states,
            starts: &self.starts,
            frame: &self.frame,
        }))
    }

    fn give_birth(&mut self) -> Result<(), Error> {
        let model = self.scenario.model();
        let dt = model.motion().step_length().unwrap_or(1.0);
        let mean = match self.step {
            0 => self.births.initial(),
            _ => self.births.rate() * dt,
        };
        let count = Poisson::new(mean).map_or(0.0, |law| law.sample(&mut self.fate)) as usize;
        let living = self.lives.len().saturating_add(count);
        limits::check("targets", living.max(1), limits::TARGETS)?;
        let [shortest, longest] =
            (self.births.lifetime()).map(|time| (time / dt).round().max(1.0) as u64);
        for _ in 0..count {
            // A path is drawn no further than a little past the run, however long the life.
            let most = (self.steps - self.step).max(PATH_AHEAD) as u64;
            let steps = self.fate.random_range(shortest..=longest).min(most) as usize;
            let values = steps.saturating_mul(living * model.state_size());
            limits::check("values in the true paths", values, limits::VALUES)?;
            let seed = derive_seed(self.seed, self.born);
            let mut path = self.scenario.draw_path(steps, seed)?;
            self.starts.extend(path.drain(..model.state_size()));
            let (label, path) = (self.born, path.into_iter());
            self.lives.push(Life { label, path });
            self.born += 1;
        }
        Ok(())
    }
}
