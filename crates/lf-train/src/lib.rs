//! Trains flock corrections for particle filters: Algorithm 3 of the Learning Flock paper.
//!
//! [`Data`] is simulated or recorded runs, a [`Recipe`] says what to train and how, and a
//! [`Trainer`] puts them together. It drives the very filters that will run the result.
//!
//! ```
//! use lf_models::Scenario;
//! use lf_train::{Data, Net, Recipe, Simulated, Trainer};
//!
//! let radar = Scenario::paper_radar();
//! let mut recipe = Recipe::new(Net::Compact, radar.model(), true);
//! recipe.updates = Some(20); // A real run takes thousands.
//! let data = Data::simulated(Simulated::new(radar).with_validation(4));
//! let outcome = Trainer::new(recipe, data).run()?;
//! println!("{:.3} with the flock, {:.3} without", outcome.score.with_flock, outcome.score.plain);
//! assert!(outcome.score.with_flock <= outcome.score.plain + 1e-3);
//! # Ok::<(), lf_train::Error>(())
//! ```

mod algorithm;
mod budget;
mod checkpoint;
mod data;
mod design;
mod episode;
mod error;
mod lesson;
mod optimiser;
mod outcome;
mod preset;
mod recipe;
mod student;
mod trainer;
mod validation;

pub use checkpoint::CHECKPOINT_VERSION;
pub use data::{Data, Simulated};
pub use episode::Episode;
pub use error::Error;
pub use lf_net::{Grid, Loss, tch::Device};
pub use outcome::{Outcome, Progress};
pub use preset::Preset;
pub use recipe::{Net, Recipe};
pub use trainer::Trainer;
pub use validation::Score;
