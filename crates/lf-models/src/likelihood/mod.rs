//! The likelihood of one frame, as the filters need it: for whole rows of particles at once.
//!
//! This is the seam between `lf-models` and `lf-filters`, and may change in any release.
//!
//! Everything is relative to the *anchors*, the targets' predicted means. A *group* of targets is
//! placed at its particles while all others stay at their anchors: one target gives APP's `b_j`,
//! and all of them give the joint likelihood.

mod general;
mod index;
mod linear;
mod radar;

use lf_simd::{Rows, padded};

use crate::Model;
pub(crate) use index::SensorIndex;
pub use linear::{Linearisation, Quadratic};
pub(crate) use radar::RadarEvaluator;

/// A reading this many standard deviations from any that the targets could give is suspect.
const SUSPECT: f32 = 6.0;
/// How many of their own standard deviations targets could be from their anchors.
const REACH: f64 = 4.0;

/// A frame's readings less those expected at the anchors, in noise standard deviations.
#[derive(Debug, Clone)]
pub struct Residuals {
    /// The residuals; 0 for a channel that is not used.
    values: Vec<f32>,
    /// The weight on each squared residual; 0 for a channel that is not used.
    precisions: Vec<f32>,
}

/// The part of a [`Likelihood`] that depends on the kind of sensor.
pub trait Evaluator: Send {
    /// Fixes the anchors, and writes the frame's residuals there. Missed readings give NaN.
    fn anchor(&mut self, anchors: &[f64], frame: &[f32], residuals: &mut [f32]);

    /// How far a channel's residual could move if the targets moved by `reach` in each component,
    /// and a residual that no position of the targets explains.
    fn slack(&mut self, channel: usize, reach: &[f64]) -> (f32, f32);

    /// Applies the gate, if `gated`, and makes the channels in use independent.
    fn select(&mut self, residuals: &mut Residuals, gated: bool);

    /// Adds the log-likelihood of `group` at its particles to `out`, up to a constant.
    fn add(&mut self, group: &[usize], particles: &Rows, residuals: &Residuals, out: &mut [f32]);

    /// Lists the channels that notice `target` moving up to `reach` from its anchor.
    fn channels(&mut self, target: usize, reach: f64, out: &mut Vec<u32>);

    /// Writes how those channels change when `target`'s observed components move by `offset`.
    fn change(&mut self, target: usize, offset: &[f64], channels: &[u32], out: &mut [f64]);
}

/// The likelihood of the current frame.
pub struct Likelihood {
    evaluator: Box<dyn Evaluator>,
    residuals: Residuals,
    suspect: Vec<bool>,
    reach: Vec<f64>,
}

impl Likelihood {
    /// The likelihood of `model` for `targets` targets.
    pub fn new(model: &Model, targets: usize) -> Self {
        let (size, channels) = (model.state_size(), model.frame_size());
        let general = || Box::new(general::General::new(model.clone(), targets)) as _;
        Self {
            evaluator: model
                .sensor()
                .evaluator(targets, size)
                .unwrap_or_else(general),
            residuals: Residuals {
                values: vec![0.0; padded(channels)],
                precisions: vec![0.0; padded(channels)],
            },
            suspect: vec![false; channels],
            reach: vec![0.0; targets * size],
        }
    }

    /// Takes a new frame, with each target's predicted mean and standard deviation. Returns the
    /// number of wild readings, which count as missed.
    ///
    /// A suspect reading is believed when its channel was suspect in the last frame too, since
    /// then it is the track that is wrong. An impossible reading is never believed.
    pub fn prepare(&mut self, frame: &[f32], anchors: &[f64], std: &[f64], gated: bool) -> usize {
        let Residuals { values, precisions } = &mut self.residuals;
        self.evaluator.anchor(anchors, frame, values);
        self.reach
            .iter_mut()
            .zip(std)
            .for_each(|(reach, std)| *reach = REACH * std);
        precisions[..frame.len()].fill(1.0);
        let mut wild = 0;
        for (channel, (value, suspect)) in values.iter_mut().zip(&mut self.suspect).enumerate() {
            if value.abs() <= SUSPECT {
                *suspect = false;
                continue;
            }
            let mut usable = false;
            if !value.is_nan() {
                let (slack, impossible) = self.evaluator.slack(channel, &self.reach);
                let before = std::mem::replace(suspect, value.abs() > SUSPECT + slack);
                usable = (before || !*suspect) && value.abs() <= (SUSPECT + impossible).min(1e12);
                wild += usize::from(!usable);
            }
            if !usable {
                (*value, precisions[channel]) = (0.0, 0.0);
            }
        }
        self.evaluator.select(&mut self.residuals, gated);
        wild
    }

    /// Moves the anchors of the prepared `frame`, keeping the same readings in use.
    pub fn move_anchors(&mut self, frame: &[f32], anchors: &[f64]) {
        let Residuals { values, precisions } = &mut self.residuals;
        self.evaluator.anchor(anchors, frame, values);
        values
            .iter_mut()
            .zip(precisions)
            .filter(|(_, precision)| **precision == 0.0)
            .for_each(|(value, _)| *value = 0.0);
        self.evaluator.select(&mut self.residuals, false);
    }

    /// Adds the log-likelihood of `group` at its particles to the padded row `out`.
    ///
    /// `particles` has a row for each component of each target. The constant left out is the same
    /// for all particles of one call, but not between calls.
    pub fn add(&mut self, group: &[usize], particles: &Rows, out: &mut [f32]) {
        self.evaluator.add(group, particles, &self.residuals, out);
    }
}
