use crate::{Error, Noise, Sensor, Targets, error};

/// Received signal strength: `power_at_1m − 10 · exponent · log10(distance)`, in dB.
///
/// Distance is in three dimensions, and never taken as less than 10 cm. The powers of several
/// targets add up in linear units.
#[derive(Debug, Clone)]
pub struct PathLoss {
    receivers: Vec<[f64; 3]>,
    target_height: f64,
    power_at_1m: f64,
    exponent: f64,
    noise: Noise,
    components: [usize; 2],
}

const NEAREST: f64 = 0.1;

impl PathLoss {
    /// Receivers at `x, y, z`, which hear targets that move in the plane `z = target_height`.
    pub fn new(
        receivers: Vec<[f64; 3]>,
        target_height: f64,
        power_at_1m: f64,
        exponent: f64,
        noise: Noise,
    ) -> Result<Self, Error> {
        error::finite("positions", receivers.as_flattened())?;
        error::finite("target_height", [&target_height])?;
        error::finite("power_at_1m", [&power_at_1m])?;
        error::require(exponent > 0.0 && exponent <= 10.0, "exponent", || {
            format!("must be above 0 and at most 10, not {exponent}")
        })?;
        error::length("sensor noise", noise.size(), receivers.len())?;
        Ok(Self {
            receivers,
            target_height,
            power_at_1m,
            exponent,
            noise,
            components: [0, 2],
        })
    }

    /// Says which state components are `x` and `y`, if not 0 and 2.
    #[must_use]
    pub fn with_components(mut self, components: [usize; 2]) -> Self {
        self.components = components;
        self
    }
}

impl Sensor for PathLoss {
    fn expect(&self, mut targets: Targets, readings: &mut [f64]) {
        let [x, y] = self.components;
        let squared = |state: &[f64], at: &[f64; 3]| {
            let sum = (state[x] - at[0]).powi(2)
                + (state[y] - at[1]).powi(2)
                + (self.target_height - at[2]).powi(2);
            sum.max(NEAREST * NEAREST)
        };
        // One target needs no detour through linear units, which doubles the cost.
        let only = if targets.len() == 1 {
            targets.next()
        } else {
            None
        };
        for (reading, at) in readings.iter_mut().zip(&self.receivers) {
            let log_gain = match only {
                Some(state) => -0.5 * self.exponent * squared(state, at).ln(),
                None => targets
                    .clone()
                    .map(|state| squared(state, at).powf(-0.5 * self.exponent))
                    .sum::<f64>()
                    .ln(),
            };
            *reading = self.power_at_1m + 10.0 * std::f64::consts::LOG10_E * log_gain;
        }
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn observed(&self) -> Option<Vec<usize>> {
        Some(self.components.to_vec())
    }

    fn locations(&self) -> Vec<[f64; 2]> {
        self.receivers.iter().map(|at| [at[0], at[1]]).collect()
    }
}
