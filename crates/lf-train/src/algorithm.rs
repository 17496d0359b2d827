//! The paper's Algorithm 3, for one batch.

use std::sync::{Arc, Mutex, OnceLock};

use lf_infer::FlockNet;
use lf_models::{Random, derive_seed, random};
use lf_net::tch::Device;
use lf_net::{Batch, Network, Terms};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

use crate::checkpoint::Checkpoint;
use crate::data::Draw;
use crate::lesson::Lesson;
use crate::optimiser::{Update, length, schedule};
use crate::student::{SharedNet, Student, lock};
use crate::{Data, Error, Recipe};

/// Recorded runs keep their oracles between epochs, up to about a gigabyte.
const KEPT_ORACLES: usize = 500_000;

pub(crate) struct Algorithm<'a> {
    pub state: Checkpoint,
    /// Each term's share of the gradient, measured on the first update after this is emptied.
    pub gradient_shares: Vec<(&'static str, f64)>,
    recipe: &'a Recipe,
    data: &'a Data,
    stray: f64,
    seed: u64,
    network: Network,
    fast: SharedNet,
    kept: Vec<OnceLock<Arc<Lesson>>>,
}

impl<'a> Algorithm<'a> {
    /// Trains on one batch of runs. `carry_on` is asked after every step.
    pub fn train_batch(
        &mut self,
        mut carry_on: impl FnMut(&mut Checkpoint) -> bool,
    ) -> Result<(), Error> {
        let mut random = random(derive_seed(self.seed, self.state.tally.batches));
        self.state.tally.batches += 1;

        // Initialise the augmented filters. The reference filters have already run.
        let mut batch = self.draw_batch(&mut random)?;
        for step in 0.. {
            // Apply the augmented filter, with the current θ, to every run.
            batch.retain_mut(|student| student.advance(step));

            // On a random sub-batch, evaluate the loss against the oracles, and update θ.
            if self.recipe.loss_steps.is_empty() || self.recipe.loss_steps.contains(&(step + 1)) {
                let taught: Vec<&Student> = batch
                    .iter()
                    .filter(|student| student.can_learn(step))
                    .collect();
                let sub_batch: Vec<&Student> = taught
                    .sample(&mut random, self.recipe.sub_batch)
                    .copied()
                    .collect();
                if !sub_batch.is_empty() {
                    let loss = self.loss(&sub_batch, step, &mut random)?;
                    self.update(&loss)?;
                }
            }

            // Eliminate every run in which some target has strayed by ζ or more.
            let before = batch.len();
            batch.retain(|student| {
                student
                    .stray_distance(step)
                    .is_ok_and(|distance| distance < self.stray)
            });
            self.state.tally.eliminated += (before - batch.len()) as u64;

            if !carry_on(&mut self.state) || batch.is_empty() {
                break;
            }
        }
        Ok(())
    }

    pub fn new(
        state: Checkpoint,
        recipe: &'a Recipe,
        data: &'a Data,
        stray: f64,
        device: Device,
        seed: u64,
    ) -> Result<Self, Error> {
        let mut oracles = 0;
        let kept = data.recorded.iter().take_while(|run| {
            oracles += run.steps() * run.start.targets();
            oracles <= KEPT_ORACLES
        });
        Ok(Self {
            network: Network::new(&state.weights, device)?,
            fast: Arc::new(Mutex::new(FlockNet::new(&state.weights))),
            kept: kept.map(|_| OnceLock::new()).collect(),
            gradient_shares: Vec::new(),
            state,
            recipe,
            data,
            stray,
            seed,
        })
    }

    fn draw_batch(&self, random: &mut Random) -> Result<Vec<Student>, Error> {
        let (recipe, data, kept, run_seed) = (self.recipe, self.data, &self.kept, self.seed);
        let lesson = |seed: u64| match data.draw(seed)? {
            Draw::Fresh(episode) => Ok(Arc::new(Lesson::new(
                episode,
                recipe,
                derive_seed(seed, 0),
            )?)),
            Draw::Recorded(index) => {
                if let Some(lesson) = kept.get(index).and_then(OnceLock::get) {
                    return Ok(lesson.clone());
                }
                let lesson = Arc::new(Lesson::new(
                    data.recorded[index].clone(),
                    recipe,
                    derive_seed(!run_seed, index as u64),
                )?);
                Ok(kept
                    .get(index)
                    .map_or(&lesson, |slot| slot.get_or_init(|| lesson.clone()))
                    .clone())
            }
        };
        let seeds: Vec<u64> = (0..recipe.batch).map(|_| random.random()).collect();
        let lessons: Vec<Arc<Lesson>> = seeds
            .into_par_iter()
            .map(lesson)
            .collect::<Result<_, Error>>()?;
        let particles = recipe
            .particles
            .choose(random)
            .copied()
            .unwrap_or(recipe.validation_particles);
        lessons
            .into_iter()
            .map(|lesson| Student::new(lesson, recipe, particles, &self.fast, random))
            .collect()
    }

    fn loss(
        &self,
        sub_batch: &[&Student],
        step: usize,
        random: &mut Random,
    ) -> Result<Terms, Error> {
        let (mut flocks, mut oracles) = (Batch::new(self.state.weights.architecture()), Vec::new());
        for student in sub_batch {
            student.add_to(&mut flocks)?;
            oracles.extend(student.oracles(step)?);
        }
        Ok(self
            .recipe
            .loss
            .terms(&self.network.forward(&flocks)?, &oracles, random)?)
    }

    fn update(&mut self, loss: &Terms) -> Result<(), Error> {
        if self.gradient_shares.is_empty() {
            self.gradient_shares = loss
                .each()
                .iter()
                .map(|(name, term)| (*name, length(&self.network.gradient(term))))
                .collect();
            let total: f64 = self.gradient_shares.iter().map(|(_, length)| length).sum();
            self.gradient_shares
                .iter_mut()
                .for_each(|(_, length)| *length /= total);
        }
        let Checkpoint {
            tally,
            weights,
            optimiser,
            ..
        } = &mut self.state;
        let update = Update {
            number: tally.updates + 1,
            rate: self.recipe.learning_rate * schedule(tally.progress, tally.updates + 1),
            decay: self.recipe.weight_decay,
            map_size: weights.architecture().map.map_or(0, |map| map.parameters()),
        };
        if optimiser.step(
            weights.values_mut(),
            &self.network.gradient(&loss.total()),
            &update,
        ) {
            tally.updates += 1;
            self.network.set_values(weights.values())?;
            lock(&self.fast).set_weights(weights);
        } else {
            tally.skipped += 1;
        }
        Ok(())
    }
}
