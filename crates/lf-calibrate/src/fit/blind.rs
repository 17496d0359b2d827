//! Evidence from runs without truth, by the prediction-error method.
//!
//! A Gaussian belief follows the run, and carries its own derivative `S` by the parameters
//! (Friedland's separate-bias filter). A reading's innovation then falls by `J + H S` for each
//! unit of the parameters, where `J` and `H` are the sensor's slopes by parameter and by state.
//! Regressing innovations on that integrates the track out. The slopes depend on earlier readings
//! only, so this lacks the bias that comes of fitting tracks and parameters together.

use lf_filters::{Belief, Dynamics};
use lf_io::SiteRun;
use lf_models::Reading;
use lf_models::nalgebra::{DMatrix, DVectorView};

use super::evidence::Evidence;
use super::follower::{Follower, Update};
use super::pass::{Harvest, Pass};
use super::probe::Probe;
use super::statistics::{FIT_DOF, mean, weight};
use crate::error::Result;
use crate::folds::Piece;

/// Readings that give no evidence after a start from the tracker, whose belief has the bias that
/// is to be found.
const SETTLING: usize = 30;
/// An innovation of more deviations than this is a surprise.
const SURPRISE: f64 = 4.0;
/// Slopes are differences across this many deviations of the belief.
const REACH: f64 = 1.5;
/// How much more the bend of a formula counts as noise than its variance alone says.
const BEND_WEIGHT: f64 = 4.0;

/// A reading that went into an update.
struct Used {
    reading: Reading,
    miss: f64,
    weight: f64,
}

struct Gatherer<'a> {
    pass: &'a Pass<'a>,
    probe: Probe<'a>,
    follower: Follower,
    /// Readings until the evidence counts.
    settling: usize,
    /// The recent share of surprises.
    trouble: f64,
    /// The one redundancy of all readings: they share a track, so cannot be weighed apart.
    redundancy: f64,
    /// The tracker's deviations. Slopes are taken across no more, or a belief that is too wide
    /// would see only bends, learn nothing, and widen further.
    reach: Vec<f64>,
    near: Vec<Reading>,
    used: Vec<Used>,
    /// The slopes of the used readings, one after another.
    slopes: Vec<f64>,
}

pub(super) fn gather(
    pass: &Pass,
    run: &SiteRun,
    guide: &[Belief],
    pieces: &[Piece],
    harvest: &mut Harvest,
) -> Result<()> {
    let mut dynamics = Dynamics::new(pass.model());
    let mut own = Gatherer {
        pass,
        probe: pass.probe(),
        follower: Follower::new(pass.model(), pass.layout.len()),
        settling: 0,
        trouble: 0.0,
        redundancy: mean(pass.errors.redundancy.iter().copied()),
        reach: Vec::new(),
        near: Vec::new(),
        used: Vec::new(),
        slopes: Vec::new(),
    };
    if let Some(start) = run.start() {
        own.follower.begin_at(start);
    }
    for piece in pieces {
        for frame in piece.frames.clone() {
            if frame > 0 || !run.start().is_some_and(|start| start.is_observed()) {
                own.follower.predict(&mut dynamics, run.interval(frame))?;
            }
            if own.trouble > 0.6 || !own.follower.can_follow(&guide[frame]) {
                own.follower.begin_near(&guide[frame]);
                (own.settling, own.trouble) = (SETTLING, 0.0);
            } else if guide[frame].targets() > 0 {
                own.reach.clear();
                own.reach.extend(guide[frame].std());
                own.observe(run, frame, piece.fold, harvest);
            }
        }
        own.follower.flush(&mut harvest.folds[piece.fold]);
    }
    Ok(())
}

