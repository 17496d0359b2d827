//! Births and deaths, found in the raw frames of a sensor in which signals add up.
//!
//! Before the filter sees a frame, the census
//!
//! 1. takes the predicted targets' signals out of it ([`residuals`]);
//! 2. removes each target that the frame is likelier without;
//! 3. looks for peaks in what is left, on a [`lattice`], and tries a target at each ([`count`]);
//! 4. rearranges targets where the readings still fit badly ([`shuffle`]).
//!
//! Each question is put to a [`fit`] of the target and its neighbours. A target that is neither
//! likely nor ruled out stays on the [`Roll`], where its odds gather evidence from frame to frame.
//! The filter holds only the likely ones.

mod cases;
mod count;
mod field;
mod fit;
mod group;
mod lattice;
mod refine;
mod residuals;
mod roll;
mod shuffle;
mod signal;
mod spacing;

use std::sync::Arc;

use lf_models::{Model, Reading, Scenario};

use crate::{Belief, Dynamics, Error};
use cases::probability;
use count::Count;
use field::Field;
pub(crate) use roll::Roll;

/// For each hundred channels, the trials of rearranging that a frame earns, and that can be saved up.
const INCOME: f64 = 0.5;
const SAVINGS: f64 = 400.0;

/// Finds the targets that come and go in a field, for an [`Engine`](crate::Engine).
///
/// It works with any sensor that [is additive](lf_models::Sensor::is_additive). Building one lays
/// a lattice over the field, which its clones share.
#[derive(Debug, Clone)]
pub struct Census {
    field: Arc<Field>,
    dynamics: Dynamics,
    count: Count,
    /// The number of targets that the filter held before the frame.
    held: usize,
    joining: Belief,
    readings: Vec<Reading>,
    frame: Vec<f64>,
}

impl Census {
    /// For the scenario's model, [area](Scenario::with_area) and [births](Scenario::with_births).
    ///
    /// Without an area it searches the box round the sensors. Without births it expects
    /// [the usual ones](lf_models::Births::usual).
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let (field, model) = (Field::new(scenario)?, scenario.model());
        Ok(Self {
            count: Count::new(&field),
            field: Arc::new(field),
            dynamics: Dynamics::new(model),
            held: 0,
            joining: Belief::new(model.state_size()),
            readings: Vec::new(),
            frame: vec![0.0; model.frame_size()],
        })
    }

    pub(crate) fn model(&self) -> &Model {
        &self.field.signal.model
    }

    /// Decides who is there, given the filter's belief `before` the frame.
    pub(crate) fn take(
        &mut self,
        roll: &mut Roll,
        before: &Belief,
        interval: Option<f64>,
        readings: &[Reading],
        is_stuck: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        let (model, cases) = (&self.field.signal.model, &mut self.count.cases);
        cases.priors.clone_from(before);
        self.dynamics.predict(&mut cases.priors, interval)?;
        let time = interval.or(model.motion().step_length()).unwrap_or(1.0);
        roll.predict(&mut self.dynamics, interval, time, before)?;
        self.held = before.targets();
        self.joining.clear();
        if roll.sweep.gather(readings, model.frame_size(), is_stuck) && self.count(roll) {
            roll.enrol(&self.field, &mut self.count.cases, &mut self.joining);
        } else {
            self.count.cases.priors.clone_from(before);
            self.count.cases.open(1.0);
        }
        Ok(())
    }

    /// Counts the targets in the gathered readings. False if those make no sense.
    fn count(&mut self, roll: &mut Roll) -> bool {
        let (field, count) = (&*self.field, &mut self.count);
        let (survival, newcomers) = field.turnover(roll.elapsed);
        let (cases, residuals) = (&mut count.cases, &mut count.residuals);
        cases.open(survival);
        residuals.open(
            &field.signal,
            &roll.sweep,
            cases.priors.states(),
            roll.noise_scale(),
        );
        for case in 0..self.held {
            if field.is_vague(&cases.priors, case) {
                cases.set_present(case, false, &field.signal, residuals);
                cases.list[case].tracked = false;
            }
        }
        roll.call(cases, survival);

        count.newcomers = newcomers.max(1e-9).ln() - field.log_area;
        count.caution = roll.caution;
        let size = (field.signal.weights.len() as f64 / 100.0).max(1.0);
        count.shuffler.credit = (roll.credit + INCOME * size).min(SAVINGS * size);
        count.settle(field);
        roll.credit = count.shuffler.credit;
        roll.hear(&count.residuals)
    }

    /// Whether a track's frames are now such nonsense that the filter should not see them.
    pub(crate) fn is_drowned(&self, roll: &Roll) -> bool {
        roll.noise_scale() > self.field.drowning
    }

    /// For each target that the filter held: the probability that it exists, if it is to stay.
    pub(crate) fn staying(
        &self,
    ) -> impl DoubleEndedIterator<Item = Option<f64>> + ExactSizeIterator {
        let held = self.count.cases.list[..self.held].iter();
        held.map(|case| case.tracked.then(|| probability(case.odds)))
    }

    /// The targets that join the filter after its step. They have already seen the frame.
    pub(crate) fn joining(&self) -> &Belief {
        &self.joining
    }

    /// `readings` without the signals of those targets.
    pub(crate) fn remainder<'a>(&'a mut self, readings: &'a [Reading]) -> &'a [Reading] {
        if self.joining.targets() == 0 {
            return readings;
        }
        let (signal, size) = (&self.field.signal, self.joining.state_size());
        let targets = self.joining.states().chunks_exact(size);
        signal.model.sensor().expect(targets, &mut self.frame);
        let added = |c: usize| {
            self.frame
                .get(c)
                .map_or(0.0, |all| all - signal.background[c])
        };
        readings.clone_into(&mut self.readings);
        for reading in &mut self.readings {
            reading.value -= added(reading.channel) - reading.reference.map_or(0.0, added);
        }
        &self.readings
    }
}
