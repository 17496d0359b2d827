use nalgebra::DMatrix;

use crate::{Batch, Error, Noise, Sensor, Targets, error};

/// `frame = C x + noise`. With several targets, `x` is the sum of their states.
#[derive(Debug, Clone)]
pub struct LinearSensor {
    matrix: DMatrix<f64>,
    noise: Noise,
}

impl LinearSensor {
    /// A sensor with the matrix `C`: a row for each reading, a column for each state component.
    pub fn new(matrix: DMatrix<f64>, noise: Noise) -> Result<Self, Error> {
        error::finite("matrix", &matrix)?;
        error::length("sensor noise", noise.size(), matrix.nrows())?;
        Ok(Self { matrix, noise })
    }
}

impl Sensor for LinearSensor {
    fn expect_rows(&self, batch: &mut Batch) {
        batch.readings_mut().fill(0.0);
        let columns = self.matrix.as_slice().chunks_exact(self.matrix.nrows());
        for target in 0..batch.targets() {
            for (component, column) in columns.clone().enumerate().take(batch.state_size()) {
                let term = |channel: usize| {
                    let scale = column[channel];
                    move |[value]: [f64; 1]| scale * value
                };
                batch.combine([batch.row(target, component)], &term, |sum, term| {
                    sum + term
                });
            }
        }
    }

    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        Batch::expect(self, targets, readings);
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn observed(&self) -> Option<Vec<usize>> {
        let used = |column: &usize| {
            self.matrix
                .column(*column)
                .iter()
                .any(|entry| *entry != 0.0)
        };
        Some((0..self.matrix.ncols()).filter(used).collect())
    }
}
