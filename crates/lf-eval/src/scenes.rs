use std::sync::Arc;

use lf_models::rand::seq::{SliceRandom, index};
use lf_models::{OpenSimulation, Scenario, Simulation, derive_seed, limits, random};

use crate::{Error, SimulatedLog};

/// The most tags in a simulated log.
pub const MAX_TAGS: usize = 1_000_000;

/// A seed for one purpose. The tags keep these apart from streams that others count from 0, so
/// that a trainer with the same seed does not meet the same scenes.
fn tagged(seed: u64, tag: &[u8; 8], index: u64) -> u64 {
    derive_seed(derive_seed(seed, u64::from_le_bytes(*tag)), index)
}

/// The seed of the filter for run `run` of the job seeded by `seed`.
pub fn filter_seed(seed: u64, run: u64) -> u64 {
    tagged(seed, b"filter  ", run)
}

/// A numbered family of simulated runs. Each depends only on the seed and its number.
#[derive(Debug, Clone)]
pub struct Scenes {
    scenario: Scenario,
    targets: usize,
    tags: usize,
    steps: usize,
    pub(crate) seed: u64,
    /// Supplied paths, shuffled once.
    paths: Option<Arc<[Vec<f64>]>>,
}

impl Scenes {
    /// Runs of `targets` targets, as long as the scenario's usual run.
    ///
    /// Where each reading is of one target, as a range is, each target is a [tag](Self::with_tags).
    pub fn new(scenario: Scenario, targets: usize, seed: u64) -> Result<Self, Error> {
        limits::check("targets", targets, limits::TARGETS)?;
        let (targets, tags) = match scenario.model().sensor().sees_one_target() {
            true => (1, targets),
            false => (targets, 1),
        };
        let scenes = Self {
            steps: scenario.steps(),
            scenario,
            targets,
            tags: 1,
            seed,
            paths: None,
        };
        scenes.with_tags(tags)
    }

    /// Runs in which targets come and go by the scenario's [births](Scenario::with_births).
    ///
    /// A tracker [with a census](crate::Tracker::with_census) has to find them. Any other is told
    /// each birth, with its true start, and each death.
    pub fn open(scenario: Scenario, seed: u64) -> Result<Self, Error> {
        scenario.begin_open(scenario.steps(), seed)?;
        Ok(Self {
            targets: 0,
            ..Self::new(scenario, 1, seed)?
        })
    }

    /// Whether targets [come and go](Self::open).
    pub fn is_open(&self) -> bool {
        self.targets == 0
    }

    /// Starts to simulate run number `run` with targets that come and go.
    pub fn begin_open(&self, run: usize) -> Result<OpenSimulation, Error> {
        let seed = tagged(self.seed, b"open    ", run as u64);
        Ok(self.scenario.begin_open(self.steps, seed)?)
    }

    /// Gives each log this many tags, each with targets and readings of its own.
    pub fn with_tags(mut self, tags: usize) -> Result<Self, Error> {
        limits::check("tags", tags, MAX_TAGS)?;
        if tags > 1 && !self.scenario.follows_time() {
            let cause = "several tags, each with readings of its own, can only be simulated as a \
                         log; leave `dt` out of the scenario";
            return Err(Error::Unfit(cause.into()));
        }
        self.tags = tags;
        Ok(self)
    }

    /// Takes true paths from a set, each `[steps + 1, state]`, and makes runs as long as they are.
    ///
    /// The targets of a run follow different paths. With one target, no path comes again until
    /// all have been used.
    pub fn with_paths(
        mut self,
        paths: impl IntoIterator<Item: Into<Vec<f64>>>,
    ) -> Result<Self, Error> {
        if self.scenario.follows_time() {
            let cause = "paths go step by step, so they need a scenario with `dt`";
            return Err(Error::Unfit(cause.into()));
        }
        if self.is_open() {
            let cause = "paths last a whole run, so they need a fixed number of targets";
            return Err(Error::Unfit(cause.into()));
        }
        let mut paths: Vec<Vec<f64>> = paths.into_iter().map(Into::into).collect();
        let (count, size) = (paths.len(), self.scenario.model().state_size());
        if count < self.targets {
            return Err(Error::Unfit(format!(
                "{} targets need as many different paths, but there are {count}",
                self.targets
            )));
        }
        let length = paths[0].len();
        if !length.is_multiple_of(size)
            || length < 2 * size
            || paths.iter().any(|path| path.len() != length)
        {
            return Err(Error::Unfit(format!(
                "paths must be equally long, each a start and at least one state of size {size}"
            )));
        }
        paths.shuffle(&mut random(tagged(self.seed, b"shuffle ", 0)));
        self.steps = length / size - 1;
        self.paths = Some(paths.into());
        Ok(self)
    }

    /// Sets the length of a run. Call it after [`with_paths`](Self::with_paths) to cut them short.
    pub fn with_steps(mut self, steps: usize) -> Result<Self, Error> {
        limits::check("steps", steps, limits::STEPS)?;
        if let Some(paths) = &self.paths {
            let most = paths[0].len() / self.scenario.model().state_size() - 1;
            if steps > most {
                return Err(Error::Unfit(format!(
                    "the paths have {most} steps, so they cannot give {steps}"
                )));
            }
        }
        self.steps = steps;
        Ok(self)
    }

    /// The scenario.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The number of tags in each run.
    pub fn tags(&self) -> usize {
        self.tags
    }

    /// The number of targets in each run, or of each tag; 0 if they [come and go](Self::open).
    pub fn targets(&self) -> usize {
        self.targets
    }

    /// The number of frames in each run, for each tag.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Starts to simulate run number `run` as a log, for a scenario that follows time.
    pub fn begin_log(&self, run: usize) -> Result<SimulatedLog<'_>, Error> {
        let seed = tagged(self.seed, b"log     ", run as u64);
        let model = self.scenario.model();
        let held = model.frame_size() + self.targets * model.state_size();
        limits::check(
            "values for the tags",
            held.saturating_mul(self.tags),
            limits::VALUES,
        )?;
        let begin = |tag| {
            self.scenario
                .begin_log(self.targets, self.steps, derive_seed(seed, tag))
        };
        let logs = (0..self.tags as u64).map(begin);
        Ok(SimulatedLog::new(logs.collect::<Result<_, _>>()?))
    }

    /// Starts to simulate run number `run`.
    pub fn begin(&self, run: usize) -> Result<Simulation, Error> {
        let seed = tagged(self.seed, b"scene   ", run as u64);
        let Some(paths) = &self.paths else {
            return Ok(self.scenario.begin(self.targets, self.steps, seed)?);
        };
        let chosen = if self.targets == 1 {
            vec![run % paths.len()]
        } else {
            let mut random = random(tagged(self.seed, b"paths   ", run as u64));
            index::sample(&mut random, paths.len(), self.targets).into_vec()
        };
        let length = (self.steps + 1) * self.scenario.model().state_size();
        let chosen = chosen.iter().map(|&path| paths[path][..length].to_vec());
        Ok(self.scenario.play(chosen.collect(), seed)?)
    }
}
