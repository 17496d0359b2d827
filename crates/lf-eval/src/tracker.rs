use std::fmt;

use lf_filters::{
    Census, Correction, Engine, Filter, Kalman, Method, OnSteps, ParticleFilter, Resampling,
};
use lf_infer::{FlockNet, Weights};
use lf_models::{Model, Scenario, Start};

use crate::network::Network;
use crate::{Error, FilterKind, StepSet};

/// A recipe for a filter, which builds one for each run. Clones share their network.
#[derive(Clone)]
pub struct Tracker {
    filter: FilterKind,
    model: Model,
    particles: usize,
    flock: Option<(String, FlockNet)>,
    threads: usize,
    economical: bool,
    recovery: bool,
    census: Option<Census>,
    pub(crate) flock_steps: Option<StepSet>,
    pub(crate) resampling: Option<Resampling>,
    pub(crate) resample_below: Option<f64>,
    pub(crate) notes: Vec<String>,
}

impl Tracker {
    /// The number of particles, `N`, unless another is given.
    pub const DEFAULT_PARTICLES: usize = 100;

    /// A plain `filter` that assumes `model`.
    pub fn new(filter: impl Into<FilterKind>, model: &Model) -> Self {
        Self {
            filter: filter.into(),
            model: model.clone(),
            particles: Self::DEFAULT_PARTICLES,
            flock: None,
            threads: 1,
            economical: false,
            recovery: false,
            census: None,
            flock_steps: None,
            resampling: None,
            resample_below: None,
            notes: Vec::new(),
        }
    }

    /// Sets the number of particles.
    #[must_use]
    pub fn with_particles(mut self, particles: usize) -> Self {
        self.particles = particles;
        self
    }

    /// Corrects the flock with `weights`, which reports call `name`.
    ///
    /// If they were trained with this filter, their resampling threshold becomes its default.
    pub fn with_flock(self, name: &str, weights: &Weights) -> Result<Self, Error> {
        self.with_network(&Network::new(name, weights.clone()))
    }

    pub(crate) fn with_network(mut self, network: &Network) -> Result<Self, Error> {
        let method = self.filter.method_for_flock()?;
        let trained = network.weights.architecture().state_size();
        let size = self.model.state_size();
        if trained != size {
            return Err(Error::Unfit(format!(
                "the weights {} are for a state of {trained} components, but this scenario's has \
                 {size}",
                network.name
            )));
        }
        if network.method() == Some(method) {
            let trained = network.weights.provenance().resample_below;
            self.resample_below = self.resample_below.or(trained);
        }
        self.flock = Some((network.name.clone(), network.packed()));
        Ok(self)
    }

    /// Corrects the flock on these steps only.
    #[must_use]
    pub fn with_flock_steps(mut self, steps: impl Into<StepSet>) -> Self {
        self.flock_steps = Some(steps.into());
        self
    }

    /// See [`ParticleFilter::with_resampling`].
    #[must_use]
    pub fn with_resampling(mut self, scheme: Resampling) -> Self {
        self.resampling = Some(scheme);
        self
    }

    /// See [`ParticleFilter::resample_below`].
    #[must_use]
    pub fn with_resample_below(mut self, fraction: f64) -> Self {
        self.resample_below = Some(fraction);
        self
    }

    /// See [`FlockNet::with_threads`]. Evaluation ignores it, and times each step on one thread.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// See [`ParticleFilter::economical`]. By default a tracker is not.
    #[must_use]
    pub fn with_economy(mut self, economical: bool) -> Self {
        self.economical = economical;
        self
    }

    /// See [`Engine::with_recovery`]. By default a tracker is the plain filter, as published.
    #[must_use]
    pub fn with_recovery(mut self, recovery: bool) -> Self {
        self.recovery = recovery;
        self
    }

    /// Has its [engine](Self::engine) find targets that come and go in `scenario`, by a [`Census`].
    pub fn with_census(mut self, scenario: &Scenario) -> Result<Self, Error> {
        self.census = Some(Census::new(scenario)?);
        Ok(self)
    }

    /// Whether it [finds births and deaths](Self::with_census) itself.
    pub fn has_census(&self) -> bool {
        self.census.is_some()
    }

    /// The filter.
    pub fn filter(&self) -> FilterKind {
        self.filter
    }

    /// The number of particles, if the filter has any.
    pub fn particles(&self) -> Option<usize> {
        self.filter.method().map(|_| self.particles)
    }

    /// The name of the flock's weights, if there is a flock.
    pub fn flock(&self) -> Option<&str> {
        self.flock.as_ref().map(|(name, _)| name.as_str())
    }

    /// What the user should know about how a [`Request`](crate::Request) was met.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The model that it assumes.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The machinery for any number of tags and runs. One `seed` gives one result.
    pub fn engine(&self, seed: u64) -> Result<Engine, Error> {
        let size = self.model.state_size();
        let anywhere = Start::new(vec![0.0; size], size)?;
        let engine = match self.filter.method() {
            Some(method) => Engine::new(self.particle_filter(method, &anywhere, seed)?)?,
            None => Engine::of_kalman(self.kalman(&anywhere)?)?,
        };
        Ok(match &self.census {
            Some(census) => engine.with_census(census.clone())?,
            None => engine.with_recovery(self.recovery),
        })
    }

    /// The bare filter for one run from a known start, with no recovery. One `seed` gives one result.
    pub fn build(&self, start: &Start, seed: u64) -> Result<Box<dyn Filter>, Error> {
        Ok(match self.filter.method() {
            Some(method) => Box::new(self.particle_filter(method, start, seed)?),
            None => Box::new(self.kalman(start)?),
        })
    }

    fn kalman(&self, start: &Start) -> Result<Kalman, Error> {
        Ok(match self.filter {
            FilterKind::Kalman => Kalman::new(&self.model, start)?,
            _ => Kalman::extended(&self.model, start)?,
        })
    }

    fn particle_filter(
        &self,
        method: Method,
        start: &Start,
        seed: u64,
    ) -> Result<ParticleFilter, Error> {
        let mut filter = ParticleFilter::new(method, &self.model, start, self.particles, seed)?;
        if let Some(scheme) = self.resampling {
            filter = filter.with_resampling(scheme);
        }
        if let Some(fraction) = self.resample_below {
            filter = filter.resample_below(fraction)?;
        }
        if let Some(correction) = self.correction() {
            filter = filter.with_correction(correction)?;
        }
        Ok(if self.economical {
            filter.economical()
        } else {
            filter
        })
    }

    fn correction(&self) -> Option<Box<dyn Correction>> {
        let (_, net) = self.flock.as_ref()?;
        let net = net.clone().with_threads(self.threads);
        Some(match self.flock_steps.clone() {
            Some(steps) => Box::new(OnSteps::new(net, move |step| steps.contains(step))),
            None => Box::new(net),
        })
    }
}

/// A short label, such as `joint + compact-radar`.
impl fmt::Display for Tracker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.flock() {
            Some(flock) => f.pad(&format!("{} + {flock}", self.filter)),
            None => self.filter.fmt(f),
        }
    }
}

impl fmt::Debug for Tracker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracker")
            .field("filter", &self.filter)
            .field("particles", &self.particles())
            .field("flock", &self.flock())
            .field("flock_steps", &self.flock_steps)
            .field("resampling", &self.resampling)
            .field("resample_below", &self.resample_below)
            .field("economical", &self.economical)
            .field("recovery", &self.recovery)
            .field("census", &self.has_census())
            .finish_non_exhaustive()
    }
}
