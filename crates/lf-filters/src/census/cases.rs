//! Every target that is under consideration in one frame.

use super::residuals::Residuals;
use super::signal::Signal;
use crate::Belief;

/// The label of a target that has never been reported.
pub(super) const UNNAMED: u64 = u64::MAX;

/// A target that may or may not be there. Odds are logarithms.
#[derive(Debug, Clone, Copy)]
pub(super) struct Case {
    pub prior_odds: f64,
    pub odds: f64,
    /// Whether it is now believed in, so that its signal is taken out of the residuals.
    pub present: bool,
    /// Whether the filter holds it, and will update it.
    pub tracked: bool,
    /// Whether its odds are still to be found, or something has changed near it since.
    pub stale: bool,
    /// Whether a peak in the residuals has been put down to it.
    pub nominated: bool,
    /// Whether the readings round it fit badly even at best.
    pub misfits: bool,
    /// Whether it has vanished, and is weighed only if a peak points to it.
    pub dormant: bool,
}

/// The filter's targets, in its order, and then the others.
#[derive(Debug, Clone)]
pub(super) struct Cases {
    pub list: Vec<Case>,
    /// What was believed of each before this frame.
    pub priors: Belief,
    /// The best fit so far.
    pub fits: Belief,
}

impl Cases {
    pub fn new(state_size: usize) -> Self {
        Self {
            list: Vec::new(),
            priors: Belief::new(state_size),
            fits: Belief::new(state_size),
        }
    }

    /// Begins with the targets that are in `priors`, each of which has lived on with probability
    /// `survival`.
    pub fn open(&mut self, survival: f64) {
        self.fits.clone_from(&self.priors);
        let case = |target| Case {
            present: true,
            tracked: true,
            ..Case::new(log_odds(survival * self.priors.existence(target)))
        };
        self.list.clear();
        self.list.extend((0..self.priors.targets()).map(case));
    }

    /// Adds a target that is not yet believed in.
    pub fn add(&mut self, label: u64, odds: f64, mean: &[f64], covariance: &[f64]) -> usize {
        self.priors.push(label, 0.0, mean, covariance);
        self.fits.push(label, 0.0, mean, covariance);
        self.list.push(Case::new(odds));
        self.list.len() - 1
    }

    pub fn state(&self, case: usize) -> &[f64] {
        self.fits.mean(case)
    }

    pub fn is_named(&self, case: usize) -> bool {
        self.priors.label(case) != UNNAMED
    }

    pub fn present(&self) -> impl Iterator<Item = usize> {
        (0..self.list.len()).filter(|&case| self.list[case].present)
    }

    pub fn set_present(
        &mut self,
        case: usize,
        present: bool,
        signal: &Signal,
        residuals: &mut Residuals,
    ) {
        if self.list[case].present != present {
            residuals.add(signal, if present { -1.0 } else { 1.0 }, self.state(case));
            self.list[case].present = present;
        }
    }
}

impl Case {
    fn new(odds: f64) -> Self {
        Self {
            prior_odds: odds,
            odds,
            present: false,
            tracked: false,
            stale: true,
            nominated: false,
            misfits: false,
            dormant: false,
        }
    }

    /// Makes an absent case impossible.
    pub fn rule_out(&mut self) {
        *self = Self::new(f64::NEG_INFINITY);
        self.stale = false;
    }
}

/// The log-odds of `probability`, kept finite.
pub(super) fn log_odds(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln().clamp(-30.0, 30.0)
}

pub(super) fn probability(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}
