use lf_filters::{Method, ParticleFilter};
use lf_infer::{Body, PaperSize};
use lf_models::{Model, Start, limits};
use lf_net::Loss;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::require;

/// A kind of flock network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Net {
    /// The paper's attention network.
    Paper,
    /// The small network on cloud moments.
    Compact,
}

/// What to train, and how. Start from [`Recipe::new`] or a [`Preset`](crate::Preset), and change fields.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Recipe {
    /// The network's layers.
    pub body: Body,
    /// Whether the network sees and corrects the whole state, after any velocity update.
    /// The paper's form is positions only, before it.
    pub velocities: bool,
    /// Whether it sees each cloud's spread and the number of particles.
    pub spread: bool,
    /// Whether it sees each cloud's mean.
    pub absolute: bool,
    /// Whether it sees near targets, when the data has several.
    pub neighbours: bool,
    /// Whether it learns a map of position, when there are two or three position components.
    pub map: bool,
    /// The map's points along each axis. By default, as many as the data can support.
    pub map_points: Option<usize>,
    /// The map's features at each point.
    pub map_features: usize,

    /// The student's filter.
    #[serde(with = "by_name")]
    pub filter: Method,
    /// The student's resampling threshold, if not the filter's default.
    pub resample_below: Option<f64>,
    /// The share of training runs that use another particle filter, or are denied the forecast, so
    /// that the network copes with both.
    pub variety: f64,
    /// Particle counts. Each batch draws one.
    pub particles: Vec<usize>,
    /// The particle count for validation.
    pub validation_particles: usize,

    /// Oracle O2, from the true states, or else O1, from the teacher alone.
    pub supervised: bool,
    /// The teacher's filter. With several targets, `app` becomes `trapp`.
    #[serde(with = "by_name")]
    pub teacher: Method,
    /// The teacher's particle count, `Ñ`.
    pub teacher_particles: usize,
    /// The loss.
    pub loss: Loss,
    /// The steps, from 1, on which there is a loss. Empty means all.
    pub loss_steps: Vec<usize>,
    /// `ζ`: a run whose estimate strays this far leaves its batch. By default, 30 typical errors.
    pub stray: Option<f64>,

    /// Runs in a batch.
    pub batch: usize,
    /// Runs that each update learns from.
    pub sub_batch: usize,
    /// The number of updates. Without it, the learning rate follows the clock.
    pub updates: Option<u64>,
    /// AdamW's peak learning rate.
    pub learning_rate: f64,
    /// AdamW's weight decay.
    pub weight_decay: f64,
    /// How many times to validate.
    pub validations: usize,
}

impl Default for Recipe {
    /// The paper's network at its smallest size, unsupervised, on `app`.
    fn default() -> Self {
        Self {
            body: Body::Paper(PaperSize {
                embedding: 32,
                widening: 1,
                embeddings: 1,
                blocks: 1,
                attentions: 1,
            }),
            velocities: true,
            spread: true,
            absolute: false,
            neighbours: true,
            map: false,
            map_points: None,
            map_features: 8,
            filter: Method::App,
            resample_below: None,
            variety: 0.0,
            particles: vec![24, 32, 48, 64, 100],
            validation_particles: 100,
            supervised: false,
            teacher: Method::App,
            teacher_particles: 2_000,
            loss: Loss::default(),
            loss_steps: Vec::new(),
            stray: None,
            batch: 24,
            sub_batch: 16,
            updates: None,
            learning_rate: 2e-3,
            weight_decay: 0.01,
            validations: 10,
        }
    }
}

impl Recipe {
    /// A recipe that suits most problems, for a `net` on `model`.
    pub fn new(net: Net, model: &Model, supervised: bool) -> Self {
        // Only the truth can show where a sensor model is wrong.
        let mut recipe = Self {
            supervised,
            map: supervised,
            ..Self::default()
        };
        if model.sensor().is_linear() {
            (recipe.filter, recipe.teacher, recipe.teacher_particles) =
                (Method::Sis, Method::Sis, 300);
            (recipe.absolute, recipe.map) = (true, false);
        }
        if net == Net::Compact {
            let fewest = Method::Joint.fewest_particles(model.state_size());
            recipe.body = Body::Compact {
                width: 64,
                depth: 3,
            };
            recipe.filter = Method::Joint;
            recipe
                .particles
                .iter_mut()
                .chain([&mut recipe.validation_particles])
                .for_each(|count| *count = fewest.max(*count));
            (recipe.batch, recipe.sub_batch) = (64, 64);
            (
                recipe.loss.accuracy,
                recipe.loss.density,
                recipe.loss.variance,
            ) = (1.0, 0.0, 0.0);
        } else if recipe.map {
            // The truth is a noisy target, so each update needs more runs.
            (recipe.batch, recipe.sub_batch, recipe.particles) =
                (48, 32, vec![16, 24, 32, 32, 64, 100]);
        }
        recipe
    }

    /// The student's filter, without a correction.
    pub(crate) fn student(
        &self,
        model: &Model,
        start: &Start,
        particles: usize,
        seed: u64,
    ) -> Result<ParticleFilter, Error> {
        let filter = ParticleFilter::new(self.filter, model, start, particles, seed)?;
        Ok(match self.resample_below {
            Some(fraction) => filter.resample_below(fraction)?,
            None => filter,
        })
    }

    pub(crate) fn check(&self, model: &Model) -> Result<(), Error> {
        // Attention keeps N × N scores for the backward pass.
        let most = if matches!(self.body, Body::Paper(_)) {
            2_000
        } else {
            20_000
        };
        require(
            !self.particles.is_empty(),
            "`particles` must list at least one count",
        )?;
        self.particles
            .iter()
            .try_for_each(|count| limits::check("particles in training", *count, most))?;
        limits::check(
            "validation particles",
            self.validation_particles,
            limits::PARTICLES,
        )?;
        limits::check(
            "teacher particles",
            self.teacher_particles,
            limits::PARTICLES,
        )?;
        limits::check("runs in a batch", self.batch, 10_000)?;
        limits::check("runs in a sub-batch", self.sub_batch, self.batch)?;
        limits::check("validations", self.validations, 10_000)?;
        require(self.updates != Some(0), "`updates` must be at least 1")?;
        require(
            self.learning_rate > 0.0 && self.learning_rate.is_finite(),
            "`learning_rate` must be positive",
        )?;
        require(
            (0.0..=10.0).contains(&self.weight_decay),
            "`weight_decay` must be from 0 to 10",
        )?;
        require(
            (0.0..=1.0).contains(&self.variety),
            "`variety` must be from 0 to 1",
        )?;
        require(
            self.stray
                .is_none_or(|stray| stray > 0.0 && stray.is_finite()),
            "`stray` must be positive and finite",
        )?;
        Ok(self.loss.check(model.positions().len())?)
    }
}

mod by_name {
    use lf_filters::Method;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(method: &Method, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(method.name())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Method, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}
