//! The loop round Algorithm 3: the budget, validation, the best weights and checkpoints.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Instant, SystemTime};

use lf_infer::{Provenance, Weights};
use lf_models::derive_seed;
use lf_net::tch::{self, Device};

use crate::algorithm::Algorithm;
use crate::checkpoint::{Checkpoint, Identity, Tally, unusable};
use crate::error::require;
use crate::validation::{Validation, mean};
use crate::{Data, Episode, Error, Recipe, Score, design};

/// A training run.
pub struct Trainer {
    recipe: Recipe,
    data: Data,
    seed: u64,
    minutes: Option<f64>,
    device: Device,
    torch_threads: usize,
    initial: Option<Weights>,
    checkpoint: Option<PathBuf>,
    provenance: Provenance,
    stop: Arc<AtomicBool>,
    observer: Box<dyn FnMut(&Progress)>,
}

/// Where a run stands, after each batch.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the schedule that is done.
    pub share: f64,
    /// Updates made.
    pub updates: u64,
    /// Updates skipped because their gradient was not finite.
    pub skipped: u64,
    /// Runs that left their batch because they strayed.
    pub eliminated: u64,
    /// Training time, in seconds.
    pub seconds: f64,
    /// The score of the current weights, if they have just been validated.
    pub score: Option<Score>,
    /// Each loss term's share of a recent gradient.
    pub gradient_shares: Vec<(&'static str, f64)>,
}

/// The result of a run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// The weights that validated best. The first ones are among the candidates.
    pub weights: Weights,
    /// Their validation score: against the truth if supervised, and else against the teacher.
    pub score: Score,
    /// The last progress.
    pub progress: Progress,
    /// Whether the schedule ran to its end. If not, the checkpoint stays, and a rerun resumes.
    pub finished: bool,
    recipe: Recipe,
    held_out: Vec<Episode>,
    cutoff: f64,
}

/// The seed's separate streams. The offset keeps them apart from the scenes of `lflock eval`.
#[derive(Clone, Copy)]
enum Stream {
    Weights = 0x7ea1_0000,
    Pilot,
    Batches,
    ValidationRuns,
    ValidationFilters,
}

const DEFAULT_MINUTES: f64 = 5.0;
const CHECKPOINT_SECONDS: f64 = 20.0;

impl Trainer {
    /// A run with seed 0, on one thread of the CPU.
    pub fn new(recipe: Recipe, data: Data) -> Self {
        Self {
            recipe,
            data,
            seed: 0,
            minutes: None,
            device: Device::Cpu,
            torch_threads: 1,
            initial: None,
            checkpoint: None,
            provenance: Provenance::default(),
            stop: Arc::default(),
            observer: Box::new(|_| {}),
        }
    }

    /// Sets the seed. With a number of `updates`, one seed gives one result.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Stops after this long. If the recipe has no `updates`, the learning rate is spread over this
    /// time, which is 5 minutes by default.
    #[must_use]
    pub fn with_minutes(self, minutes: f64) -> Self {
        Self {
            minutes: Some(minutes),
            ..self
        }
    }

    /// Runs the network on `device`. Only the CPU is tested.
    #[must_use]
    pub fn with_device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Gives LibTorch more threads. That changes its rounding, and so the result.
    #[must_use]
    pub fn with_torch_threads(self, torch_threads: usize) -> Self {
        Self {
            torch_threads,
            ..self
        }
    }

    /// Fine-tunes `weights`. Their architecture replaces the recipe's.
    #[must_use]
    pub fn with_initial(self, weights: Weights) -> Self {
        Self {
            initial: Some(weights),
            ..self
        }
    }

