//! A run with its oracles. The teacher does not depend on the student, so it runs once, up front.

use lf_filters::{Filter, Method, ParticleFilter};
use lf_metrics::Points;
use lf_models::{Model, derive_seed, random};
use lf_net::Oracle;

use crate::{Episode, Error, Recipe};

pub(crate) struct Lesson {
    /// Without its truth: whatever training may know of that is in the oracles.
    pub episode: Episode,
    /// For each step, one oracle per target; or none, where supervision lacks the truth.
    pub oracles: Vec<Vec<Oracle>>,
}

impl Lesson {
    pub fn new(mut episode: Episode, recipe: &Recipe, seed: u64) -> Result<Self, Error> {
        if !recipe.supervised {
            episode.forget_truth();
        }
        let (model, size) = (&episode.model, episode.model.state_size());
        let complete = (0..episode.steps())
            .filter_map(|step| episode.truth(step))
            .flatten()
            .all(|value| !value.is_nan());
        let mut teacher = match recipe.supervised && complete && !recipe.loss.needs_teacher() {
            true => None,
            false => Some(teacher(recipe, &episode, seed)?),
        };

        let (mut oracles, mut random) = (Vec::new(), random(derive_seed(seed, 0)));
        for (step, frame) in episode.frames().enumerate() {
            let taught = teacher.as_mut().map(|teacher| -> Result<_, Error> {
                teacher.step(frame)?;
                Ok(recipe.loss.teacher_oracles(teacher, model, &mut random)?)
            });
            oracles.push(match (taught.transpose()?, episode.truth(step)) {
                (Some(taught), _) if !recipe.supervised => taught,
                (_, None) => Vec::new(),
                (None, Some(truth)) => truth
                    .chunks_exact(size)
                    .map(|state| Oracle::exact(state.to_vec()))
                    .collect(),
                (Some(taught), Some(truth)) => {
                    let pairs = truth
                        .chunks_exact(size)
                        .zip(matched(model, truth, &taught)?);
                    pairs
                        .map(|(state, oracle)| oracle.clone().at_truth(state, model))
                        .collect()
                }
            });
        }
        episode.forget_truth();
        Ok(Self { episode, oracles })
    }
}

fn teacher(recipe: &Recipe, episode: &Episode, seed: u64) -> Result<ParticleFilter, Error> {
    let method = if recipe.teacher == Method::App && episode.start.targets() > 1 {
        Method::Trapp
    } else {
        recipe.teacher
    };
    Ok(ParticleFilter::new(
        method,
        &episode.model,
        &episode.start,
        recipe.teacher_particles,
        seed,
    )?)
}

/// The desired positions, target after target.
pub(crate) fn desired_positions(model: &Model, oracles: &[Oracle]) -> Vec<f64> {
    oracles
        .iter()
        .flat_map(|oracle| model.positions_of(oracle.state()))
        .collect()
}

/// The oracle of each target in `states`, by optimal assignment of positions.
pub(crate) fn matched<'a>(
    model: &Model,
    states: &[f64],
    oracles: &'a [Oracle],
) -> Result<Vec<&'a Oracle>, Error> {
    let (own, desired, axes) = (
        model.positions_of(states),
        desired_positions(model, oracles),
        model.positions().len(),
    );
    let partners = lf_metrics::assign(
        Points::new(&own, axes)?,
        Points::new(&desired, axes)?,
        f64::INFINITY,
        2.0,
    )?;
    Ok(partners
        .into_iter()
        .flatten()
        .map(|partner| &oracles[partner])
        .collect())
}
