//! How finely a field must be searched, found by asking the sensor.

use super::signal::Signal;
use crate::Error;

/// Neighbouring points' signals may differ by this share of their energy. A target between them
/// then loses only a few hundredths of its own.
const CHANGE: f64 = 0.12;
const PROBES: usize = 64;

/// For each axis of `area`, the longest step over which a typical target's signal changes little.
pub(super) fn resolution(
    signal: &Signal,
    area: &[[f64; 2]],
    typical: &[f64],
) -> Result<Vec<f64>, Error> {
    let probes = probes(signal, area, typical);
    if probes.is_empty() {
        return Err(Error::Unfit(
            "no sensor hears a target in the area, so none can be found there".into(),
        ));
    }
    let along = |(&component, [low, high]): (&usize, &[f64; 2])| {
        let is_fine = |step: f64| {
            let fine = |probe: &&Probe| probe.change(signal, component, step) <= CHANGE;
            2 * probes.iter().filter(fine).count() >= probes.len()
        };
        let (mut fine, mut coarse) = ((high - low) * 1e-6, high - low);
        for _ in 0..9 {
            let middle = (fine * coarse).sqrt();
            *(if is_fine(middle) {
                &mut fine
            } else {
                &mut coarse
            }) = middle;
        }
        fine
    };
    let axes = signal.model.positions().iter().zip(area);
    Ok(axes.map(along).collect())
}

struct Probe {
    state: Vec<f64>,
    channels: Vec<usize>,
    signal: Vec<f64>,
    energy: f64,
}

impl Probe {
    /// The squared change of the signal over `step`, as a share of its energy.
    fn change(&self, signal: &Signal, component: usize, step: f64) -> f64 {
        let (mut state, mut moved) = (self.state.clone(), self.signal.clone());
        state[component] += step;
        signal.of_rows(&self.channels, &state, &mut moved);
        let squares = moved.iter().zip(&self.signal).map(|(a, b)| (a - b).powi(2));
        squares.sum::<f64>() / self.energy
    }
}

/// Evenly scattered targets that some sensor hears.
fn probes(signal: &Signal, area: &[[f64; 2]], typical: &[f64]) -> Vec<Probe> {
    let probe = |index: usize| {
        let mut state = typical.to_vec();
        let axes = signal.model.positions().iter().zip(area);
        // Multiples of irrational numbers never fall in step with a grid of sensors.
        for ((&component, [low, high]), prime) in axes.zip([2f64, 3.0, 5.0]) {
            state[component] = low + (high - low) * (index as f64 * prime.sqrt()).fract();
        }
        let channels = signal.near(&state, 0.0);
        let mut heard = vec![0.0; channels.len()];
        signal.of_rows(&channels, &state, &mut heard);
        let energy: f64 = heard.iter().map(|value| value * value).sum();
        (energy > 1e-3).then_some(Probe {
            state,
            channels,
            signal: heard,
            energy,
        })
    };
    (1..=64 * PROBES).filter_map(probe).take(PROBES).collect()
}
