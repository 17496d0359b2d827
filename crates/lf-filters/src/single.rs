use lf_models::{Reading, Start};

use crate::error::check_size;
use crate::machine::Machine;
use crate::memory::Memory;
use crate::{Belief, Context, Error, Estimate};

/// A machine with one memory of its own: the inside of every built-in [`Filter`](crate::Filter).
pub(crate) struct Single {
    pub machine: Machine,
    pub memory: Memory,
    pub estimate: Estimate,
    belief: Belief,
    readings: Vec<Reading>,
}

impl Single {
    pub fn new(mut machine: Machine, start: &Start, seed: u64) -> Result<Self, Error> {
        Ok(Self {
            memory: machine.begin(start, seed)?,
            estimate: Estimate::at_start(start),
            belief: Belief::new(machine.model().state_size()),
            readings: Vec::with_capacity(machine.model().frame_size()),
            machine,
        })
    }

    pub fn step(&mut self, frame: &[f32]) -> Result<&Estimate, Error> {
        check_size("the frame", frame.len(), self.machine.model().frame_size())?;
        self.readings.clear();
        self.readings.extend(Reading::of_frame(frame));
        self.machine
            .advance(&mut self.memory, None, &self.readings)?;
        self.report()
    }

    pub fn advance(
        &mut self,
        interval: Option<f64>,
        readings: &[Reading],
    ) -> Result<&Estimate, Error> {
        self.machine.advance(&mut self.memory, interval, readings)?;
        self.report()
    }

    fn report(&mut self) -> Result<&Estimate, Error> {
        let Memory {
            gaussians,
            counters,
            ..
        } = &mut self.memory;
        self.belief.clear();
        for target in 0..gaussians.targets() {
            let (mean, covariance) = (gaussians.mean(target), gaussians.covariance(target));
            self.belief.push(target as u64, 1.0, mean, covariance);
        }
        if let Some(reporter) = &mut self.machine.reporter {
            let observer = &self.machine.parts.observer;
            let mut context = Context::new(
                counters.steps,
                observer.forecasts.then_some(&observer.forecast),
            );
            context.missed = observer.missed();
            counters.dropped_corrections +=
                usize::from(reporter.correct(&mut self.belief, &context)?);
        }
        self.estimate.set(&self.belief);
        Ok(&self.estimate)
    }
}
