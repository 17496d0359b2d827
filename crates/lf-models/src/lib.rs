//! Motion and sensor models for particle filters, with seeded simulation.
//!
//! A scene holds `t` *targets* (the paper's sub-states), each a vector of `d` components. A
//! [`Motion`] moves each target on its own; a [`Sensor`] sees them all at once and gives one
//! *frame* of readings per step. NaN is a missed reading. A [`Model`] is a pair of them, and a
//! [`Scenario`] adds what simulation needs.
//!
//! ```
//! use lf_models::Scenario;
//!
//! let scenario = Scenario::paper_radar();
//! let scene = scenario.simulate(3, 100, 7)?; // targets, steps, seed
//! assert_eq!(scene.frames().len(), 100);
//! assert_eq!(scene.frame(0).len(), 13 * 13);
//! assert_eq!(scene.truth(0).len(), 3 * 4);
//! # Ok::<(), lf_models::Error>(())
//! ```

mod batch;
mod births;
mod disturbance;
mod error;
mod group;
#[doc(hidden)]
pub mod likelihood;
pub mod limits;
mod log_simulation;
mod model;
mod motion;
mod noise;
mod open;
mod paths;
mod reading;
mod reporting;
mod scenario;
mod schedule;
mod seed;
mod sensor;
mod sensors;
mod simulation;
mod start;
mod synthetic;
mod wander;

pub use batch::Batch;
pub use births::Births;
pub use error::Error;
pub use group::{Quantity, SensorGroup};
pub use lf_simd::math;
pub use log_simulation::{LogSimulation, SimulatedFrame};
pub use model::Model;
pub use motion::{ConstantVelocity, LinearMotion, Motion};
pub use noise::Noise;
pub use open::{OpenSimulation, OpenStep};
pub use reading::Reading;
pub use reporting::Reporting;
pub use scenario::Scenario;
pub use schedule::Schedule;
pub use seed::{Random, derive_seed, random};
pub use sensor::{Sensor, Targets};
pub use sensors::{
    Adjusted, Bearing, Combined, LinearSensor, PathLoss, Placement, Position, Radar, Range,
    ResidualMap, Tdoa, displace, grid,
};
pub use simulation::{Scene, Simulation};
pub use start::Start;
pub use synthetic::SyntheticMatrices;
pub use {nalgebra, rand};
