use lf_io::Pairing;
use lf_metrics::{Points, gospa, mse, ospa};

use crate::Error;

/// The score of recorded estimates against recorded truth. Every step counts alike.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The mean OSPA.
    pub ospa: f64,
    /// The mean GOSPA.
    pub gospa: f64,
    /// The mean squared error per target, if every step has one estimate for each target.
    pub mse: Option<f64>,
    /// The number of steps, in all runs together.
    pub steps: usize,
    /// The number of runs.
    pub runs: usize,
}

impl Comparison {
    /// Scores the steps that [`lf_io::pair`] found, at `cutoff` (`c`) and `order` (`p`).
    pub fn of(pairing: &Pairing, cutoff: f64, order: f64) -> Result<Self, Error> {
        let (mut ospas, mut gospas, mut squares) = (0.0, 0.0, Some(0.0));
        for step in &pairing.steps {
            let estimates = Points::new(&step.estimates, pairing.dimension)?;
            let truth = Points::new(&step.truth, pairing.dimension)?;
            ospas += ospa(estimates, truth, cutoff, order)?;
            gospas += gospa(estimates, truth, cutoff, order)?;
            squares = squares.and_then(|sum| Some(sum + mse(estimates, truth).ok()?));
        }
        let steps = pairing.steps.len();
        Ok(Self {
            ospa: ospas / steps as f64,
            gospa: gospas / steps as f64,
            mse: squares.map(|sum| sum / steps as f64),
            steps,
            runs: pairing.steps.chunk_by(|a, b| a.run == b.run).count(),
        })
    }
}
