//! The units of work. Each depends on nothing but its own description and one set of weights.

pub mod score;
pub mod unrolled;
pub mod watch;

use std::ops::Range;

use anyhow::Result;
use lf_train::Preset;
use serde::{Deserialize, Serialize};

use crate::contender::{Base, Contender};
use crate::library::Library;
use crate::world::World;
use crate::{machine, training};
use score::Score;

#[derive(Debug, Clone, PartialEq)]
pub struct Job {
    pub world: World,
    /// The numbers of its scenes.
    pub runs: Range<usize>,
    pub task: Task,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Task {
    /// Scores a tracker.
    Score(Contender),
    /// Times a tracker over the first `steps` of each scene.
    Time { contender: Contender, steps: usize },
    /// Trains UrPF on each scene, and scores all its variants there.
    Unroll { epochs: usize, repeats: usize },
    /// Records what the correction at the last step does.
    Watch(Contender),
    /// Trains [`ABLATED_PRESET`] with some TOML `changes`, and scores the result.
    Ablate {
        changes: &'static str,
        updates: u64,
        seed: u64,
    },
}

/// What a job found, scene after scene.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Output {
    Scores(Vec<Score>),
    /// Microseconds per step.
    Times(Vec<f64>),
    /// For each scene, a score for each of [`unrolled::variants`].
    Unrolled(Vec<Vec<Score>>),
    /// Before and after the correction.
    Watched(Vec<[watch::Shape; 2]>),
    Ablated {
        scores: Vec<Score>,
        eliminated: u64,
    },
}

/// The tracker that the ablation trains a flock for, and that flock's preset. With few particles
/// there is much to gain, so short runs tell variants apart.
pub const ABLATED: Contender = Contender::published(25);
const ABLATED_PRESET: &str = "y1-paper-form";

fn ablated(changes: &str, updates: u64) -> Result<Preset> {
    let mut preset = training::shortened(ABLATED_PRESET, updates)?;
    let recipe = &mut preset.recipe;
    (recipe.particles, recipe.validation_particles) = (vec![ABLATED.particles], ABLATED.particles);
    recipe.teacher_particles = recipe.teacher_particles.min(1000);
    Ok(preset.with(changes)?)
}

impl Job {
    /// The name of the weights that it needs.
    pub fn weights(&self) -> Option<&'static str> {
        match self.task {
            Task::Score(contender) | Task::Watch(contender) | Task::Time { contender, .. } => {
                contender.flock
            }
            Task::Unroll { .. } => Some(self.world.scenario),
            Task::Ablate { .. } => None,
        }
    }

    /// Whether it must have the machine to itself.
    pub fn is_timed(&self) -> bool {
        matches!(self.task, Task::Time { .. })
    }

    /// Everything that its output depends on, but for the program itself.
    pub fn description(&self, library: &Library) -> Result<String> {
        let mut text = format!("{self:?}\n{}", self.world.file()?.fingerprint());
        if let Some(name) = self.weights() {
            text += &library.entry(name)?.digest;
        }
        match self.task {
            Task::Time { .. } => text += &machine::description(),
            Task::Ablate {
                changes, updates, ..
            } => text += &training::description(&ablated(changes, updates)?)?,
            _ => {}
        }
        Ok(text)
    }

    /// Roughly how long it takes on one core.
    pub fn seconds(&self) -> f64 {
        let world = &self.world;
        let tracking = |contender: Contender, steps: usize| {
            1e-6 * (contender.step_us(world) + world.overhead_us()) * steps as f64
        };
        let scenes = self.runs.len() as f64;
        match self.task {
            Task::Score(contender) | Task::Watch(contender) => {
                scenes * tracking(contender, world.steps)
            }
            Task::Time { contender, steps } => scenes * tracking(contender, steps),
            Task::Unroll { epochs, repeats } => {
                let variants = unrolled::variants(world).into_iter();
                let pass: f64 = variants.map(|own| tracking(own, world.steps)).sum();
                scenes * (0.025 * epochs as f64 + pass * repeats as f64)
            }
            Task::Ablate { updates, .. } => {
                // Step costs are known by shipped name, and `y1` is all but the same size.
                let trained = ABLATED.with_flock("y1");
                0.01 * updates as f64 + scenes * tracking(trained, world.steps)
            }
        }
    }

    pub fn run(&self, library: &Library) -> Result<Output> {
        let (world, runs) = (&self.world, self.runs.clone());
        let scenes = world.scenes()?;
        Ok(match self.task {
            Task::Score(contender) => {
                let tracker = contender.tracker(world, library)?;
                Output::Scores(Score::each(&scenes.evaluate(&tracker, runs, |_| ())?))
            }
            Task::Time { contender, steps } => {
                let short = scenes.clone().with_steps(steps)?;
                let scores = match contender.base {
                    Base::BuiltIn(_) => {
                        short.evaluate(&contender.tracker(world, library)?, runs, |_| ())?
                    }
                    Base::Unrolled(_) => unrolled::untrained(&short, contender, runs, library)?,
                };
                // The first scene warms the caches.
                Output::Times(scores.iter().skip(1).map(|score| score.step_us).collect())
            }
            Task::Unroll { epochs, repeats } => {
                let scores = runs.map(|run| unrolled::score(world, run, epochs, repeats, library));
                Output::Unrolled(scores.collect::<Result<_>>()?)
            }
            Task::Watch(contender) => {
                let shapes =
                    runs.map(|run| watch::record(world, contender, run, library)?.shapes());
                Output::Watched(shapes.collect::<Result<_>>()?)
            }
            Task::Ablate {
                changes,
                updates,
                seed,
            } => {
                let preset = ablated(changes, updates)?;
                let outcome = training::trainer(preset, seed, String::new())?.run()?;
                let tracker = ABLATED.tracker(world, library)?;
                let tracker = tracker.with_flock(ABLATED_PRESET, &outcome.weights)?;
                Output::Ablated {
                    scores: Score::each(&scenes.evaluate(&tracker, runs, |_| ())?),
                    eliminated: outcome.progress.eliminated,
                }
            }
        })
    }
}