    /// Keeps a checkpoint at `path`, and resumes from one that is there. A finished run removes it.
    #[must_use]
    pub fn with_checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self {
            checkpoint: Some(path.into()),
            ..self
        }
    }

    /// Takes the scenario, its fingerprint and the command from `provenance`; the run adds the rest.
    #[must_use]
    pub fn with_provenance(self, provenance: Provenance) -> Self {
        Self { provenance, ..self }
    }

    /// Stops cleanly once `stop` is set.
    #[must_use]
    pub fn with_stop(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Calls `observer` after each batch.
    #[must_use]
    pub fn with_observer(self, observer: impl FnMut(&Progress) + 'static) -> Self {
        Self {
            observer: Box::new(observer),
            ..self
        }
    }

    /// Trains.
    pub fn run(mut self) -> Result<Outcome, Error> {
        let began = Instant::now();
        self.check()?;
        tch::set_num_threads(self.torch_threads as i32);
        let state = self.first_state()?;
        let (recipe, architecture) = (&self.recipe, state.weights.architecture());
        let cutoff = 30.0
            * design::position_scale(architecture)
            * (architecture.positions.len() as f64 / 2.0).sqrt();
        let mut algorithm = Algorithm::new(
            state,
            recipe,
            &self.data,
            recipe.stray.unwrap_or(cutoff),
            self.device,
            self.stream(Stream::Batches),
        )?;

        let held_out = self.data.validation(self.stream(Stream::ValidationRuns))?;
        let validation = Validation::new(
            held_out.clone(),
            recipe,
            cutoff,
            self.stream(Stream::ValidationFilters),
        )?;
        let plain = validation.errors(recipe, None)?;
        if algorithm.state.tally.best_errors.len() != plain.len() {
            algorithm.state.tally.best_errors = validation.errors(
                recipe,
                Some(&with_values(
                    &algorithm.state.weights,
                    &algorithm.state.best,
                )),
            )?;
        }

        let budget = Budget {
            began,
            before: algorithm.state.tally.clone(),
            updates: recipe.updates,
            minutes: self.minutes,
            stop: &self.stop,
        };
        let (mut saved, mut idle) = (Instant::now(), 0);
        let progress = loop {
            let before = algorithm.state.tally.updates;
            algorithm.train_batch(|state| budget.allows(&mut state.tally))?;
            let state = &mut algorithm.state;
            let carry_on = budget.allows(&mut state.tally);
            idle = if state.tally.updates == before {
                idle + 1
            } else {
                0
            };
            require(
                idle < 50,
                "50 batches in a row gave no update; check `loss_steps`, `stray` and the learning rate",
            )?;

            let due = (state.tally.progress * recipe.validations as f64) as usize;
            let mut score = None;
            if due > state.tally.validations || !carry_on {
                let errors = validation.errors(
                    recipe,
                    Some(&with_values(&state.weights, &state.optimiser.average)),
                )?;
                score = Some(Score::new(&errors, &plain));
                state.tally.validations = due;
                if mean(&errors) < mean(&state.tally.best_errors) {
                    (state.tally.best_errors, state.best) =
                        (errors, state.optimiser.average.clone());
                }
            }
            if let Some(path) = self
                .checkpoint
                .as_ref()
                .filter(|_| score.is_some() || saved.elapsed().as_secs_f64() > CHECKPOINT_SECONDS)
            {
                state.save(path)?;
                saved = Instant::now();
            }
            let Tally {
                progress: share,
                updates,
                skipped,
                eliminated,
                seconds,
                ..
            } = state.tally;
            let gradient_shares = if score.is_some() {
                std::mem::take(&mut algorithm.gradient_shares)
            } else {
                algorithm.gradient_shares.clone()
            };
            let progress = Progress {
                share,
                updates,
                skipped,
                eliminated,
                seconds,
                score,
                gradient_shares,
            };
            (self.observer)(&progress);
            if !carry_on {
                break progress;
            }
        };

        let Checkpoint {
            tally,
            weights,
            best,
            ..
        } = algorithm.state;
        let (score, finished) = (
            Score::new(&tally.best_errors, &plain),
            tally.progress >= 1.0,
        );
        let mut weights = with_values(&weights, &best);
        *weights.provenance_mut() = self.final_provenance(&progress, &score);
        if let Some(path) = self.checkpoint.as_ref().filter(|_| finished) {
            std::fs::remove_file(path).map_err(|problem| unusable(path, problem))?;
        }
        Ok(Outcome {
            weights,
            score,
            progress,
            finished,
            recipe: self.recipe,
            held_out,
            cutoff,
        })
    }

    fn stream(&self, stream: Stream) -> u64 {
        derive_seed(self.seed, stream as u64)
    }

    fn check(&self) -> Result<(), Error> {
        self.recipe.check(&self.data.model)?;
        self.data.check(self.recipe.supervised)?;
        lf_models::limits::check("LibTorch threads", self.torch_threads, 1024)?;
        require(
            self.minutes
                .is_none_or(|minutes| minutes > 0.0 && minutes.is_finite()),
            "the number of minutes must be positive",
        )?;
        let (model, initial) = (
            &self.data.model,
            self.initial.as_ref().map(Weights::architecture),
        );
        let fits = initial.is_none_or(|initial| {
            initial.state_size() == model.state_size() && initial.positions == model.positions()
        });
        require(
            fits,
            "the initial weights are for a state of another size, or with other positions",
        )
    }

    fn first_state(&mut self) -> Result<Checkpoint, Error> {
        let data = format!("{} {}", self.provenance.fingerprint, self.data.summary());
        let identity = Identity {
            recipe: self.recipe.clone(),
            data,
            seed: self.seed,
        };
        if let Some(path) = self.checkpoint.as_ref().filter(|path| path.exists()) {
            let state = Checkpoint::load(path, &identity)?;
            tracing::info!(
                "resuming from {} after {} updates",
                path.display(),
                state.tally.updates
            );
            return Ok(state);
        }
        let weights = match self.initial.take() {
            Some(weights) => weights,
            None => Weights::new(
                design::architecture(&self.recipe, &self.data, self.stream(Stream::Pilot))?,
                self.stream(Stream::Weights),
            )?,
        };
        Ok(Checkpoint::new(identity, weights))
    }

    fn final_provenance(&self, progress: &Progress, score: &Score) -> Provenance {
        let mut provenance = self.provenance.clone();
        provenance.filter = self.recipe.filter.name().into();
        provenance.resample_below = self.recipe.resample_below;
        provenance.supervised = self.recipe.supervised;
        provenance.seed = self.seed;
        provenance.created = SystemTime::UNIX_EPOCH
            .elapsed()
            .map_or(0, |time| time.as_secs());
        (provenance.seconds, provenance.updates) = (progress.seconds, progress.updates);
        (provenance.validation, provenance.validation_plain) =
            (Some(score.with_flock), Some(score.plain));
        provenance
    }
}

