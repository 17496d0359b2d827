//! The moments of states and errors on each stretch, from which landmarks follow in closed form.

use lf_infer::definition::{Atlas, Landmark, MOST_AXES, MOST_SEEN};
use lf_simd::dense;

use crate::folds::{FOLDS, Folds};
use crate::scales::{Scales, length};
use crate::settings::Settings;
use crate::stretches::stretches;
use crate::survey::{Sample, Survey};
use crate::view::View;

/// A sample counts half at this many typical errors, and soon not at all: its track was lost.
const LOST: f64 = 5.0;
/// A stretch with less than this many frames' worth of samples gets no landmark.
const LEAST_WEIGHT: f64 = 0.05;

/// Sums of `y yᵀ`, for `y` made of 1, a state and its error.
pub(crate) struct Ledger<'a> {
    pub view: &'a View,
    pub folds: &'a Folds,
    pub scales: Scales,
    stretch_of: Vec<usize>,
    /// The recorded sums and the replayed ones: for each fold and then for all, stretch by stretch.
    sums: [Vec<Vec<f64>>; 2],
    replays: usize,
}

impl<'a> Ledger<'a> {
    /// Enters the `recorded` samples, and expects `replays` of each run.
    pub fn new(survey: &'a Survey, folds: &'a Folds, recorded: &[Sample], replays: usize) -> Self {
        let view = &survey.view;
        let scales = Scales::new(recorded, &survey.marks, view);
        let stretch_of = stretches(&survey.marks, view, &scales);
        let count = stretch_of.iter().max().map_or(0, |last| last + 1);
        let zeros = vec![vec![0.0; count * (1 + view.seen() + view.axes).pow(2)]; FOLDS + 1];
        let mut ledger = Self {
            view,
            folds,
            scales,
            stretch_of,
            sums: [zeros.clone(), zeros],
            replays,
        };
        ledger.enter(0, recorded, 1.0);
        ledger
    }

    pub fn add_replay(&mut self, samples: &[Sample]) {
        self.enter(1, samples, 1.0 / self.replays as f64);
    }

    fn width(&self) -> usize {
        1 + self.view.seen() + self.view.axes
    }

    fn enter(&mut self, source: usize, samples: &[Sample], weight: f64) {
        let (seen, width) = (self.view.seen(), self.width());
        let row = &mut [1.0; 1 + MOST_SEEN + MOST_AXES][..width];
        for sample in samples {
            row[1..=seen].copy_from_slice(&sample.state[..seen]);
            row[1 + seen..].copy_from_slice(&sample.error[..self.view.axes]);
            let weight =
                weight / (1.0 + (length(&sample.error) / (LOST * self.scales.error)).powi(4));
            for fold in [self.folds.seats[sample.mark].fold, FOLDS] {
                let sums =
                    &mut self.sums[source][fold][self.stretch_of[sample.mark] * width * width..];
                for (sums, value) in sums.chunks_exact_mut(width).zip(&*row) {
                    dense::add_scaled(sums, weight * value, row);
                }
            }
        }
    }

    /// The atlas that knows nothing of one fold.
    pub fn atlas_without(&self, fold: usize, settings: &Settings) -> Atlas {
        let values = self.values(&self.landmarks(Some(fold), settings));
        Atlas::new(self.view.seen(), self.view.axes, &values)
    }

    /// An atlas of `landmarks`, as it is stored.
    pub fn values(&self, landmarks: &[Landmark]) -> Vec<f32> {
        let spreads = self.scales.spreads.iter().map(|spread| *spread as f32);
        spreads
            .chain(landmarks.iter().flat_map(Landmark::values))
            .collect()
    }

    /// The landmarks of all folds, but for any that is `held_out`.
    pub fn landmarks(&self, held_out: Option<usize>, settings: &Settings) -> Vec<Landmark> {
        let recorded = if self.replays == 0 {
            1.0
        } else {
            settings.recorded
        };
        let mut sums = vec![0.0; self.sums[0][FOLDS].len()];
        for (source, share) in self.sums.iter().zip([recorded, 1.0 - recorded]) {
            dense::add_scaled(&mut sums, share, &source[FOLDS]);
            for fold in held_out.map_or(0..0, |fold| self.folds.hidden_with(fold)) {
                dense::add_scaled(&mut sums, -share, &source[fold]);
            }
        }
        let stretches = sums
            .chunks_exact(self.width().pow(2))
            .filter(|sums| sums[0] > LEAST_WEIGHT);
        let (weights, mut landmarks): (Vec<f64>, Vec<_>) = stretches
            .map(|sums| (sums[0], self.landmark(sums, settings)))
            .unzip();

        // A typical landmark is as likely as no route at all at `reach` deviations from its centre.
        let logarithms = weights
            .iter()
            .zip(&landmarks)
            .map(|(weight, own)| weight * own.height.ln());
        let typical = logarithms.sum::<f64>() / weights.iter().sum::<f64>();
        let scale = (0.5 * settings.reach.powi(2) - typical).exp();
        landmarks.iter_mut().for_each(|own| own.height *= scale);
        landmarks.retain(|own| own.values().all(f32::is_finite));
        landmarks
    }

    fn landmark(&self, sums: &[f64], settings: &Settings) -> Landmark {
        let (seen, width, size) = (self.view.seen(), self.width(), self.width() - 1);
        let mut mean: Vec<f64> = sums[1..width].iter().map(|sum| sum / sums[0]).collect();
        let covariance = |at: usize| {
            let (row, column) = (at / size, at % size);
            sums[(row + 1) * width + column + 1] / sums[0] - mean[row] * mean[column]
        };
        let mut factor: Vec<f64> = (0..size * size).map(covariance).collect();

        // Another pass may lie beside these or go at another pace, which changes the state alone.
        // It may also have another error, which moves the state the opposite way.
        let slack = self
            .scales
            .per_component(self.view, settings.width, settings.pace);
        (0..seen).for_each(|at| factor[at * (size + 1)] += slack[at].powi(2));
        let noise = (settings.noise * self.scales.error).powi(2);
        for (position, error) in (seen..size).enumerate() {
            factor[position * (size + 1)] += noise;
            factor[error * (size + 1)] += noise;
            factor[error * size + position] -= noise;
            factor[position * size + error] -= noise;
        }
        dense::cholesky(&mut factor, size);

        for (mean, row) in mean
            .iter_mut()
            .zip(factor.chunks_exact_mut(size))
            .skip(seen)
        {
            *mean *= settings.gain;
            row[..seen]
                .iter_mut()
                .for_each(|slope| *slope *= settings.gain);
            row[seen..]
                .iter_mut()
                .for_each(|scatter| *scatter *= settings.widening);
        }
        let volume: f64 = (0..seen).map(|at| factor[at * (size + 1)]).product();
        Landmark {
            // The root keeps a long wait in one place from drowning the routes past it.
            height: sums[0].sqrt() / volume,
            mean,
            factor,
        }
    }
}
