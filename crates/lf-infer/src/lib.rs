//! Trained flock networks as fast particle filter corrections, in plain Rust.
//!
//! [`Weights`] is one safetensors file: an [`Architecture`], its parameters, and the
//! [`Provenance`] that says how they were made. [`FlockNet`] runs them as a
//! [`Correction`](lf_filters::Correction), for any number of particles and targets.
//!
//! ```
//! use lf_filters::{Filter, Method, ParticleFilter};
//! use lf_infer::{FlockNet, Shipped};
//! use lf_models::Scenario;
//!
//! let radar = Scenario::paper_radar();
//! let scene = radar.simulate(4, 100, 1)?;
//! let flock = FlockNet::new(&Shipped::named("compact-radar").ok_or("not shipped")?.weights()?);
//! let mut tracker = ParticleFilter::new(Method::Joint, radar.model(), scene.start(), 100, 0)?
//!     .with_correction(flock)?; // or FlockNet::load("your.safetensors")?
//! for frame in scene.frames() {
//!     let estimate = tracker.step(frame)?;
//!     assert_eq!(estimate.states().len(), 4 * 4);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod architecture;
mod attention;
mod compact;
mod error;
mod fade;
mod file;
mod flock_net;
mod inputs;
mod layer;
mod paper;
mod plan;
mod routes;
mod shipped;
mod weights;

pub use architecture::{Architecture, Body, Map, PaperSize};
pub use error::Error;
pub use fade::Fade;
pub use file::{FORMAT_VERSION, MAX_FILE_BYTES};
pub use flock_net::FlockNet;
pub use shipped::Shipped;
pub use weights::{Provenance, Weights};

/// What `lf-net` and `lf-routes` need to compute the same function. It may change in any release.
#[doc(hidden)]
pub mod definition {
    pub use crate::compact::SHIFT_LIMIT;
    pub use crate::inputs::{Inputs, scaled_log_weight};
    pub use crate::layer::LEAK;
    pub use crate::plan::{Attention, Block, LayerSpec, Plan};
    pub use crate::routes::{Atlas, Guess, Landmark, MOST_AXES, MOST_LANDMARKS, MOST_SEEN};
}
