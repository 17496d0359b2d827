use crate::Error;
use crate::error::{self, require};

/// What a sensor's readings measure, which says what units a file may give them in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// A length, in metres.
    Metres,
    /// An angle, in radians.
    Radians,
    /// An angle, in degrees.
    Degrees,
    /// Anything else.
    Other,
}

impl Quantity {
    /// The size of the unit with this lower-case symbol, such as `mm` or `deg`, if it is one of
    /// this quantity.
    pub fn size_of(self, unit: &str) -> Option<f64> {
        Some(match (self, unit) {
            (Self::Metres, "m") | (Self::Radians, "rad") | (Self::Degrees, "deg" | "°") => 1.0,
            (Self::Metres, "dm") => 0.1,
            (Self::Metres, "cm") => 0.01,
            (Self::Metres, "mm") => 0.001,
            (Self::Metres, "km") => 1_000.0,
            (Self::Metres, "ft") => 0.3048,
            (Self::Metres, "in") => 0.0254,
            (Self::Radians, "deg" | "°") => 1f64.to_radians(),
            (Self::Degrees, "rad") => 1f64.to_degrees(),
            _ => return None,
        })
    }
}

/// Neighbouring channels that come from sensors of one kind, and how a log holds their readings.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SensorGroup {
    /// The number of channels.
    pub channels: usize,
    /// The values that mean no reading, as the log has them.
    pub missing: Vec<f64>,
    /// What the readings measure.
    pub quantity: Quantity,
    /// The size of the log's unit in the model's, such as 0.001 for millimetres.
    pub unit: f64,
    /// For time differences, the channel of this group that simulated readings are taken against.
    pub reference: Option<usize>,
    /// Whether the channels are parts of one reading, as are a fix's `x` and `y`.
    pub together: bool,
    /// The seconds over which simulated noise is correlated; 0 for white noise.
    pub noise_memory: f64,
}

impl SensorGroup {
    /// `channels` separate sensors, whose readings a log holds as they are.
    pub fn new(channels: usize) -> Self {
        Self {
            channels,
            missing: Vec::new(),
            quantity: Quantity::Other,
            unit: 1.0,
            reference: None,
            together: false,
            noise_memory: 0.0,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        error::positive("unit", self.unit)?;
        error::not_negative("noise_memory", &[self.noise_memory])?;
        let is_inside = self.reference.is_none_or(|at| at < self.channels);
        require(is_inside, "reference", || {
            format!("must be one of the {} sensors", self.channels)
        })
    }

    #[inline]
    pub(crate) fn decode(&self, raw: f64) -> Option<f64> {
        // An array in single precision holds a code such as -999.9 only roughly.
        let is_code = |&code: &f64| raw == code || raw == f64::from(code as f32);
        (!raw.is_nan() && !self.missing.iter().any(is_code)).then_some(raw * self.unit)
    }
}
