//! Scoring a filter on held-out runs.

use lf_filters::Filter;
use lf_infer::{FlockNet, Weights};
use lf_metrics::Points;
use lf_models::derive_seed;
use rayon::prelude::*;

use crate::lesson::{Lesson, desired_positions};
use crate::{Episode, Error, Recipe};

/// The mean OSPA of one filter on the same held-out runs, with a flock and without.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The score with the flock.
    pub with_flock: f64,
    /// The score without.
    pub plain: f64,
    /// The standard error of their difference, over runs. NaN if there is only one.
    pub stderr: f64,
    /// The number of runs.
    pub runs: usize,
}

impl Score {
    pub(crate) fn new(with_flock: &[f64], plain: &[f64]) -> Self {
        let runs = plain.len();
        let [with, without] = [with_flock, plain].map(mean);
        let squares: f64 = with_flock
            .iter()
            .zip(plain)
            .map(|(a, b)| (a - b - (with - without)).powi(2))
            .sum();
        Self {
            with_flock: with,
            plain: without,
            stderr: (squares / (runs * runs - runs) as f64).sqrt(),
            runs,
        }
    }

    /// Whether the flock gains more than two standard errors, and more than half a percent. One run
    /// cannot show that.
    pub fn helps(&self) -> bool {
        self.runs > 1 && self.plain - self.with_flock > (2.0 * self.stderr).max(0.005 * self.plain)
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Held-out runs, each with the positions to aim for at each step.
pub(crate) struct Validation {
    runs: Vec<(Episode, Vec<Vec<f64>>)>,
    recipe: Recipe,
    cutoff: f64,
    seed: u64,
    /// Each run's error without a flock.
    plain: Vec<f64>,
}

/// Few runs are each tracked several times, so that the filter's own noise averages out.
const FEWEST_TRIALS: usize = 16;

impl Validation {
    /// Aims for the truth if the recipe is supervised, and else for the teacher's estimates.
    pub fn new(
        episodes: Vec<Episode>,
        recipe: &Recipe,
        cutoff: f64,
        seed: u64,
    ) -> Result<Self, Error> {
        let mut recipe = recipe.clone();
        (
            recipe.loss.density,
            recipe.loss.variance,
            recipe.loss.teacher_points,
        ) = (0.0, 0.0, 1);
        let run = |(index, episode): (usize, Episode)| {
            let Lesson { episode, oracles } =
                Lesson::new(episode, &recipe, derive_seed(!seed, index as u64))?;
            let desired: Vec<_> = oracles
                .iter()
                .map(|oracles| desired_positions(&episode.model, oracles))
                .collect();
            Ok((episode, desired))
        };
        let mut runs: Vec<_> = episodes
            .into_par_iter()
            .enumerate()
            .map(run)
            .collect::<Result<_, Error>>()?;
        runs.retain(|(_, desired)| desired.iter().any(|step| !step.is_empty()));
        let mut validation = Self {
            runs,
            recipe,
            cutoff,
            seed,
            plain: Vec::new(),
        };
        validation.plain = validation.track(None)?;
        Ok(validation)
    }

    pub fn runs(&self) -> usize {
        self.runs.len()
    }

    /// Each run's mean OSPA with `weights`.
    pub fn errors(&self, weights: &Weights) -> Result<Vec<f64>, Error> {
        self.track(Some(weights))
    }

    pub fn score(&self, errors: &[f64]) -> Score {
        Score::new(errors, &self.plain)
    }

    fn track(&self, weights: Option<&Weights>) -> Result<Vec<f64>, Error> {
        let (net, trials) = (
            weights.map(FlockNet::new),
            FEWEST_TRIALS.div_ceil(self.runs.len().max(1)),
        );
        let run = |(index, (episode, desired)): (usize, &(Episode, Vec<Vec<f64>>))| {
            let (model, mut errors) = (&episode.model, Vec::new());
            for trial in 0..trials {
                let mut filter = self.recipe.student(
                    model,
                    &episode.start,
                    self.recipe.validation_particles,
                    derive_seed(self.seed, (index * trials + trial) as u64),
                )?;
                if let Some(net) = &net {
                    filter = filter.with_correction(net.clone())?;
                }
                for (frame, desired) in episode.frames().zip(desired) {
                    let estimate = filter
                        .step(frame)
                        .map(|estimate| model.positions_of(estimate.states()))
                        .unwrap_or_default();
                    if !desired.is_empty() {
                        let axes = model.positions().len();
                        errors.push(lf_metrics::ospa(
                            Points::new(&estimate, axes)?,
                            Points::new(desired, axes)?,
                            self.cutoff,
                            2.0,
                        )?);
                    }
                }
            }
            Ok(mean(&errors))
        };
        self.runs.par_iter().enumerate().map(run).collect()
    }
}
