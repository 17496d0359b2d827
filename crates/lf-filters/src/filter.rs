use lf_models::Start;

use crate::{Error, Flock};

/// Anything that turns frames into estimates.
pub trait Filter: Send {
    /// Takes in the next frame, in which NaN is a missed reading.
    ///
    /// A wild reading, far from any that the targets could give, counts as missed.
    fn step(&mut self, frame: &[f32]) -> Result<&Estimate, Error>;

    /// The estimate after the last step, or the start before the first.
    fn estimate(&self) -> &Estimate;

    /// What has been counted since the start.
    fn counters(&self) -> Counters;

    /// The particles behind the estimate, if there are any.
    fn flock(&self) -> Option<&Flock> {
        None
    }
}

/// The posterior mean and standard deviation of each component, target after target.
#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    pub(crate) states: Vec<f64>,
    pub(crate) std: Vec<f64>,
}

impl Estimate {
    pub(crate) fn at_start(start: &Start) -> Self {
        Self {
            states: start.states().to_vec(),
            std: start.std().repeat(start.targets()),
        }
    }

    pub(crate) fn checked(&self, step: usize) -> Result<&Self, Error> {
        let finite = self
            .states
            .iter()
            .chain(&self.std)
            .all(|value| value.is_finite());
        if finite {
            Ok(self)
        } else {
            Err(Error::Diverged(step))
        }
    }

    /// The means.
    pub fn states(&self) -> &[f64] {
        &self.states
    }

    /// The standard deviations.
    pub fn std(&self) -> &[f64] {
        &self.std
    }
}

/// Running totals of a filter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Frames taken in.
    pub steps: usize,
    /// Readings that were treated as missed because they were wild.
    pub wild_readings: usize,
    /// Corrections that were undone because they were not finite.
    pub dropped_corrections: usize,
}
