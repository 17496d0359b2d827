use lf_models::likelihood::{Likelihood, Linearisation};
use lf_models::{Model, Reading};
use lf_simd::dense;

use crate::Estimate;
use crate::alarm::{Alarm, Outlook};
use crate::terrain::{Terrain, widest};

/// How a track looks, judged without the truth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Health {
    /// The readings agree with the estimate.
    Tracking,
    /// The readings have disagreed with the estimate for several frames. A target is lost, or the
    /// model is wrong.
    Inconsistent,
    /// The readings have stopped saying where some target is, as when it leaves the field.
    Uninformed,
}

/// Watches a [`Filter`](crate::Filter)'s frames and estimates, and says when a track looks lost.
///
/// An [`Engine`](crate::Engine) judges its tracks in the same way, and searches for them too.
#[derive(Debug, Clone)]
pub struct Monitor {
    model: Model,
    spacing: f64,
    likelihood: Likelihood,
    linearisation: Linearisation,
    readings: Vec<Reading>,
    covariances: Vec<f64>,
    alarm: Alarm,
}

impl Monitor {
    /// A monitor for a filter that assumes `model`.
    pub fn new(model: &Model) -> Self {
        Self {
            model: model.clone(),
            spacing: Terrain::of(model).spacing,
            likelihood: Likelihood::new(model, 1),
            linearisation: Linearisation::new(model, 1),
            readings: Vec::new(),
            covariances: Vec::new(),
            alarm: Alarm::default(),
        }
    }

    /// Takes in a frame and the estimate that followed it.
    pub fn observe(&mut self, frame: &[f32], estimate: &Estimate) -> Health {
        let (size, channels) = (self.model.state_size(), self.model.frame_size());
        self.readings.clear();
        self.readings
            .extend(Reading::of_frame(&frame[..frame.len().min(channels)]));
        dense::zeros(&mut self.covariances, estimate.std().len() * size);
        for (row, std) in estimate.std().iter().enumerate() {
            self.covariances[row * size + row % size] = std * std;
        }
        self.likelihood
            .prepare(&self.readings, estimate.states(), false, |_| ());
        self.linearisation
            .fit(&mut self.likelihood, &self.covariances, false);
        let each = self.covariances.chunks_exact(size * size);
        let share = self.readings.len() as f64 / channels as f64;
        let outlook = Outlook {
            likelihood: &self.likelihood,
            linearisation: &self.linearisation,
            targets: each.len(),
            variance: each.map(|own| widest(&self.model, own)).fold(0.0, f64::max),
            field: self
                .model
                .sensor()
                .is_additive()
                .then_some((self.spacing, share)),
        };
        self.alarm.observe(&outlook, |_| (true, true));
        self.alarm.health
    }
}
