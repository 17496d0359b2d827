//! Evidence from runs with truth: robust regression of the readings on the true states.

use lf_io::{SiteRun, Truth};
use lf_models::Model;

use super::pass::{Harvest, Pass};
use super::probe::Probe;
use super::statistics::{FIT_DOF, weight};
use crate::folds::Piece;

/// The step of a slope, in the state's units.
const STEP: f64 = 1e-3;
/// True velocities are differences over this many seconds each way, which evens out jitter.
const HALF_SPAN: f64 = 0.15;

/// Whether the truth of `run` gives all that the sensors depend on.
pub(crate) fn is_surveyed(model: &Model, run: &SiteRun) -> bool {
    let axes = run.truth().map_or(0, Truth::dimension);
    let known = &model.positions()[..axes.min(model.positions().len())];
    run.true_states().is_some() || model.observed().iter().all(|c| known.contains(c))
}

/// Writes the true states at `time`, with 0 for what the truth does not give.
fn states_at(
    model: &Model,
    run: &SiteRun,
    time: f64,
    room: &mut Vec<f64>,
    out: &mut Vec<f64>,
) -> bool {
    if let Some(states) = run.true_states() {
        return states.at(time, out) && !out.is_empty();
    }
    let Some(truth) = run.truth().filter(|truth| truth.at(time, room)) else {
        return false;
    };
    out.clear();
    for position in room.chunks_exact(truth.dimension()) {
        let first = out.len();
        out.resize(first + model.state_size(), 0.0);
        for (component, value) in model.positions().iter().zip(position) {
            out[first + component] = *value;
        }
    }
    !out.is_empty()
}

pub(super) fn gather(pass: &Pass, run: &SiteRun, piece: &Piece, harvest: &mut Harvest) {
    let (model, mut probe) = (pass.model(), pass.probe());
    let [mut room, mut states, mut before, mut after, mut velocity] = [const { Vec::new() }; 5];
    for frame in piece.frames.clone() {
        let readings = run.frame(frame);
        let time = run.times()[frame] - pass.scenario.reporting().lag;
        let mut at = |time, out: &mut Vec<f64>| states_at(model, run, time, &mut room, out);
        if readings.is_empty() || !at(time, &mut states) {
            continue;
        }
        velocity.clear();
        if at(time - HALF_SPAN, &mut before)
            && at(time + HALF_SPAN, &mut after)
            && [before.len(), after.len()] == [states.len(); 2]
        {
            let directions = Probe::directions(model, states.len());
            velocity.extend(directions.map(|i| (after[i] - before[i]) / (2.0 * HALF_SPAN)));
        }
        harvest.visit(model, &states, piece.fold);
        probe.measure(readings, &states, |_| STEP);
        for (index, reading) in readings.iter().enumerate() {
            if !probe.choose(index, reading) {
                continue;
            }
            if let Some(lag) = pass.layout.lag {
                let change = probe.slopes.iter().zip(&velocity).map(|(a, b)| a * b);
                probe.row.push((lag, -change.sum::<f64>()));
            }
            let variance = pass.errors.scale[reading.channel].powi(2);
            let worth = weight(probe.miss.powi(2) / variance, FIT_DOF)
                / (variance * pass.errors.redundancy[reading.channel]);
            harvest.folds[piece.fold].add_reading(&probe.row, probe.miss, worth);
            harvest.misses.push(reading, probe.miss);
        }
    }
}
