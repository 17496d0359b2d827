use crate::{Batch, Error, Noise, Sensor, Targets, error};

/// Fixes of the position itself, as from a camera or satellites: a channel for each coordinate.
#[derive(Debug, Clone)]
pub struct Position {
    components: Vec<usize>,
    noise: Noise,
}

impl Position {
    /// Each channel reads one of the state's `components`. Several may read the same one.
    pub fn new(components: Vec<usize>, noise: Noise) -> Result<Self, Error> {
        error::length("sensor noise", noise.size(), components.len())?;
        Ok(Self { components, noise })
    }
}

impl Sensor for Position {
    fn expect_rows(&self, batch: &mut Batch) {
        for (index, channel) in batch.channels().iter().enumerate() {
            let mut row = batch.part(index, std::slice::from_ref(channel));
            row.sum([self.components[*channel]], |_| |[value]| value);
        }
    }

    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        Batch::expect(self, targets, readings);
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn observed(&self) -> Option<Vec<usize>> {
        Some(super::combined::without_repeats(self.components.clone()))
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn sees_one_target(&self) -> bool {
        true
    }
}
