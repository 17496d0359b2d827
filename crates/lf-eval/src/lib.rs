//! Builds trackers for a scenario, runs them on logs, and scores them over many seeded scenes.
//!
//! A [`Tracker`] is a recipe: a filter, its settings and perhaps a flock network. Make one in code,
//! or let a [`Request`] choose among the shipped weights. [`Scenes`] is a numbered family of
//! simulated runs. A run depends only on the seed and its number, so two trackers meet the same
//! scenes, and a job can be cut into ranges of runs and merged again. A [`Session`] is the one way
//! from readings to estimates, whether they are simulated, in a file or live.
//!
//! ```
//! use lf_eval::{Mean, Scenes, Summary, Tracker};
//! use lf_filters::Method;
//! use lf_models::Scenario;
//!
//! let radar = Scenario::paper_radar();
//! let scenes = Scenes::new(radar.clone(), 1, 0)?; // targets, seed
//! let many = Tracker::new(Method::App, radar.model());
//! let few = many.clone().with_particles(5);
//!
//! let many = scenes.evaluate(&many, 0..8, |_| ())?;
//! let few = scenes.evaluate(&few, 0..8, |_| ())?;
//! assert!(Summary::of(&many).ospa < 1.0);
//!
//! let gain = Mean::of(few.iter().zip(&many).map(|(few, many)| few.ospa - many.ospa));
//! assert!(gain.value > 0.0);
//! # Ok::<(), lf_eval::Error>(())
//! ```

mod comparison;
mod error;
mod evaluate;
mod evaluate_open;
mod filter_kind;
mod network;
mod request;
mod scenes;
mod score;
mod session;
mod simulated_log;
mod step_set;
mod summary;
mod tracker;
mod trails;
mod turnover;

pub use comparison::{Comparison, site_error};
pub use error::Error;
pub use evaluate::{MAX_RUNS, Trace};
pub use filter_kind::FilterKind;
pub use request::{FlockChoice, Request};
pub use scenes::{MAX_TAGS, Scenes, filter_seed};
pub use score::SceneScore;
pub use session::{
    Delivery, Frame, Notice, NoticeKind, Row, Session, SessionOptions, Starts, Tracked, track_run,
};
pub use simulated_log::{SimulatedLog, TrueFrame};
pub use step_set::StepSet;
pub use summary::{Mean, Summary};
pub use tracker::Tracker;
pub use trails::Trails;
pub use turnover::Turnover;
pub use {lf_filters, lf_infer, lf_io, lf_models};
