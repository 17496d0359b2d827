use std::sync::Arc;

use crate::error::{self, require};
use crate::likelihood::SensorIndex;
use crate::math::at_least;
use crate::{Batch, Error, Noise, Sensor, Targets, limits, random};

/// Sensors that each read `Σ_targets snr · min(1, d0² / distance²)`.
///
/// This is the model of Úbeda-Medina, García-Fernández and Grajal (2017) that the paper uses.
/// `snr` is the peak reading, not decibels.
#[derive(Debug, Clone)]
pub struct Radar {
    index: Arc<SensorIndex>,
    snr: f64,
    saturation_distance: f64,
    noise: Noise,
    least_std: f64,
    gate: f64,
    tolerance: f64,
    components: [usize; 2],
}

impl Radar {
    /// Sensors at `positions`, which saturate within `saturation_distance` (`d0`) of a target.
    pub fn new(
        positions: Vec<[f64; 2]>,
        snr: f64,
        saturation_distance: f64,
        noise: Noise,
    ) -> Result<Self, Error> {
        limits::check("sensors", positions.len(), limits::SENSORS)?;
        error::finite("positions", positions.as_flattened())?;
        error::positive("snr", snr)?;
        error::positive("saturation_distance", saturation_distance)?;
        error::length("sensor noise", noise.size(), positions.len())?;
        let index = SensorIndex::new(positions);
        let gate = (4.0 * saturation_distance).max(2.0 * index.spacing());
        Ok(Self {
            index: Arc::new(index),
            snr,
            saturation_distance,
            least_std: noise.std().iter().copied().fold(f64::MAX, f64::min),
            noise,
            gate,
            tolerance: 0.1,
            components: [0, 2],
        })
    }

    /// The paper's 13×13 sensors, 10 m apart from (40, 40), with `d0 = 5` and unit noise.
    pub fn paper(snr: f64) -> Result<Self, Error> {
        Self::new(
            grid([40.0, 40.0], 10.0, [13, 13])?,
            snr,
            5.0,
            Noise::isotropic(169, 1.0)?,
        )
    }

    /// APP uses only the sensors within `gate` of some target; infinity means all of them.
    /// The default is `4 d0` or twice the sensors' spacing, whichever is more.
    pub fn with_gate(mut self, gate: f64) -> Result<Self, Error> {
        require(gate > 0.0, "gate", || {
            format!("must be positive, not {gate}")
        })?;
        self.gate = gate;
        Ok(self)
    }

    /// Bounds the error of the fast likelihood, in noise standard deviations (default 0.1).
    ///
    /// A far sensor sees a target at its predicted mean, not at each particle. A sensor counts
    /// as far only if that changes the target's signal there by at most `tolerance` for every
    /// particle. With 0, nothing is approximated.
    pub fn with_tolerance(mut self, tolerance: f64) -> Result<Self, Error> {
        error::not_negative("tolerance", &[tolerance])?;
        self.tolerance = tolerance;
        Ok(self)
    }

    /// Says which state components are `x` and `y`, if not 0 and 2.
    #[must_use]
    pub fn with_components(mut self, components: [usize; 2]) -> Self {
        self.components = components;
        self
    }
}

impl Sensor for Radar {
    fn expect_rows(&self, batch: &mut Batch) {
        let saturation = self.saturation_distance.powi(2);
        let (peak, positions) = (self.snr * saturation, self.index.positions());
        batch.sum(self.components, |channel| {
            let at = positions[channel];
            move |[x, y]| peak / at_least((x - at[0]).powi(2) + (y - at[1]).powi(2), saturation)
        });
    }

    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        Batch::expect(self, targets, readings);
    }

    /// The signal's slope at distance `r` is `2 snr d0² / r³`, and falls with `r`. So beyond some
    /// radius, a move by `reach` changes no signal by more than the tolerance.
    fn near(&self, state: &[f64], reach: f64, channels: &mut Vec<usize>) -> bool {
        if self.tolerance == 0.0 {
            return false;
        }
        let d0 = self.saturation_distance;
        let cubed = 2.0 * self.snr * d0 * d0 * reach / (self.tolerance * self.least_std);
        let radius = (reach + f64::from((cubed as f32).cbrt())).max(4.0 * d0);
        let centre = self.components.map(|component| state[component]);
        self.index.near(centre, radius, channels);
        true
    }

    fn peak(&self) -> Option<f64> {
        Some(self.snr)
    }

    fn gate(&self) -> Option<f64> {
        Some(self.gate)
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn observed(&self) -> Option<Vec<usize>> {
        Some(self.components.to_vec())
    }

    fn is_additive(&self) -> bool {
        true
    }

    fn locations(&self) -> Vec<[f64; 2]> {
        self.index.positions().to_vec()
    }
}

/// Points `spacing` apart from `origin`, `shape[0]` along x by `shape[1]` along y. x varies fastest.
pub fn grid(origin: [f64; 2], spacing: f64, shape: [usize; 2]) -> Result<Vec<[f64; 2]>, Error> {
    let count = shape[0].saturating_mul(shape[1]);
    limits::check("sensors", count, limits::SENSORS)?;
    error::positive("spacing", spacing)?;
    let point = |index: usize| {
        [
            origin[0] + spacing * (index % shape[0]) as f64,
            origin[1] + spacing * (index / shape[0]) as f64,
        ]
    };
    Ok((0..count).map(point).collect())
}

/// Moves each point by Gaussian noise of `std` along each axis, as setting Y2 does.
pub fn displace(positions: &mut [[f64; 2]], std: f64, seed: u64) -> Result<(), Error> {
    let noise = Noise::isotropic(2, std)?;
    let mut random = random(seed);
    positions
        .iter_mut()
        .for_each(|position| noise.perturb(position, &mut random));
    Ok(())
}
