//! AdamW (Loshchilov and Hutter, 2019) with gradient clipping and a running average of the weights.
//!
//! `tch` has Adam, but cannot save its state, which a resumed run needs.

/// A map's entries each see few updates, so they learn this much faster than the layers.
const MAP_BOOST: f32 = 5.0;
const BETAS: [f32; 2] = [0.9, 0.99];

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Optimiser {
    /// Running means of the gradient and of its square.
    pub first: Vec<f32>,
    pub second: Vec<f32>,
    /// The running average of the weights, which is what gets validated and shipped.
    pub average: Vec<f32>,
}

/// The settings of one update.
pub(crate) struct Update {
    /// Its number, from 1.
    pub number: u64,
    pub rate: f64,
    pub decay: f64,
    /// How many leading values belong to a map.
    pub map_size: usize,
}

/// The share of the peak learning rate at `progress` from 0 to 1: a warm-up, then a cosine.
pub(crate) fn schedule(progress: f64, update: u64) -> f64 {
    let warm = (update as f64 / 200.0).max(progress * 20.0).min(1.0);
    warm * (0.01 + 0.495 * (1.0 + (std::f64::consts::PI * progress.min(1.0)).cos()))
}

pub(crate) fn length(gradient: &[f32]) -> f64 {
    gradient
        .chunks(64)
        .map(|chunk| f64::from(chunk.iter().map(|value| value * value).sum::<f32>()))
        .sum::<f64>()
        .sqrt()
}

impl Optimiser {
    pub fn new(values: &[f32]) -> Self {
        Self {
            first: vec![0.0; values.len()],
            second: vec![0.0; values.len()],
            average: values.to_vec(),
        }
    }

    /// Takes one step. If the gradient is not finite, changes nothing and returns `false`.
    pub fn step(&mut self, values: &mut [f32], gradient: &[f32], update: &Update) -> bool {
        let length = length(gradient);
        if !length.is_finite() {
            return false;
        }
        let (clip, number) = (1.0 / length.max(1.0) as f32, update.number as f32);
        let unbiased = (1.0 - BETAS[1].powf(number)).sqrt() / (1.0 - BETAS[0].powf(number));
        let forgetting = (9.0 / (9.0 + number)).max(0.002);
        for (part, boost) in [
            (0..update.map_size, MAP_BOOST),
            (update.map_size..values.len(), 1.0),
        ] {
            let (rate, kept) = (
                update.rate as f32 * boost * unbiased,
                1.0 - (update.rate * update.decay) as f32,
            );
            let moments = self.first[part.clone()]
                .iter_mut()
                .zip(&mut self.second[part.clone()]);
            let weights = values[part.clone()]
                .iter_mut()
                .zip(&mut self.average[part.clone()]);
            for (((first, second), (value, average)), gradient) in
                moments.zip(weights).zip(&gradient[part])
            {
                // The tiny terms keep unused entries out of the slow subnormal range.
                let gradient = gradient * clip + 1e-18;
                *first += (1.0 - BETAS[0]) * (gradient - *first);
                *second += (1.0 - BETAS[1]) * (gradient * gradient + 1e-16 - *second);
                *value = *value * kept - rate * *first / second.sqrt();
                *average += forgetting * (*value - *average);
            }
        }
        true
    }
}
