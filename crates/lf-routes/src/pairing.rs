//! Which estimate goes with which true position.

use lf_filters::Belief;
use lf_io::{SiteRun, Truth};
use lf_metrics::{Points, assign};
use lf_models::Model;

use crate::Error;

/// Pairs the beliefs of one run with its truth.
pub(crate) struct Pairing<'a> {
    truth: Option<&'a Truth>,
    positions: &'a [usize],
    recorded: Vec<f64>,
    actual: Vec<f64>,
    estimated: Vec<f64>,
    /// For each estimate, its true target.
    targets: Vec<Option<usize>>,
    states: Vec<f64>,
}

impl<'a> Pairing<'a> {
    /// Compares the first `axes` positions, or as many as the truth has.
    pub fn new(model: &'a Model, run: &'a SiteRun, axes: usize) -> Self {
        let axes = axes.min(run.truth().map_or(0, Truth::dimension));
        Self {
            truth: run.truth(),
            positions: &model.positions()[..axes],
            recorded: Vec::new(),
            actual: Vec::new(),
            estimated: Vec::new(),
            targets: Vec::new(),
            states: Vec::new(),
        }
    }

    /// Pairs the targets of `belief` with the truth at `time`.
    pub fn pair(&mut self, time: f64, belief: &Belief) -> Result<(), Error> {
        let axes = self.positions.len();
        self.actual.clear();
        self.targets.clear();
        if let Some(truth) = self.truth
            && truth.at(time, &mut self.recorded)
        {
            let points = self.recorded.chunks_exact(truth.dimension());
            self.actual.extend(points.flat_map(|point| &point[..axes]));
        }
        if self.actual.is_empty() || belief.targets() == 0 {
            return Ok(());
        }
        if (self.actual.len(), belief.targets()) == (axes, 1) {
            self.targets.push(Some(0));
            return Ok(());
        }
        self.estimated.clear();
        for state in belief.states().chunks_exact(belief.state_size()) {
            self.estimated
                .extend(self.positions.iter().map(|&at| state[at]));
        }
        let (estimated, actual) = (
            Points::new(&self.estimated, axes)?,
            Points::new(&self.actual, axes)?,
        );
        self.targets = assign(estimated, actual, f64::INFINITY, 2.0)?;
        Ok(())
    }

    /// The last pairs: the estimate's number, the true target's number, and its position.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, &[f64])> {
        let (axes, targets) = (self.positions.len(), self.targets.iter().enumerate());
        targets.filter_map(move |(estimate, &target)| {
            Some((estimate, target?, &self.actual[target? * axes..][..axes]))
        })
    }

    /// The states of `belief` at their true positions, if estimates and truth pair off one to one.
    pub fn true_states(&mut self, time: f64, belief: &Belief) -> Result<Option<&[f64]>, Error> {
        self.pair(time, belief)?;
        if self.targets.is_empty() || self.actual.len() != self.positions.len() * belief.targets() {
            return Ok(None);
        }
        let mut states = std::mem::take(&mut self.states);
        belief.states().clone_into(&mut states);
        for (estimate, _, position) in self.pairs() {
            for (&at, value) in self.positions.iter().zip(position) {
                states[estimate * belief.state_size() + at] = *value;
            }
        }
        self.states = states;
        Ok(Some(&self.states))
    }
}