impl Outcome {
    /// Scores the weights against the held-out runs' truth, if they have any. After unsupervised
    /// training this is the first that is seen of it.
    pub fn score_against_truth(&self) -> Result<Option<Score>, Error> {
        if self.recipe.supervised || !self.held_out.iter().any(Episode::has_truth) {
            return Ok(self.recipe.supervised.then_some(self.score));
        }
        let recipe = Recipe {
            supervised: true,
            ..self.recipe.clone()
        };
        let validation = Validation::new(self.held_out.clone(), &recipe, self.cutoff, 0)?;
        Ok(Some(Score::new(
            &validation.errors(&recipe, Some(&self.weights))?,
            &validation.errors(&recipe, None)?,
        )))
    }
}

fn with_values(weights: &Weights, values: &[f32]) -> Weights {
    let mut weights = weights.clone();
    weights.values_mut().copy_from_slice(values);
    weights
}

/// When to stop.
struct Budget<'a> {
    began: Instant,
    /// The tally when this process took the run up.
    before: Tally,
    updates: Option<u64>,
    minutes: Option<f64>,
    stop: &'a AtomicBool,
}

impl Budget<'_> {
    /// Brings the tally's time and progress up to date, and says whether to go on.
    fn allows(&self, tally: &mut Tally) -> bool {
        let minutes = self.began.elapsed().as_secs_f64() / 60.0;
        tally.seconds = self.before.seconds + 60.0 * minutes;
        tally.progress = f64::min(
            1.0,
            match self.updates {
                Some(updates) => (tally.updates + tally.skipped) as f64 / updates as f64,
                None => self.before.progress + minutes / self.minutes.unwrap_or(DEFAULT_MINUTES),
            },
        );
        tally.progress < 1.0
            && self.minutes.is_none_or(|limit| minutes < limit)
            && !self.stop.load(Ordering::Relaxed)
    }
}
