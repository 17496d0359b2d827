//! The filters against exact answers, against each other, and on bad readings.

mod app;
mod census;
mod corrections;
mod flock;
mod linear;
mod monitor;
mod recovery;
mod reference;
mod resampling;
mod robustness;
mod scalar_app;
mod sites;
mod smoother;
mod support;
mod timed;
