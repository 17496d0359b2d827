use lf_infer::Weights;

use crate::validation::Validation;
use crate::{Episode, Error, Recipe, Score};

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
    pub(crate) recipe: Recipe,
    pub(crate) held_out: Vec<Episode>,
    pub(crate) cutoff: f64,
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
        Ok(Some(validation.score(&validation.errors(&self.weights)?)))
    }
}
