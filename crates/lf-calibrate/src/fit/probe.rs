//! A frame's residuals and slopes at one state, from the very sensor that tracks.

use lf_models::{Batch, Model, Reading};

use super::layout::Layout;
use super::pass::Pass;
use crate::blueprint::{Bank, Kind};
use crate::settings::Settings;

/// Evaluates a sensor at a state, and a step to either side along each observed component of
/// each target. Those are its *directions*.
pub(crate) struct Probe<'a> {
    model: &'a Model,
    layout: &'a Layout,
    banks: &'a [Bank],
    settings: &'a Settings,
    channels: Vec<usize>,
    points: Vec<f64>,
    expected: Vec<f64>,
    states: Vec<f64>,
    steps: Vec<f64>,
    /// The residual of the reading that was [chosen](Self::choose) last.
    pub miss: f64,
    /// Its slope along each direction.
    pub slopes: Vec<f64>,
    /// Its second difference along each direction.
    pub bends: Vec<f64>,
    /// Its derivatives by the parameters that it depends on.
    pub row: Vec<(usize, f64)>,
}

impl<'a> Probe<'a> {
    pub fn new(pass: &Pass<'a>) -> Self {
        Self {
            model: pass.model(),
            layout: pass.layout,
            banks: pass.banks,
            settings: pass.settings,
            channels: Vec::new(),
            points: Vec::new(),
            expected: Vec::new(),
            states: Vec::new(),
            steps: Vec::new(),
            miss: 0.0,
            slopes: Vec::new(),
            bends: Vec::new(),
            row: Vec::new(),
        }
    }

    /// The index in all targets' `states` of each direction.
    pub fn directions(model: &Model, states: usize) -> impl Iterator<Item = usize> {
        let firsts = (0..states).step_by(model.state_size());
        firsts.flat_map(|first| model.observed().iter().map(move |c| first + c))
    }

    /// Evaluates the sensors of `readings`. `step` gives the step for an index in `states`.
    pub fn measure(&mut self, readings: &[Reading], states: &[f64], step: impl Fn(usize) -> f64) {
        self.states.clear();
        self.states.extend(states);
        self.steps.clear();
        (self.steps).extend(Self::directions(self.model, states.len()).map(step));
        let width = self.width();
        self.points.clear();
        for value in states {
            self.points.extend(std::iter::repeat_n(value, width));
        }
        for (direction, index) in Self::directions(self.model, states.len()).enumerate() {
            self.points[index * width + 2 * direction + 1] += self.steps[direction];
            self.points[index * width + 2 * direction + 2] -= self.steps[direction];
        }
        self.channels.clear();
        (self.channels).extend(readings.iter().map(|reading| reading.channel));
        if readings.iter().any(|reading| reading.reference.is_some()) {
            let reference = |reading: &Reading| reading.reference.unwrap_or(reading.channel);
            self.channels.extend(readings.iter().map(reference));
        }
        self.expected.resize(self.channels.len() * width, 0.0);
        let size = self.model.state_size();
        let mut batch = Batch::new(
            &self.channels,
            &self.points,
            size,
            width,
            &mut self.expected,
        );
        self.model.sensor().expect_rows(&mut batch);
        let (own, references) = self.expected.split_at_mut(readings.len() * width);
        let rows = own.chunks_mut(width).zip(references.chunks(width));
        for (reading, (own, reference)) in readings.iter().zip(rows) {
            if reading.reference.is_some() {
                own.iter_mut().zip(reference).for_each(|(a, b)| *a -= b);
            }
        }
    }

    /// The points at which the sensor is evaluated. Whole vectors are faster than a few less.
    fn width(&self) -> usize {
        (1 + 2 * self.steps.len()).next_multiple_of(8)
    }

    /// Turns to `reading`, which was number `index` of those measured. It is `false` if the
    /// reading, or the formula there, is not finite.
    pub fn choose(&mut self, index: usize, reading: &Reading) -> bool {
        let expected = &self.expected[index * self.width()..];
        let (sensor, middle) = (self.model.sensor(), expected[0]);
        self.miss = sensor.difference(reading.channel, reading.value, middle);
        self.slopes.clear();
        self.bends.clear();
        for (sides, step) in expected[1..].chunks_exact(2).zip(&self.steps) {
            let [up, down] = [0, 1].map(|i| sensor.difference(reading.channel, sides[i], middle));
            self.slopes.push((up - down) / (2.0 * step));
            self.bends.push(up + down);
        }
        self.row.clear();
        self.differentiate(reading, middle);
        // Squares of it are summed later.
        (self.miss.abs() + self.bends.iter().sum::<f64>().abs()) < 1e100
    }

    fn differentiate(&mut self, reading: &Reading, expected: f64) {
        let slots = &self.layout.sensors[reading.channel];
        let (bank, sensor) = (
            &self.banks[slots.bank],
            self.settings.sensors[reading.channel],
        );
        let by_scale = (expected - sensor.offset) / sensor.gain - slots.pivot;
        (self.row).extend(slots.offsets.iter().map(|slot| (*slot, 1.0)));
        (self.row).extend(slots.scales.iter().map(|slot| (*slot, by_scale)));
        if let Some(reference) = reading.reference {
            let offsets = &self.layout.sensors[reference].offsets;
            self.row.extend(offsets.iter().map(|slot| (*slot, -1.0)));
        }
        if bank.kind == Kind::Tdoa {
            self.move_anchor(reading.channel, 1.0);
            if let Some(reference) = reading.reference.or(bank.reference) {
                self.move_anchor(reference, -1.0);
            }
            return;
        }
        // Moving a sensor is moving every target the other way.
        let observed = self.model.observed();
        for (slot, component) in slots.position.clone().zip(&bank.components) {
            let first = observed.iter().position(|own| own == component);
            let slopes = self.slopes.iter().skip(first.unwrap_or(usize::MAX));
            (self.row).push((slot, -slopes.step_by(observed.len()).sum::<f64>()));
        }
    }

    /// Adds the derivatives of `sign` times the distance to one anchor. The slope of a time
    /// difference is that of two distances, so it does not tell them apart.
    fn move_anchor(&mut self, channel: usize, sign: f64) {
        let slots = &self.layout.sensors[channel];
        let bank = &self.banks[slots.bank];
        let Some(mut away) = bank.places.get(channel - bank.channels.start).copied() else {
            return;
        };
        for (axis, away) in away.iter_mut().enumerate() {
            *away -= (bank.components.get(axis)).map_or(bank.height, |c| self.states[*c]);
        }
        let distance = away[0].hypot(away[1]).hypot(away[2]).max(1e-9);
        let slopes = away.iter().map(|away| sign * away / distance);
        self.row.extend(slots.position.clone().zip(slopes));
    }
}
