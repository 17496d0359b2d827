use lf_models::{Model, Random, Scenario, derive_seed, limits, random};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::error::require;
use crate::{Episode, Error};

/// An endless supply of fresh simulated runs.
#[derive(Debug, Clone)]
pub struct Simulated {
    /// The first is the one that is validated on.
    scenarios: Vec<Scenario>,
    targets: Vec<usize>,
    validation_targets: Option<Vec<usize>>,
    steps: usize,
    crossing: f64,
    validation: usize,
}

impl Simulated {
    /// Runs of `scenario` with one target, and 200 of them for validation.
    pub fn new(scenario: Scenario) -> Self {
        Self {
            steps: scenario.steps().min(LONGEST),
            scenarios: vec![scenario],
            targets: vec![1],
            validation_targets: None,
            crossing: 0.0,
            validation: 200,
        }
    }

    /// Also trains on `variant`, such as the scenario at another SNR. All are equally likely.
    #[must_use]
    pub fn with_variant(mut self, variant: Scenario) -> Self {
        self.scenarios.push(variant);
        self
    }

    /// Each run draws its number of targets from `counts`; repeat a count to favour it.
    #[must_use]
    pub fn with_targets(mut self, counts: Vec<usize>) -> Self {
        self.targets = counts;
        self
    }

    /// Validates on these numbers of targets, in turn, and not on those of training.
    #[must_use]
    pub fn with_validation_targets(mut self, counts: Vec<usize>) -> Self {
        self.validation_targets = Some(counts);
        self
    }

    /// Sets the length of the training runs.
    #[must_use]
    pub fn with_steps(mut self, steps: usize) -> Self {
        self.steps = steps;
        self
    }

    /// Makes this share of the training paths pass close to another target.
    #[must_use]
    pub fn with_crossing(mut self, share: f64) -> Self {
        self.crossing = share;
        self
    }

    /// Sets the number of validation runs.
    #[must_use]
    pub fn with_validation(mut self, runs: usize) -> Self {
        self.validation = runs;
        self
    }

    fn training(&self, random: &mut Random) -> Result<Episode, Error> {
        let scenario = self.scenarios.choose(random).unwrap_or(&self.scenarios[0]);
        let mut paths: Vec<Vec<f64>> = Vec::new();
        for _ in 0..self.targets.choose(random).copied().unwrap_or(1) {
            let candidates = if !paths.is_empty() && random.random_bool(self.crossing) {
                6
            } else {
                1
            };
            let drawn: Result<Vec<_>, _> = (0..candidates)
                .map(|_| scenario.draw_path(self.steps, random.random()))
                .collect();
            let rated = drawn?
                .into_iter()
                .map(|path| (closest_approach(scenario.model(), &path, &paths), path));
            paths.extend(
                rated
                    .min_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|(_, path)| path),
            );
        }
        Episode::from_scene(
            scenario.model(),
            &scenario.play(paths, random.random())?.into_scene()?,
        )
    }

    fn validation(&self, seed: u64) -> Result<Vec<Episode>, Error> {
        let (scenario, counts) = (
            &self.scenarios[0],
            self.validation_targets.as_ref().unwrap_or(&self.targets),
        );
        let run = |(index, &targets): (u64, &usize)| {
            Episode::from_scene(
                scenario.model(),
                &scenario.simulate(
                    targets,
                    scenario.steps().min(LONGEST),
                    derive_seed(seed, index),
                )?,
            )
        };
        (0..self.validation as u64)
            .zip(counts.iter().cycle())
            .map(run)
            .collect()
    }

    fn check(&self) -> Result<(), Error> {
        let counts = || {
            [Some(&self.targets), self.validation_targets.as_ref()]
                .into_iter()
                .flatten()
        };
        require(
            counts().all(|counts| !counts.is_empty()),
            "`targets` must list at least one count",
        )?;
        counts()
            .flatten()
            .try_for_each(|count| limits::check("targets in training", *count, 100))?;
        limits::check("steps in a training run", self.steps, 10_000)?;
        limits::check("validation runs", self.validation, 10_000)?;
        require(
            (0.0..=1.0).contains(&self.crossing),
            "`crossing` must be from 0 to 1",
        )
    }
}

/// The least squared distance between `path` and any of `others` at the same step.
fn closest_approach(model: &Model, path: &[f64], others: &[Vec<f64>]) -> f64 {
    let size = model.state_size();
    let pairs = others
        .iter()
        .flat_map(|other| other.chunks_exact(size).zip(path.chunks_exact(size)));
    pairs
        .map(|(a, b)| {
            model
                .positions()
                .iter()
                .map(|&c| (a[c] - b[c]).powi(2))
                .sum()
        })
        .fold(f64::MAX, f64::min)
}

/// Longer runs are cut, so that a batch sees many parts of them at once.
const LONGEST: usize = 150;

/// The runs that training learns from, and those that it holds out.
#[derive(Debug, Clone)]
pub struct Data {
    pub(crate) model: Model,
    simulated: Option<Simulated>,
    pub(crate) recorded: Vec<Episode>,
    recorded_share: f64,
    held_out: Vec<Episode>,
}

/// A training run: the number of a recorded one, or a fresh one.
pub(crate) enum Draw {
    Recorded(usize),
    Fresh(Episode),
}

