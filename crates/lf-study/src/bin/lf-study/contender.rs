//! The trackers that the study compares.

use anyhow::{Result, bail};
use lf_eval::{FilterKind, FlockChoice, Request, Tracker};
use lf_filters::Method;

use crate::library::Library;
use crate::world::World;

/// A filter, its size and perhaps a flock.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Contender {
    pub base: Base,
    /// 0 for a filter that has none.
    pub particles: usize,
    /// The name of the weights.
    pub flock: Option<&'static str>,
    /// Whether the last step goes uncorrected. Only UrPF uses this.
    pub spares_last: bool,
    /// Whether SIS or UrPF resamples, below `N / 3`. Other filters keep their own rule.
    pub resamples: bool,
    /// Whether the filter is set up as `lflock` does by default, and not plain as in the paper.
    pub as_shipped: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Base {
    BuiltIn(FilterKind),
    Unrolled(Checkpoint),
}

/// Which of UrPF's epochs is used: `ξ1` or `ξ2`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Checkpoint {
    Whole,
    Last,
}

impl Contender {
    pub const EKF: Self = Self::new(Base::BuiltIn(FilterKind::Ekf), 0);
    /// The paper's radar baseline.
    pub const BASELINE: Self = Self::published(100);
    /// This project's best filter without a network.
    pub const BEST_PLAIN: Self = Self::plain(Method::Joint, 100);
    /// What `lflock --flock none` runs.
    pub const DEFAULT_FILTER: Self = Self::as_shipped(FilterKind::Particle(Method::Joint));
    /// The teacher in the synthetic settings.
    pub const SIS_TEACHER: Self = Self::plain(Method::Sis, 300);

    const fn new(base: Base, particles: usize) -> Self {
        Self {
            base,
            particles,
            flock: None,
            spares_last: false,
            resamples: true,
            as_shipped: false,
        }
    }

    pub const fn plain(method: Method, particles: usize) -> Self {
        Self::new(Base::BuiltIn(FilterKind::Particle(method)), particles)
    }

    pub const fn published(particles: usize) -> Self {
        Self::plain(Method::AppPublished, particles)
    }

    pub const fn as_shipped(filter: FilterKind) -> Self {
        let particles = match filter {
            FilterKind::Particle(_) => Tracker::DEFAULT_PARTICLES,
            _ => 0,
        };
        Self {
            as_shipped: true,
            ..Self::new(Base::BuiltIn(filter), particles)
        }
    }

    /// What `lflock` runs in a radar `world`.
    pub fn default_for(world: &World) -> Self {
        Self::DEFAULT_FILTER.with_flock(match world.scenario {
            "radar" => "compact-radar",
            _ => "compact-mismatched",
        })
    }

    /// The paper's tracker for a radar `world`: LF-APP.
    pub fn paper_for(world: &World, particles: usize) -> Self {
        Self::published(particles).with_flock(world.paper_weights())
    }

    /// LF-SIS, which does not resample. Its weights are named after the `scenario`.
    pub const fn corrected_sis(scenario: &'static str) -> Self {
        Self::plain(Method::Sis, 25)
            .without_resampling()
            .with_flock(scenario)
    }

    pub const fn unrolled(checkpoint: Checkpoint) -> Self {
        Self::new(Base::Unrolled(checkpoint), 25)
    }

    pub const fn with_flock(self, name: &'static str) -> Self {
        Self {
            flock: Some(name),
            ..self
        }
    }

    pub const fn without_resampling(self) -> Self {
        Self {
            resamples: false,
            ..self
        }
    }

    pub const fn sparing_last(self) -> Self {
        Self {
            spares_last: true,
            ..self
        }
    }

    /// The resampling threshold of SIS and UrPF, as a share of `N`.
    pub fn threshold(&self) -> f64 {
        if self.resamples { 1.0 / 3.0 } else { 0.0 }
    }

    pub fn tracker(&self, world: &World, library: &Library) -> Result<Tracker> {
        let Base::BuiltIn(filter) = self.base else {
            bail!("UrPF must be trained for each scene");
        };
        let scenario = world.file()?;
        let mut tracker = if self.as_shipped {
            let mut request = Request::default();
            request.filter = Some(filter);
            // With a flock, the shipped one settles on which steps it runs.
            if self.flock.is_none() {
                request.flock = FlockChoice::None;
            }
            request.resolve(&scenario, world.targets)?
        } else {
            Tracker::new(filter, scenario.build().model()).with_particles(self.particles)
        };
        if filter == Method::Sis.into() {
            tracker = tracker.with_resample_below(self.threshold());
        }
        Ok(match self.flock {
            Some(name) => tracker.with_flock(name, library.weights(name)?)?,
            None => tracker,
        })
    }

    fn is_compact(&self) -> bool {
        self.flock.is_some_and(|name| name.starts_with("compact"))
    }

    /// A label without the number of particles. `LF` is the paper's network for the setting.
    pub fn family(&self) -> String {
        let mut label = match self.base {
            Base::BuiltIn(filter) => filter.to_string(),
            Base::Unrolled(Checkpoint::Whole) => "UrPF ξ1".into(),
            Base::Unrolled(Checkpoint::Last) => "UrPF ξ2".into(),
        };
        label.extend(self.flock.map(|_| {
            if self.is_compact() {
                " + compact"
            } else {
                " + LF"
            }
        }));
        label.extend(self.spares_last.then_some(" except last step"));
        label.extend((!self.resamples).then_some(", no resampling"));
        label.extend(self.as_shipped.then_some(", as in lflock"));
        label
    }

    pub fn label(&self) -> String {
        match self.particles {
            0 => self.family(),
            particles => format!("{}, N = {particles}", self.family()),
        }
    }

    /// Roughly how long a step takes, in microseconds. It only sizes parts and estimates.
    pub fn step_us(&self, world: &World) -> f64 {
        let (hundreds, targets) = (self.particles as f64 / 100.0, world.targets as f64);
        let filter = match self.base {
            Base::Unrolled(_) => 3_000.0 * hundreds,
            _ if !world.is_radar() => 5.0 + 30.0 * hundreds,
            Base::BuiltIn(FilterKind::Particle(Method::Sis)) => (4.0 + hundreds) * targets,
            Base::BuiltIn(_) => (1.0 + 3.0 * hundreds) * targets,
        };
        let attention = hundreds * (0.87 + 0.13 * hundreds);
        let network = match self.flock {
            None => 0.0,
            Some("y1") => 55.0 * attention,
            Some("y2") => 120.0 * attention,
            Some(_) if self.is_compact() => 3.0,
            // It has faded out.
            Some("y3") if self.particles >= 500 || world.snr <= 5.0 => 0.0,
            Some(_) => 900.0 * attention,
        };
        filter + network * targets
    }
}
