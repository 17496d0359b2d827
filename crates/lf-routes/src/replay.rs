//! Recorded runs played again along their true routes, with residuals from elsewhere.
//!
//! A few laps show only a few of the ways in which the filter can be off at each place. Residuals
//! are borrowed in long stretches, so they keep their tails and their ties across time and sensors.

use lf_filters::Belief;
use lf_io::SiteRun;
use lf_models::{Random, Reading, Scenario};
use rand::RngExt;

use crate::Error;
use crate::pairing::Pairing;

/// The size of a replay's residuals against the recorded ones.
const LOUDNESS: std::ops::Range<f64> = 0.8..1.3;

/// A run with the residuals of its readings at the truth.
pub(crate) struct Recording {
    pub run: SiteRun,
    /// For each reading in order; NaN where there is no truth.
    residuals: Vec<f64>,
    /// For each channel, the frames and values of its known residuals.
    series: Vec<Vec<(usize, f64)>>,
}

impl Recording {
    /// `smoothed` supplies what the truth lacks, such as velocities.
    pub fn new(run: SiteRun, smoothed: &[Belief], scenario: &Scenario) -> Result<Self, Error> {
        let (model, lag) = (scenario.model(), scenario.reporting().lag);
        let mut pairing = Pairing::new(model, &run, model.positions().len());
        let (mut residuals, mut series) = (Vec::new(), vec![Vec::new(); model.frame_size()]);
        for (frame, belief) in smoothed.iter().enumerate() {
            let states = pairing.true_states(run.times()[frame] - lag, belief)?;
            for reading in run.frame(frame) {
                let residual = states.map_or(f64::NAN, |states| model.residual(reading, states));
                residuals.push(residual);
                if residual.is_finite() {
                    series[reading.channel].push((frame, residual));
                }
            }
        }
        Ok(Self {
            run,
            residuals,
            series,
        })
    }

    /// The same frames and sensors. Each residual is a blend of its own, which knows the place, and
    /// the one that the same sensor had in `donor`, counting from a random frame.
    pub fn replay(&self, donor: &Self, scenario: &Scenario, random: &mut Random) -> SiteRun {
        let own: f64 = random.random();
        let sign = if random.random() { 1.0 } else { -1.0 };
        let borrowed =
            sign * (random.random_range(LOUDNESS).powi(2).max(own * own) - own * own).sqrt();
        let offset = random.random_range(0..donor.run.len());
        let mut residuals = self.residuals.iter();
        rewritten(&self.run, scenario, |frame, reading| {
            let residual = residuals.next().filter(|residual| residual.is_finite());
            let other = donor.residual_near(reading.channel, offset + frame);
            match residual.zip(other) {
                Some((residual, other)) => {
                    reading.value + (own - 1.0) * residual + borrowed * other
                }
                None => reading.value,
            }
        })
    }

    /// Frames past the end count back and forth, so that the residuals never jump.
    fn residual_near(&self, channel: usize, frame: usize) -> Option<f64> {
        let (series, frames) = (&self.series[channel], self.run.len());
        let frame = frame % (2 * frames);
        let frame = frame.min(2 * frames - 1 - frame);
        let next = series.partition_point(|(own, _)| *own < frame);
        series.get(next).or(series.last()).map(|(_, value)| *value)
    }
}

/// `run` with the values that `value` gives for each frame and reading. It keeps its start only if
/// that is how the tracker learns of several targets.
pub(crate) fn rewritten(
    run: &SiteRun,
    scenario: &Scenario,
    mut value: impl FnMut(usize, &Reading) -> f64,
) -> SiteRun {
    let mut copy = match scenario.model().motion().step_length() {
        _ if scenario.follows_time() => SiteRun::timed(run.name()),
        length => SiteRun::stepped(run.name(), length.unwrap_or(1.0)),
    };
    let mut readings = Vec::new();
    for (frame, &time) in run.times().iter().enumerate() {
        run.frame(frame).clone_into(&mut readings);
        for reading in &mut readings {
            reading.value = value(frame, reading);
        }
        copy.push(time, &readings);
    }
    if let Some(start) = run.start().filter(|start| start.targets() > 1) {
        copy = copy.with_start(start.clone());
    }
    match run.truth() {
        Some(truth) => copy.with_truth(truth.clone()),
        None => copy,
    }
}
