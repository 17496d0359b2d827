//! Fast multi-target particle filters that accept a correction of the whole flock.
//!
//! A [`Flock`] is `N` weighted particles, each holding the states of all `t` targets. A
//! [`ParticleFilter`] moves it on by a step or by any interval, by one of several [`Method`]s, and
//! lets a [`Correction`] change it at a named [`Stage`]. [`Kalman`] is the baseline without
//! particles. An [`Engine`] runs either for any number of tags, with no start, and recovers lost
//! targets; a [`Smoother`] improves its [`Belief`]s. Once warm, a step allocates nothing.
//!
//! ```
//! use lf_filters::{Filter, Method, ParticleFilter};
//! use lf_models::Scenario;
//!
//! let radar = Scenario::paper_radar();
//! let scene = radar.simulate(1, 50, 1)?;
//! let mut tracker = ParticleFilter::new(Method::App, radar.model(), scene.start(), 100, 0)?;
//! for frame in scene.frames() {
//!     tracker.step(frame)?;
//! }
//! let (x, true_x) = (tracker.estimate().states()[0], scene.truth(49)[0]);
//! assert!((x - true_x).abs() < 2.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod alarm;
mod belief;
mod census;
mod correction;
mod dynamics;
mod engine;
mod error;
mod event;
mod filter;
mod flock;
mod forecast;
mod gaussians;
mod kalman;
mod machine;
mod memory;
mod method;
mod monitor;
mod mover;
mod observer;
mod particle_filter;
mod points;
mod reporter;
mod resampling;
mod samplers;
mod screen;
mod search;
mod single;
mod smoother;
mod terrain;

pub use belief::Belief;
pub use census::Census;
pub use correction::{Context, Correction, Corrector, OnSteps, Stage};
pub use dynamics::Dynamics;
pub use engine::{Engine, Innovation, Track};
pub use error::Error;
pub use event::Event;
pub use filter::{Counters, Estimate, Filter};
pub use flock::Flock;
pub use forecast::Forecast;
pub use kalman::Kalman;
pub use lf_models::{self, nalgebra, rand};
pub use method::Method;
pub use monitor::{Health, Monitor};
pub use particle_filter::ParticleFilter;
pub use resampling::{Resampler, Resampling};
pub use samplers::Proposal;
pub use smoother::Smoother;
