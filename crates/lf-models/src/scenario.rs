use crate::error::{self, require};
use crate::{
    ConstantVelocity, Error, Model, Noise, Radar, Scene, Simulation, Start, derive_seed, limits,
    paths,
};

/// A tracking problem: the model that filters assume, and the world that the simulator plays.
#[derive(Debug, Clone)]
pub struct Scenario {
    model: Model,
    actual: Model,
    start_std: Vec<f64>,
    actual_start: Option<Noise>,
    pub(crate) prior: Option<Vec<f64>>,
    pub(crate) observed_start: bool,
    pub(crate) area: Option<Vec<[f64; 2]>>,
    pub(crate) start_speed: f64,
    steps: usize,
    cutoff: f64,
    sensor_names: Option<Vec<String>>,
}

impl Scenario {
    /// A world that obeys `model`, with exactly known starts, 100 steps and a cutoff of 10.
    ///
    /// Targets start at the origin until there is an [area](Self::with_area) or a
    /// [prior](Self::with_prior).
    pub fn new(model: Model) -> Self {
        Self {
            start_std: vec![0.0; model.state_size()],
            actual: model.clone(),
            model,
            actual_start: None,
            prior: None,
            observed_start: false,
            area: None,
            start_speed: 0.1,
            steps: 100,
            cutoff: 10.0,
            sensor_names: None,
        }
    }

    /// The paper's settings Y1 and Y3: its radar at `snr = 20`, over a 120 m square.
    pub fn paper_radar() -> Self {
        let build = || {
            Self::new(Model::new(
                ConstantVelocity::new(1.0, 0.1)?,
                Radar::paper(20.0)?,
            )?)
            .with_area(vec![[40.0, 160.0]; 2])
        };
        build().expect("the paper's constants are valid")
    }

    /// Simulates from `actual`, while filters go on assuming the first model.
    pub fn with_actual(mut self, actual: Model) -> Result<Self, Error> {
        error::length(
            "the actual state",
            actual.state_size(),
            self.model.state_size(),
        )?;
        error::length(
            "the actual frame",
            actual.frame_size(),
            self.model.frame_size(),
        )?;
        self.actual = actual;
        Ok(self)
    }

    /// Sets the uncertainty of the start, for each state component.
    pub fn with_start_std(mut self, std: Vec<f64>) -> Result<Self, Error> {
        error::length("std", std.len(), self.model.state_size())?;
        error::not_negative("std", &std)?;
        self.start_std = std;
        Ok(self)
    }

    /// Draws the simulated start's error from `noise`, not from the stated Gaussian.
    pub fn with_actual_start(mut self, noise: Noise) -> Result<Self, Error> {
        error::length("std", noise.size(), self.model.state_size())?;
        self.actual_start = Some(noise);
        Ok(self)
    }

    /// Starts every target round `mean`, so that a run needs no start of its own.
    pub fn with_prior(mut self, mean: Vec<f64>) -> Result<Self, Error> {
        error::length("mean", mean.len(), self.model.state_size())?;
        error::finite("mean", &mean)?;
        self.prior = Some(mean);
        Ok(self)
    }

    /// Says whether the first frame sees the start itself, with no motion before it.
    #[must_use]
    pub fn with_observed_start(mut self, observed: bool) -> Self {
        self.observed_start = observed;
        self
    }

    /// Starts and keeps simulated targets within `[low, high]` in each position component.
    pub fn with_area(mut self, area: Vec<[f64; 2]>) -> Result<Self, Error> {
        error::length("area", area.len(), self.model.positions().len())?;
        error::finite("area", area.as_flattened())?;
        require(area.iter().all(|[low, high]| low < high), "area", || {
            "needs low < high on each axis".into()
        })?;
        self.area = Some(area);
        Ok(self)
    }

    /// Starts each component that is no position at `+speed` or `−speed` (default 0.1).
    pub fn with_start_speed(mut self, speed: f64) -> Result<Self, Error> {
        error::not_negative("start_speed", &[speed])?;
        self.start_speed = speed;
        Ok(self)
    }

    /// Sets the usual length of a run.
    pub fn with_steps(mut self, steps: usize) -> Result<Self, Error> {
        limits::check("steps", steps, limits::STEPS)?;
        self.steps = steps;
        Ok(self)
    }

    /// Sets the OSPA cutoff for scoring. Infinity means none.
    pub fn with_cutoff(mut self, cutoff: f64) -> Result<Self, Error> {
        require(cutoff > 0.0, "cutoff", || {
            format!("must be positive, not {cutoff}")
        })?;
        self.cutoff = cutoff;
        Ok(self)
    }

    /// Names the readings of a frame.
    pub fn with_sensor_names(mut self, names: Vec<String>) -> Result<Self, Error> {
        error::length("sensor names", names.len(), self.model.frame_size())?;
        self.sensor_names = Some(names);
        Ok(self)
    }

    /// The model that filters assume.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The model that the simulator uses.
    pub fn actual(&self) -> &Model {
        &self.actual
    }

    /// The mean of every target's start, if the scenario states one.
    pub fn prior(&self) -> Option<&[f64]> {
        self.prior.as_deref()
    }

    /// The bounds of each position component, if there are any.
    pub fn area(&self) -> Option<&[[f64; 2]]> {
        self.area.as_deref()
    }

    /// The usual length of a run.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The OSPA cutoff for scoring.
    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// The names of a frame's readings, if they have any.
    pub fn sensor_names(&self) -> Option<&[String]> {
        self.sensor_names.as_deref()
    }

    /// The start of a run whose targets are near `states`, with this scenario's uncertainty.
    pub fn start(&self, states: Vec<f64>) -> Result<Start, Error> {
        Ok(Start::new(states, self.model.state_size())?
            .with_std(&self.start_std)?
            .with_observed(self.observed_start))
    }

    pub(crate) fn start_noise(&self) -> Result<Noise, Error> {
        self.actual_start
            .clone()
            .map_or_else(|| Noise::independent(self.start_std.clone()), Ok)
    }

    /// Draws one target's true path: its start, then its state at each of `steps` frames.
    ///
    /// A path that leaves the area is drawn again. Where that cannot succeed, as over thousands
    /// of steps, it is drawn a stretch at a time.
    pub fn draw_path(&self, steps: usize, seed: u64) -> Result<Vec<f64>, Error> {
        paths::draw(self, steps, seed)
    }

    /// Plays true `paths`, one for each target, a frame at a time.
    pub fn play(&self, paths: Vec<Vec<f64>>, seed: u64) -> Result<Simulation, Error> {
        Simulation::new(self, paths, seed)
    }

    /// Draws paths for `targets` targets, and plays them a frame at a time.
    pub fn begin(&self, targets: usize, steps: usize, seed: u64) -> Result<Simulation, Error> {
        limits::check("targets", targets, limits::TARGETS)?;
        limits::check("steps", steps, limits::STEPS)?;
        let values = steps.saturating_mul(targets * self.model.state_size());
        limits::check("values in the true paths", values, limits::VALUES)?;
        let paths =
            (0..targets as u64).map(|target| self.draw_path(steps, derive_seed(seed, target)));
        self.play(paths.collect::<Result<_, _>>()?, seed)
    }

    /// Simulates a whole run in memory.
    pub fn simulate(&self, targets: usize, steps: usize, seed: u64) -> Result<Scene, Error> {
        self.begin(targets, steps, seed)?.into_scene()
    }
}
