//! The proposals: all that differs between one particle filter and another.

mod app;
mod bootstrap;
mod custom;
mod groups;
mod joint;
mod points;
mod sis;
mod velocity;

use lf_models::Start;

use crate::state::{Spread, State};
use crate::{Error, Method};
pub use custom::Proposal;

pub(crate) trait Sampler: Send {
    /// Moves the particles to their predicted means, and takes in the frame.
    fn prepare(&mut self, state: &mut State, frame: &[f32]);

    /// Draws the new particles, and sets their log-weights.
    fn sample(&mut self, state: &mut State);

    /// Updates whatever follows from the weighed particles.
    fn finish(&mut self, _state: &mut State) {}

    /// Adds variance that is tracked in closed form, and so does not show in the particles.
    fn add_hidden_variance(&self, _variances: &mut [f64]) {}
}

pub(crate) fn of_method(
    method: Method,
    state: &mut State,
    start: &Start,
) -> Result<Box<dyn Sampler>, Error> {
    Ok(match method {
        Method::Bootstrap => {
            scatter_start(state, start);
            Box::new(bootstrap::Bootstrap)
        }
        Method::Sis => Box::new(sis::Sis::new(state, start)?),
        Method::App | Method::AppPublished | Method::Trapp => {
            Box::new(app::App::new(method, state, start))
        }
        Method::Joint => Box::new(joint::Joint::new(state, start)?),
    })
}

pub(crate) fn of_proposal(
    proposal: impl Proposal + 'static,
    state: &mut State,
    start: &Start,
) -> Box<dyn Sampler> {
    scatter_start(state, start);
    Box::new(custom::Custom::new(proposal))
}

/// Draws the first particles, unless the first step will.
fn scatter_start(state: &mut State, start: &Start) {
    if !start.is_observed() {
        state.scatter(&Spread::of_start(start).factor);
    }
}

/// Predicts, and anchors the likelihood. The sensor is linearised if asked, or for a forecast.
fn predict_and_observe(state: &mut State, frame: &[f32], gated: bool, linearise: bool) {
    state.predict();
    state.observe(frame, gated);
    let forecast = state.wants_forecast();
    if linearise || forecast {
        state.linearise();
    }
    if forecast {
        state.forecast_likelihood();
    }
}
