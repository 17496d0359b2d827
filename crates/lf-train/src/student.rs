//! One run of the filter that is being trained.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lf_filters::{Context, Correction, Filter, Flock, Forecast, Method, ParticleFilter, Stage};
use lf_infer::FlockNet;
use lf_models::Random;
use lf_net::{Batch, Oracle};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::lesson::{Lesson, matched};
use crate::{Error, Recipe};

/// The network with the latest parameters, which every student of a batch runs.
pub(crate) type SharedNet = Arc<Mutex<FlockNet>>;

pub(crate) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the filter last offered to its correction.
#[derive(Default)]
struct Offer {
    flock: Flock,
    forecast: Option<Forecast>,
}

/// Keeps what the filter offers, then corrects it. The update later repeats that correction with
/// gradients, which is why none flow between steps.
struct Recorder {
    net: SharedNet,
    offer: Arc<Mutex<Offer>>,
    sight: Sight,
}

#[derive(Clone, Copy, PartialEq)]
enum Sight {
    Everything,
    NoLikelihood,
    NoForecast,
}

impl Correction for Recorder {
    fn correct(&mut self, flock: &mut Flock, context: &Context) {
        let mut offer = lock(&self.offer);
        offer.flock.copy_from(flock);
        offer.forecast = context.forecast.cloned().map(|forecast| {
            if self.sight == Sight::NoLikelihood {
                forecast.without_likelihood()
            } else {
                forecast
            }
        });
        let mut context = *context;
        context.forecast = offer.forecast.as_ref();
        lock(&self.net).correct(flock, &context);
    }

    fn stage(&self) -> Stage {
        lock(&self.net).stage()
    }

    fn wants_forecast(&self) -> bool {
        self.sight != Sight::NoForecast && lock(&self.net).wants_forecast()
    }
}

pub(crate) struct Student {
    lesson: Arc<Lesson>,
    filter: ParticleFilter,
    offer: Arc<Mutex<Offer>>,
}

impl Student {
    pub fn new(
        lesson: Arc<Lesson>,
        recipe: &Recipe,
        particles: usize,
        net: &SharedNet,
        random: &mut Random,
    ) -> Result<Self, Error> {
        let (model, start, seed) = (
            &lesson.episode.model,
            &lesson.episode.start,
            random.random(),
        );
        let (filter, sight) = if random.random_bool(recipe.variety) {
            let others = [
                Method::App,
                Method::AppPublished,
                Method::Trapp,
                Method::Bootstrap,
                Method::Sis,
                recipe.filter,
            ];
            let sights = [Sight::Everything, Sight::NoLikelihood, Sight::NoForecast];
            let threshold = if random.random() { 1.0 } else { 1.0 / 3.0 };
            let method = others.choose(random).copied().unwrap_or(recipe.filter);
            (
                ParticleFilter::new(method, model, start, particles, seed)?
                    .resample_below(threshold)?,
                sights.choose(random).copied().unwrap_or(Sight::Everything),
            )
        } else {
            (
                recipe.student(model, start, particles, seed)?,
                Sight::Everything,
            )
        };
        let offer = Arc::default();
        let filter = filter.with_correction(Recorder {
            net: net.clone(),
            offer: Arc::clone(&offer),
            sight,
        })?;
        Ok(Self {
            lesson,
            filter,
            offer,
        })
    }

    /// Takes in frame `step`. `false` if the run has ended, or its filter has diverged.
    pub fn advance(&mut self, step: usize) -> bool {
        step < self.lesson.episode.steps()
            && self.filter.step(self.lesson.episode.frame(step)).is_ok()
    }

    /// Whether `step` has an oracle, and any readings: a network leaves a missed frame alone.
    pub fn can_learn(&self, step: usize) -> bool {
        !self.lesson.oracles[step].is_empty()
            && self
                .lesson
                .episode
                .frame(step)
                .iter()
                .any(|reading| !reading.is_nan())
    }

    /// The oracle of each estimated target at `step`; empty if the step has none.
    pub fn oracles(&self, step: usize) -> Result<Vec<&Oracle>, Error> {
        matched(
            &self.lesson.episode.model,
            self.filter.estimate().states(),
            &self.lesson.oracles[step],
        )
    }

    /// How far the worst target is from its desired position.
    pub fn stray_distance(&self, step: usize) -> Result<f64, Error> {
        let model = &self.lesson.episode.model;
        let pairs = self
            .filter
            .estimate()
            .states()
            .chunks_exact(model.state_size())
            .zip(self.oracles(step)?);
        let squared = pairs.map(|(state, oracle)| {
            model
                .positions()
                .iter()
                .map(|&c| (state[c] - oracle.state()[c]).powi(2))
                .sum()
        });
        Ok(squared.fold(0.0, f64::max).sqrt())
    }

    /// Adds the flock of the last step, as it was before its correction.
    pub fn add_to(&self, batch: &mut Batch) -> Result<(), Error> {
        // Whatever variance the filter reports beyond its particles' own is tracked in closed form.
        let mut hidden: Vec<f64> = self
            .filter
            .estimate()
            .std()
            .iter()
            .map(|std| std * std)
            .collect();
        if let Some(flock) = self.filter.flock() {
            let size = flock.state_size();
            let mut covariance = vec![0.0; size * size];
            for (target, (hidden, mean)) in hidden
                .chunks_exact_mut(size)
                .zip(self.filter.estimate().states().chunks_exact(size))
                .enumerate()
            {
                flock.covariance(target, mean, &mut covariance);
                hidden
                    .iter_mut()
                    .zip(covariance.iter().step_by(size + 1))
                    .for_each(|(hidden, shown)| *hidden = (*hidden - shown).max(0.0));
            }
        }
        let offer = lock(&self.offer);
        Ok(batch.push_with_hidden(&offer.flock, offer.forecast.as_ref(), &hidden)?)
    }
}