impl Data {
    /// Simulated runs. No run is used twice, and validation has its own.
    pub fn simulated(simulated: Simulated) -> Self {
        let model = simulated.scenarios[0].model().clone();
        Self {
            model,
            simulated: Some(simulated),
            recorded: Vec::new(),
            recorded_share: 0.0,
            held_out: Vec::new(),
        }
    }

    /// Recorded runs, of any lengths. The last fifth is held out.
    ///
    /// Runs of more than 150 steps are first cut into pieces, and so is a lone run.
    pub fn recorded(runs: Vec<Episode>) -> Result<Self, Error> {
        let (fewest, mut recorded) = (if runs.len() == 1 { 5 } else { 1 }, Vec::new());
        // Shorter pieces of a small data set leave enough to hold out.
        let piece = (runs.iter().map(Episode::steps).sum::<usize>() / 25).clamp(40, LONGEST);
        for run in runs {
            let pieces = if run.steps() > LONGEST {
                run.steps().div_ceil(piece)
            } else {
                1
            };
            let pieces = pieces.max(fewest).min(run.steps());
            recorded.extend(run.cut(pieces)?);
        }
        require(
            recorded.len() >= 2,
            "there are too few frames to hold any out",
        )?;
        let held_out = recorded.split_off(recorded.len() - recorded.len().div_ceil(5).min(400));
        Ok(Self {
            model: recorded[0].model.clone(),
            simulated: None,
            recorded,
            recorded_share: 1.0,
            held_out,
        })
    }

    /// Takes `share` of the training runs from `runs`, in place of any recorded so far.
    #[must_use]
    pub fn with_recorded(self, runs: Vec<Episode>, share: f64) -> Self {
        Self {
            recorded: runs,
            recorded_share: share,
            ..self
        }
    }

    /// Validates on `runs` and on nothing else.
    #[must_use]
    pub fn with_held_out(self, runs: Vec<Episode>) -> Self {
        Self {
            held_out: runs,
            ..self
        }
    }

    /// The validation runs, with any truth that they have.
    pub(crate) fn validation(&self, seed: u64) -> Result<Vec<Episode>, Error> {
        match &self.simulated {
            Some(simulated) if self.held_out.is_empty() => simulated.validation(seed),
            _ => Ok(self.held_out.clone()),
        }
    }

    pub(crate) fn draw(&self, seed: u64) -> Result<Draw, Error> {
        let mut random = random(seed);
        match &self.simulated {
            Some(simulated)
                if self.recorded.is_empty() || !random.random_bool(self.recorded_share) =>
            {
                Ok(Draw::Fresh(simulated.training(&mut random)?))
            }
            _ => Ok(Draw::Recorded(random.random_range(0..self.recorded.len()))),
        }
    }

    pub(crate) fn is_simulated(&self) -> bool {
        self.simulated.is_some()
    }

    pub(crate) fn area(&self) -> Option<&[[f64; 2]]> {
        self.simulated.as_ref()?.scenarios[0].area()
    }

    pub(crate) fn has_several_targets(&self) -> bool {
        let simulated = self
            .simulated
            .iter()
            .flat_map(|simulated| simulated.targets.iter().copied());
        simulated
            .chain(self.recorded.iter().map(|run| run.start.targets()))
            .any(|targets| targets > 1)
    }

    /// Enough about the data to notice that a checkpoint was made from other data.
    pub(crate) fn summary(&self) -> String {
        let readings = self
            .recorded
            .iter()
            .chain(&self.held_out)
            .flat_map(|run| run.frames().flatten());
        let hash = readings.fold(0u64, |hash, reading| {
            hash.wrapping_mul(1_000_003)
                .wrapping_add(reading.to_bits().into())
        });
        let simulated = self.simulated.iter().map(|s| {
            format!(
                "{} scenarios, targets {:?}, {} steps, {} to validate; ",
                s.scenarios.len(),
                s.targets,
                s.steps,
                s.validation
            )
        });
        format!(
            "{}{} recorded, {} held out, hash {hash:x}",
            simulated.collect::<String>(),
            self.recorded.len(),
            self.held_out.len()
        )
    }

    pub(crate) fn check(&self, supervised: bool) -> Result<(), Error> {
        self.simulated.iter().try_for_each(Simulated::check)?;
        require(
            (0.0..=1.0).contains(&self.recorded_share),
            "the share of recorded runs must be from 0 to 1",
        )?;
        require(
            self.is_simulated() || !(self.recorded.is_empty() || self.held_out.is_empty()),
            "training needs runs to learn from and runs to hold out",
        )?;
        let simulated = self
            .simulated
            .iter()
            .flat_map(|simulated| &simulated.scenarios)
            .map(Scenario::model);
        let mut models = simulated.chain(
            self.recorded
                .iter()
                .chain(&self.held_out)
                .map(|run| &run.model),
        );
        require(
            models.all(|model| {
                model.state_size() == self.model.state_size()
                    && model.positions() == self.model.positions()
            }),
            "all runs must have the same kind of state",
        )?;
        let labelled = [&self.recorded, &self.held_out]
            .iter()
            .all(|runs| runs.is_empty() || runs.iter().any(Episode::has_truth));
        require(
            labelled || !supervised,
            "supervised training needs the truth, both in the training runs and in the last fifth, which is held out",
        )
    }
}
