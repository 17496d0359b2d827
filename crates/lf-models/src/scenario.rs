use crate::error::{self, require};
use crate::reporting::check_lag;
use crate::{
    Births, ConstantVelocity, Error, Model, Noise, Radar, Reporting, Scene, Schedule, SensorGroup,
    Simulation, Start, derive_seed, limits, paths,
};

/// A tracking problem: the model that filters assume, and the world that the simulator plays.
#[derive(Debug, Clone)]
pub struct Scenario {
    model: Model,
    actual: Model,
    pub(crate) start_std: Vec<f64>,
    actual_start: Option<Noise>,
    pub(crate) prior: Option<Vec<f64>>,
    pub(crate) observed_start: bool,
    pub(crate) area: Option<Vec<[f64; 2]>>,
    pub(crate) start_speed: f64,
    births: Option<Births>,
    steps: usize,
    cutoff: f64,
    sensor_names: Option<Vec<String>>,
    groups: Vec<SensorGroup>,
    reporting: Reporting,
    actual_lag: Option<f64>,
    schedule: Schedule,
}

impl Scenario {
    /// A world that obeys `model`, with exactly known starts, 100 steps and a cutoff of 10.
    ///
    /// Targets start at the origin until there is an [area](Self::with_area) or a
    /// [prior](Self::with_prior).
    pub fn new(model: Model) -> Self {
        Self {
            start_std: vec![0.0; model.state_size()],
            groups: vec![SensorGroup::new(model.frame_size())],
            actual: model.clone(),
            model,
            actual_start: None,
            prior: None,
            observed_start: false,
            area: None,
            start_speed: 0.1,
            births: None,
            steps: 100,
            cutoff: 10.0,
            sensor_names: None,
            reporting: Reporting::default(),
            actual_lag: None,
            schedule: Schedule::default(),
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

    /// Puts `model` in the place of the one that filters assume. The simulator's stays as it is.
    pub fn with_model(mut self, model: Model) -> Result<Self, Error> {
        error::length("the state", model.state_size(), self.model.state_size())?;
        error::length("the frame", model.frame_size(), self.model.frame_size())?;
        let positions = model.positions().len();
        error::length("positions", positions, self.model.positions().len())?;
        self.model = model;
        Ok(self)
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

    /// Says how targets come and go.
    #[must_use]
    pub fn with_births(mut self, births: Births) -> Self {
        self.births = Some(births);
        self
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

    /// Divides the channels into `groups`, which follow one another.
    pub fn with_groups(mut self, groups: Vec<SensorGroup>) -> Result<Self, Error> {
        let channels = groups.iter().map(|group| group.channels);
        let channels = channels.fold(0, usize::saturating_add);
        error::length("sensor groups", channels, self.model.frame_size())?;
        groups.iter().try_for_each(SensorGroup::check)?;
        self.groups = groups;
        Ok(self)
    }

    /// Sets how beliefs become reported estimates. Simulated logs get its lag.
    pub fn with_reporting(mut self, reporting: Reporting) -> Result<Self, Error> {
        reporting.check()?;
        let (motion, size) = (self.model.motion(), self.model.state_size());
        let [mut transition, mut covariance] = [(); 2].map(|()| vec![0.0; size * size]);
        let can_lag = motion.over(reporting.lag.abs(), &mut transition, &mut covariance);
        require(reporting.lag == 0.0 || can_lag, "lag", || {
            "needs a motion that can take part of a step, such as constant velocity".into()
        })?;
        self.reporting = reporting;
        Ok(self)
    }

    /// Gives simulated logs another lag than the [reported](Self::with_reporting) one.
    pub fn with_actual_lag(mut self, lag: f64) -> Result<Self, Error> {
        check_lag(lag)?;
        require(lag == 0.0 || self.follows_time(), "lag", || {
            "can only be simulated in a log, so the motion must have no `dt`".into()
        })?;
        self.actual_lag = Some(lag);
        Ok(self)
    }

    /// Sets when the readings of a simulated log are taken, and the usual length of its run.
    pub fn with_schedule(mut self, schedule: Schedule) -> Result<Self, Error> {
        schedule.check()?;
        self.steps = schedule.frames_in(schedule.duration);
        self.schedule = schedule;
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

    /// How targets come and go, if the scenario says that they do.
    pub fn births(&self) -> Option<Births> {
        self.births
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

    /// Whether runs are logs with times of their own, and not numbered steps.
    pub fn follows_time(&self) -> bool {
        self.model.motion().follows_time()
    }

    /// The channels, kind by kind.
    pub fn groups(&self) -> &[SensorGroup] {
        &self.groups
    }

    /// How beliefs become reported estimates.
    pub fn reporting(&self) -> Reporting {
        self.reporting
    }

    /// When the readings of a simulated log are taken.
    pub fn schedule(&self) -> Schedule {
        self.schedule
    }

    /// What the number `raw` in a file means on `channel`, or `None` if it is no reading.
    #[inline]
    pub fn decode(&self, channel: usize, raw: f64) -> Option<f64> {
        self.group_of(channel)?.decode(raw)
    }

    /// What a number on `channel` is multiplied by if its file states its `unit`, such as `mm` or
    /// `deg`, in place of the scenario's. `None` if that is no unit of such readings.
    pub fn unit_factor(&self, channel: usize, unit: &str) -> Option<f64> {
        self.group_of(channel)?.quantity.size_of(unit)
    }

    /// The number that a simulated log holds for the reading `value` on `channel`: in the log's
    /// unit, and without the decimals below a thousandth of the noise.
    pub fn encode(&self, channel: usize, value: f64) -> f64 {
        let Some(group) = self.group_of(channel) else {
            return value;
        };
        let noise = self.actual.sensor().noise().std()[channel] / group.unit;
        let shift = 10f64.powi((3.0 - noise.log10()).ceil().clamp(0.0, 20.0) as i32);
        (value / group.unit * shift).round() / shift + 0.0
    }

    pub(crate) fn actual_lag(&self) -> f64 {
        self.actual_lag.unwrap_or(self.reporting.lag)
    }

    #[inline]
    fn group_of(&self, channel: usize) -> Option<&SensorGroup> {
        let mut end = 0;
        self.groups.iter().find(|group| {
            end += group.channels;
            channel < end
        })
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
