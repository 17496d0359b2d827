use lf_models::{Reading, Start};

use crate::{Belief, Error, Flock};

/// Anything that turns frames into estimates.
pub trait Filter: Send {
    /// Takes in the next frame, in which NaN is a missed reading.
    ///
    /// A wild reading, far from any that the targets could give, counts as missed.
    fn step(&mut self, frame: &[f32]) -> Result<&Estimate, Error>;

    /// Moves on by `interval` seconds, or by one step if that is `None`, and takes in `readings`
    /// from any of the sensors. By default a filter refuses, and takes only [steps](Self::step).
    fn advance(
        &mut self,
        _interval: Option<f64>,
        _readings: &[Reading],
    ) -> Result<&Estimate, Error> {
        Err(Error::Unfit(
            "this filter takes only whole frames, a step apart".into(),
        ))
    }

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

    pub(crate) fn set(&mut self, belief: &Belief) {
        belief.states().clone_into(&mut self.states);
        self.std.clear();
        self.std.extend(belief.std());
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