impl Gatherer<'_> {
    fn observe(&mut self, run: &SiteRun, frame: usize, fold: usize, harvest: &mut Harvest) {
        self.keep_near(run.frame(frame));
        if self.near.is_empty() {
            return;
        }
        // The place before the update, which owes nothing to these readings' errors.
        harvest.visit(self.pass.model(), self.follower.states(), fold);
        let counts = self.settling == 0;
        self.settling = self.settling.saturating_sub(self.near.len());
        let share = f64::from(counts) / self.redundancy;
        let mut update = self.follower.open_update();
        self.weigh(
            &mut update,
            share,
            [&mut harvest.folds[fold], &mut harvest.direct],
        );
        self.anchor(run, frame, &mut update);
        let Some((step, covariance)) =
            self.follower
                .update(&update, share, &mut harvest.folds[fold])
        else {
            return self.trouble = 1.0;
        };

        for (used, slopes) in self.used.iter().zip(self.slopes.chunks(step.len())) {
            // The update has taken up part of each error. What is left is scaled back up.
            let taken = used.weight * spread(&covariance, slopes);
            let moved: f64 = slopes.iter().zip(&step).map(|(a, b)| a * b).sum();
            let miss = (used.miss - moved) / (1.0 - taken).max(1e-3).sqrt();
            harvest.misses.push(&used.reading, miss);
        }
    }

    /// Leaves out the sensors that are far from every target, if there is such a thing.
    fn keep_near(&mut self, readings: &[Reading]) {
        let (model, mut channels) = (self.pass.model(), Vec::new());
        let sensor = model.sensor();
        let mut states = self.follower.states().chunks(model.state_size());
        let is_local = sensor.is_additive() && states.all(|at| sensor.near(at, 0.0, &mut channels));
        channels.sort_unstable();
        let is_near =
            |reading: &&Reading| !is_local || channels.binary_search(&reading.channel).is_ok();
        self.near.clear();
        self.near.extend(readings.iter().filter(is_near));
    }

    /// Adds each reading to `update`, and the `share` of its direct part to `evidence`.
    fn weigh(&mut self, update: &mut Update, share: f64, mut evidence: [&mut Evidence; 2]) {
        let (follower, probe) = (&mut self.follower, &mut self.probe);
        let covariance = follower.observed_covariance();
        let step = |index| (REACH * follower.deviation(index).min(self.reach[index])).max(1e-4);
        probe.measure(&self.near, follower.states(), step);
        self.used.clear();
        self.slopes.clear();
        for (index, &reading) in self.near.iter().enumerate() {
            if !probe.choose(index, &reading) {
                continue;
            }
            // The mean and variance of a parabola over the belief.
            let bends = probe.bends.iter().map(|bend| bend / (REACH * REACH));
            let miss = probe.miss - 0.5 * bends.clone().sum::<f64>();
            let bending = 0.5 * bends.map(|bend| bend * bend).sum::<f64>();
            let noise = self.pass.errors.scale[reading.channel].powi(2) + BEND_WEIGHT * bending;
            let squared = miss * miss / (noise + spread(&covariance, &probe.slopes));
            self.trouble += 0.02 * (f64::from(squared > SURPRISE * SURPRISE) - self.trouble);
            let weight = weight(squared, FIT_DOF) / noise;
            follower.add_reading(update, &probe.slopes, &probe.row, miss, weight);
            for evidence in &mut evidence {
                evidence.add_reading(&probe.row, miss, share * weight);
            }
            self.slopes.extend(&probe.slopes);
            self.used.push(Used {
                reading,
                miss,
                weight,
            });
        }
    }

    /// Holds the belief to a truth that gives only part of what the sensors depend on.
    fn anchor(&mut self, run: &SiteRun, frame: usize, update: &mut Update) {
        let (model, mut positions) = (self.pass.model(), Vec::new());
        let time = run.times()[frame] - self.pass.scenario.reporting().lag;
        let Some(truth) = run.truth().filter(|truth| truth.at(time, &mut positions)) else {
            return;
        };
        let states = self.follower.states();
        for (direction, index) in Probe::directions(model, states.len()).enumerate() {
            let (target, component) = (index / model.state_size(), index % model.state_size());
            let axis = model.positions().iter().position(|own| *own == component);
            let axis = axis.filter(|axis| *axis < truth.dimension());
            if let Some(known) = axis.and_then(|a| positions.get(target * truth.dimension() + a)) {
                let weight = 100.0 / self.follower.deviation(index).max(1e-6).powi(2);
                update.curvature[(direction, direction)] += weight;
                update.slope[direction] += weight * (known - states[index]);
            }
        }
    }
}

/// The variance of a reading with these `slopes`.
fn spread(covariance: &DMatrix<f64>, slopes: &[f64]) -> f64 {
    let slopes = DVectorView::from(slopes);
    let columns = covariance.column_iter().zip(&slopes);
    columns
        .map(|(column, slope)| slope * column.dot(&slopes))
        .sum()
}
