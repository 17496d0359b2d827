//! Learns a site's routes from recordings with truth, as a flock that corrects what is reported.
//!
//! A [`Learner`] tracks the recordings with no true start, and replays them with borrowed
//! residuals. For each short stretch of route it fits a Gaussian over the reported state and its
//! error. Cross-validation chooses how far to trust those, and keeps them only if they gain beyond
//! noise. The fit is in closed form: it takes seconds, and needs no LibTorch.
//!
//! ```no_run
//! use lf_eval::Request;
//! use lf_io::{ScenarioFile, Site};
//!
//! let file = ScenarioFile::load("site.toml")?;
//! let tracker = Request::default().resolve(&file, 1)?;
//! let site = Site::read("train", &file.build())?;
//! let learned = lf_routes::Learner::new(&file, &tracker).learn(&site, 0)?; // a seed
//! println!("{:.2} m, from {:.2} m", learned.filtered.with_flock, learned.filtered.plain);
//! let tracker = tracker.with_flock("routes", &learned.weights)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod folds;
mod hindsight;
mod learn;
mod ledger;
mod pairing;
mod replay;
mod scales;
mod settings;
mod stretches;
mod survey;
mod trial;
mod verdict;
mod view;

pub use error::Error;
pub use learn::{Learned, Learner};
pub use verdict::Verdict;
