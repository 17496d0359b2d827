//! The loop round Algorithm 3: validation, the best weights and checkpoints.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Instant, SystemTime};

use lf_infer::{Fade, Provenance, Weights};
use lf_io::OutputFile;
use lf_models::derive_seed;
use lf_net::tch::{self, Device};

use crate::algorithm::Algorithm;
use crate::budget::Budget;
use crate::checkpoint::{Checkpoint, Identity, unusable};
use crate::error::require;
use crate::validation::Validation;
use crate::{Data, Error, Outcome, Progress, Recipe, Score, design};

/// A training run.
pub struct Trainer {
    recipe: Recipe,
    data: Arc<Data>,
    seed: u64,
    minutes: Option<f64>,
    device: Device,
    torch_threads: usize,
    initial: Option<Weights>,
    fade: Fade,
    checkpoint: Option<PathBuf>,
    output: Option<PathBuf>,
    settings: String,
    provenance: Provenance,
    stop: Arc<AtomicBool>,
    observer: Box<dyn FnMut(&Progress)>,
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

const CHECKPOINT_SECONDS: f64 = 20.0;

impl Trainer {
    /// A run with seed 0, on one thread of the CPU.
    pub fn new(recipe: Recipe, data: Data) -> Self {
        Self {
            recipe,
            data: Arc::new(data),
            seed: 0,
            minutes: None,
            device: Device::Cpu,
            torch_threads: 1,
            initial: None,
            fade: Fade::default(),
            checkpoint: None,
            output: None,
            settings: String::new(),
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

    /// Gives the finished weights a fade, in place of any that the initial ones had. Training and
    /// validation run without it.
    #[must_use]
    pub fn with_fade(self, fade: Fade) -> Self {
        Self { fade, ..self }
    }

    /// Saves the best weights to `path` when the run stops, before any checkpoint is removed.
    #[must_use]
    pub fn with_output(self, path: impl Into<PathBuf>) -> Self {
        Self {
            output: Some(path.into()),
            ..self
        }
    }

    /// Describes whatever shapes the data that the trainer cannot see, such as an SNR. A checkpoint
    /// resumes only under the same description.
    #[must_use]
    pub fn with_settings(self, settings: String) -> Self {
        Self { settings, ..self }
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
        let mut state = self.first_state()?;
        let (recipe, data) = (self.recipe.clone(), self.data.clone());
        let cutoff = design::lost_distance(state.weights.architecture());

        let held_out = data.validation(self.stream(Stream::ValidationRuns))?;
        let validation = Validation::new(
            held_out.clone(),
            &recipe,
            cutoff,
            self.stream(Stream::ValidationFilters),
        )?;
        if state.tally.best_errors.len() != validation.runs() {
            state.tally.best_errors = validation.errors(&state.weights_with(&state.best))?;
        }
        let stray = recipe.stray.unwrap_or(cutoff);
        let mut algorithm = Algorithm::new(
            state,
            &recipe,
            &data,
            stray,
            self.device,
            self.stream(Stream::Batches),
        )?;
        let progress = self.train(&mut algorithm, &validation, began)?;

        let state = algorithm.state;
        let (score, finished) = (
            validation.score(&state.tally.best_errors),
            progress.share >= 1.0,
        );
        let mut weights = state.weights_with(&state.best).with_fade(self.fade)?;
        *weights.provenance_mut() = self.final_provenance(&progress, &score);
        // The checkpoint goes only once the weights are safe.
        if let Some(path) = &self.output {
            OutputFile::save(path, &[], &weights.to_bytes()?)?;
        }
        if let Some(path) = self.checkpoint.as_ref().filter(|_| finished) {
            std::fs::remove_file(path).map_err(|problem| unusable(path, problem))?;
        }
        Ok(Outcome {
            weights,
            score,
            progress,
            finished,
            recipe,
            held_out,
            cutoff,
        })
    }

    /// Runs batch after batch, validating and saving now and then, until the budget is spent.
    fn train(
        &mut self,
        algorithm: &mut Algorithm,
        validation: &Validation,
        began: Instant,
    ) -> Result<Progress, Error> {
        let budget = Budget {
            began,
            before: algorithm.state.tally.clone(),
            updates: self.recipe.updates,
            minutes: self.minutes,
            stop: &self.stop,
        };
        let (mut saved, mut idle) = (Instant::now(), 0);
        loop {
            let before = algorithm.state.tally.updates;
            algorithm.train_batch(|state| budget.allows(&mut state.tally))?;
            let state = &mut algorithm.state;
            let carry_on = budget.allows(&mut state.tally);
            idle = usize::from(state.tally.updates == before) * (idle + 1);
            require(
                idle < 50,
                "50 batches in a row gave no update; check `loss_steps`, `stray` and the learning rate",
            )?;

            let due = (state.tally.progress * self.recipe.validations as f64) as usize;
            let validates = std::mem::replace(&mut state.tally.validations, due) < due || !carry_on;
            let score = validates
                .then(|| keep_best(state, validation))
                .transpose()?;
            let saves = validates || saved.elapsed().as_secs_f64() > CHECKPOINT_SECONDS;
            if let Some(path) = self.checkpoint.as_ref().filter(|_| saves) {
                state.save(path)?;
                saved = Instant::now();
            }

            let progress = Progress {
                share: state.tally.progress,
                updates: state.tally.updates,
                skipped: state.tally.skipped,
                eliminated: state.tally.eliminated,
                seconds: state.tally.seconds,
                score,
                gradient_shares: algorithm.gradient_shares.clone(),
            };
            if validates {
                algorithm.gradient_shares.clear();
            }
            (self.observer)(&progress);
            if !carry_on {
                return Ok(progress);
            }
        }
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
        require(self.fade.is_valid(), "`fade` needs 0 < low < high")?;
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
        let data = format!(
            "{} {}{}",
            self.provenance.fingerprint,
            self.data.summary(),
            self.settings
        );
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
            Some(weights) => weights.with_fade(Fade::default())?,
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

/// Validates the running average of the weights, and keeps it if it is the best so far.
fn keep_best(state: &mut Checkpoint, validation: &Validation) -> Result<Score, Error> {
    let errors = validation.errors(&state.weights_with(&state.optimiser.average))?;
    let score = validation.score(&errors);
    if score.with_flock < validation.score(&state.tally.best_errors).with_flock {
        (state.tally.best_errors, state.best) = (errors, state.optimiser.average.clone());
    }
    Ok(score)
}
