//! How far to trust the recordings. Held-out data chooses these for each site.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Settings {
    /// How many deviations from a landmark the correction is half gone.
    pub reach: f64,
    /// How far passes lie beside each other, in typical errors.
    pub width: f64,
    /// How much their velocities differ, in typical speeds.
    pub pace: f64,
    /// Further error that any pass may have, in typical errors.
    pub noise: f64,
    /// The weight of the recordings themselves, against their replays.
    pub recorded: f64,
    /// The share of the expected error that is corrected.
    pub gain: f64,
    /// The factor on each landmark's scatter that makes the deviations honest.
    pub widening: f64,
}

/// One setting, and the values to try for it.
type Dial = (fn(&mut Settings) -> &mut f64, &'static [f64]);

impl Settings {
    pub const FIRST: Self = Self {
        reach: 4.0,
        width: 0.15,
        pace: 0.1,
        noise: 0.1,
        recorded: 0.3,
        gain: 1.0,
        widening: 1.0,
    };

    pub const DIALS: [Dial; 6] = [
        (|own| &mut own.width, &[0.05, 0.15, 0.4, 1.0, 2.5]),
        (|own| &mut own.reach, &[2.5, 3.0, 3.5, 4.0, 4.5]),
        (|own| &mut own.pace, &[0.04, 0.1, 0.3, 1.0]),
        (|own| &mut own.recorded, &[0.1, 0.3, 0.6, 0.9]),
        (|own| &mut own.noise, &[0.1, 0.3, 0.6]),
        (|own| &mut own.gain, &[0.5, 0.7, 0.85, 1.0]),
    ];
}
