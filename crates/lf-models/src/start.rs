use crate::error::{self, require};
use crate::{Error, limits};

/// What is known of the targets at step 0: a mean for each, and a shared uncertainty.
#[derive(Debug, Clone, PartialEq)]
pub struct Start {
    states: Vec<f64>,
    std: Vec<f64>,
    observed: bool,
}

impl Start {
    /// Exactly known `states`: `state_size` components for each target, target after target.
    pub fn new(states: Vec<f64>, state_size: usize) -> Result<Self, Error> {
        limits::check("state components", state_size, limits::STATE)?;
        require(states.len().is_multiple_of(state_size), "start", || {
            format!(
                "has {} numbers, which is no multiple of the state size {state_size}",
                states.len()
            )
        })?;
        limits::check("targets", states.len() / state_size, limits::TARGETS)?;
        error::finite("start", &states)?;
        Ok(Self {
            states,
            std: vec![0.0; state_size],
            observed: false,
        })
    }

    /// Sets the standard deviation of each component.
    pub fn with_std(mut self, std: &[f64]) -> Result<Self, Error> {
        error::length("std", std.len(), self.std.len())?;
        error::not_negative("std", std)?;
        self.std.copy_from_slice(std);
        Ok(self)
    }

    /// Says whether the first frame sees the start itself, with no motion before it.
    #[must_use]
    pub fn with_observed(mut self, observed: bool) -> Self {
        self.observed = observed;
        self
    }

    /// The mean states, target after target.
    pub fn states(&self) -> &[f64] {
        &self.states
    }

    /// The standard deviation of each component.
    pub fn std(&self) -> &[f64] {
        &self.std
    }

    /// The number of targets, `t`.
    pub fn targets(&self) -> usize {
        self.states.len() / self.std.len()
    }

    /// Whether the first frame sees the start itself.
    pub fn is_observed(&self) -> bool {
        self.observed
    }
}
