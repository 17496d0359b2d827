//! Fits a scenario to a site's own recordings, with or without the truth.
//!
//! A [`Calibrator`] estimates each sensor's offset, scale and position, its noise and tails, a lag
//! between readings and truth, and maps of what is left over. It then tracks held-out data with
//! the ordinary tracker, keeps only what helps there, and sets the motion's noise and the factors
//! that make reported deviations honest. The [`Calibration`] holds an ordinary scenario.
//!
//! ```no_run
//! use lf_calibrate::Calibrator;
//! use lf_io::{ScenarioFile, Site};
//!
//! let file = ScenarioFile::load("scenario.toml")?;
//! let site = Site::read("train", &file.build())?;
//! let calibration = Calibrator::new(&file)?.fit(&site)?;
//! println!("{calibration}");
//! if let Some(calibrated) = calibration.file() {
//!     std::fs::write("site.toml", calibrated.to_toml())?;
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! For a sensor written in Rust, start from [`Calibrator::for_scenario`]. To ignore the truth,
//! read the site without it.

mod blueprint;
mod calibration;
mod calibrator;
mod choice;
mod error;
mod findings;
mod fit;
mod folds;
mod map;
mod page;
mod progress;
mod resemblance;
mod settings;
mod summary;

pub use calibration::{Calibration, Change, HeldOut, SensorReport};
pub use calibrator::Calibrator;
pub use error::Error;
pub use progress::Progress;
