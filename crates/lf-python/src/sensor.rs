//! A sensor whose formula is a NumPy function.

use std::sync::Arc;

use lf_models::{Batch, Model, Noise, Scenario, Sensor, Targets};
use numpy::ndarray::{Array2, ShapeBuilder, s};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::error::{Result, invalid, throw};

/// From `_sensor.Formula`.
#[derive(FromPyObject)]
pub struct Formula {
    /// From `[points, components]` to an array of floats, `[points, channels]`.
    function: Py<PyAny>,
    components: Vec<usize>,
    additive: bool,
    /// For each channel, the period of its angle, or 0.
    periods: Vec<f64>,
}

impl Formula {
    /// `scenario` with this formula. Its own sensor only lends the noise and the positions.
    pub fn replace_in(self, scenario: Scenario) -> Result<Scenario> {
        let formula = Arc::new(self);
        let replace = |model: &Model| {
            model.with_sensor(Arc::new(NumpySensor {
                formula: formula.clone(),
                stand_in: model.shared_sensor(),
            }))
        };
        let (model, actual) = (replace(scenario.model())?, replace(scenario.actual())?);
        Ok(scenario.with_model(model)?.with_actual(actual)?)
    }
}

struct NumpySensor {
    formula: Arc<Formula>,
    stand_in: Arc<dyn Sensor>,
}

impl NumpySensor {
    /// Calls the function once, for every target of every particle.
    fn fill(&self, py: Python, batch: &mut Batch) -> Result<()> {
        let (particles, components) = (batch.particles(), &self.formula.components);
        let count = batch.targets() * particles;
        let shape = (count, components.len()).f();
        let points = Array2::from_shape_fn(shape, |(point, axis)| {
            batch.row(point / particles, components[axis])[point % particles]
        });
        let answer = self
            .formula
            .function
            .call1(py, (points.into_pyarray(py),))?;
        let answer: PyReadonlyArray2<f64> = answer.extract(py)?;
        let (answer, sensors) = (answer.as_array(), self.noise().size());
        if answer.dim() != (count, sensors) {
            return Err(invalid(format!(
                "the sensor's function must give the shape ({count}, {sensors}), with a row for \
                 each point and a column for each sensor, not {:?}",
                answer.dim()
            )));
        }
        let channels = batch.channels();
        for (row, &channel) in batch.readings_mut().chunks_mut(particles).zip(channels) {
            let column = answer.slice(s![.., channel]);
            for (particle, reading) in row.iter_mut().enumerate() {
                let targets = (particle..count).step_by(particles);
                *reading = targets.map(|point| column[point]).sum();
            }
        }
        Ok(())
    }
}

impl Sensor for NumpySensor {
    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        let size = targets.clone().next().map_or(1, <[f64]>::len);
        let states = Vec::from_iter(targets.flatten().copied());
        let channels = Vec::from_iter(0..readings.len());
        self.expect_rows(&mut Batch::new(&channels, &states, size, 1, readings));
    }

    fn expect_rows(&self, batch: &mut Batch) {
        if batch.targets() == 0 {
            return batch.readings_mut().fill(0.0);
        }
        Python::attach(|py| self.fill(py, batch)).unwrap_or_else(|raised| throw(raised));
    }

    fn noise(&self) -> &Noise {
        self.stand_in.noise()
    }

    fn observed(&self) -> Option<Vec<usize>> {
        Some(self.formula.components.clone())
    }

    fn difference(&self, channel: usize, reading: f64, expected: f64) -> f64 {
        let difference = reading - expected;
        match self.formula.periods.get(channel) {
            Some(&period) if period > 0.0 => difference - period * (difference / period).round(),
            _ => difference,
        }
    }

    fn is_additive(&self) -> bool {
        self.formula.additive
    }

    fn sees_one_target(&self) -> bool {
        !self.formula.additive
    }

    fn locations(&self) -> Vec<[f64; 2]> {
        self.stand_in.locations()
    }

    fn places(&self) -> Vec<Option<[f64; 3]>> {
        self.stand_in.places()
    }
}
