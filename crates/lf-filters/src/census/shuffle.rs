//! A way out of a wrong arrangement of targets that no small move improves.
//!
//! Targets that are added one at a time can settle across each other's places, each making up for
//! the other's error. The readings there then fit badly. So some of them are taken out, others are
//! put in at random, and the group is fitted again, until an arrangement does better.

use lf_models::rand::RngExt;
use lf_models::{Random, random};
use lf_simd::dense::dot;

use super::cases::{Cases, UNNAMED};
use super::field::Field;
use super::fit::{Fit, Fitter};
use super::group::Group;
use super::lattice::TILE;
use super::residuals::Residuals;

/// The arrangements that are tried on one group before it is left as it is.
pub(super) const TRIALS: usize = 40;
const LONE_TRIALS: usize = 8;
/// Targets are put in within this many spacings of those taken out.
const THROW: f64 = 3.2;
/// The log-odds by which another arrangement must be better.
const BETTER: f64 = 2.0;

/// How many targets a trial takes out and puts in. Trials go round this list.
const MOVES: [(usize, usize); 8] = [
    (1, 1),
    (2, 2),
    (1, 2),
    (2, 2),
    (2, 3),
    (3, 3),
    (2, 1),
    (2, 2),
];

#[derive(Debug, Clone)]
pub(super) struct Shuffler {
    /// The trials that may still be made in this frame.
    pub credit: f64,
    random: Random,
    fitter: Fitter,
    fit: Fit,
    /// The cases that the trial takes out, and the states of those that it puts in.
    out: Vec<usize>,
    states: Vec<f64>,
    /// The readings that the trial's targets so far leave unexplained.
    rest: Vec<f64>,
    points: Vec<f64>,
    signals: Vec<f64>,
}

impl Shuffler {
    pub fn new() -> Self {
        Self {
            credit: 0.0,
            random: random(0),
            fitter: Fitter::default(),
            fit: Fit::default(),
            out: Vec::new(),
            states: Vec::new(),
            rest: Vec::new(),
            points: Vec::new(),
            signals: Vec::new(),
        }
    }

    /// Looks for a better arrangement of `group`, whose last case is the most suspect. A newcomer
    /// has the prior log-odds `newcomer`.
    pub fn improves(
        &mut self,
        field: &Field,
        group: &mut Group,
        cases: &Cases,
        newcomer: f64,
    ) -> bool {
        let targets = group.cases.len();
        self.fitter
            .fit(&field.signal, group, targets, &mut self.fit);
        let before = self.fit.evidence;
        // Drawn from the frame, so that a track's result does not depend on any other track.
        self.random = random(before.to_bits());
        let moves = MOVES.iter().cycle().filter(|(out, _)| *out <= targets);
        for &(out, added) in moves.take(if targets == 1 { LONE_TRIALS } else { TRIALS }) {
            self.credit -= 1.0;
            self.take_out(field, group, cases, out);
            (0..added).for_each(|index| self.put_in(field, group, cases, index > 0 || added == 1));
            self.fitter.fit_below(
                -before,
                &field.signal,
                group,
                targets - out + added,
                &mut self.fit,
            );
            let lost: f64 = self
                .out
                .iter()
                .map(|&case| cases.list[case].prior_odds)
                .sum();
            // Where nothing fits, as under a wrong model, a gain is less to be trusted.
            let trust = (group.channels.len() as f64 / (2.0 * self.fit.loss)).min(1.0);
            if trust * (self.fit.evidence - before) + added as f64 * newcomer - lost > BETTER {
                self.read_states(field, group, targets - out);
                return true;
            }
        }
        false
    }

    /// Gives the group the priors of all its cases but `count`, which are near each other.
    fn take_out(&mut self, field: &Field, group: &mut Group, cases: &Cases, count: usize) {
        // The suspect comes last, and gets every draw beyond the others.
        let drawn = self.random.random_range(0..2 * group.cases.len());
        let first = cases.state(group.cases[drawn.min(group.cases.len() - 1)]);
        let separation = |case: usize| field.lattice.separation(first, cases.state(case));
        self.out.clone_from(&group.cases);
        self.out
            .sort_unstable_by(|&a, &b| separation(a).total_cmp(&separation(b)));
        self.out.truncate(count);

        self.states.clear();
        self.rest.clone_from(&group.readings);
        self.signals.resize(self.rest.len(), 0.0);
        group.clear_priors();
        for target in 0..group.cases.len() {
            let case = group.cases[target];
            if !self.out.contains(&case) {
                group.push_case(field, cases, case);
                field
                    .signal
                    .of_rows(&group.channels, cases.state(case), &mut self.signals);
                let own = self.rest.iter_mut().zip(&self.signals);
                own.for_each(|(rest, signal)| *rest -= signal * group.weight);
            }
        }
    }

    /// Adds a newcomer near those that were taken out: at the best of several random points if
    /// `guided`. The first of several is not, since it would go between them as before.
    fn put_in(&mut self, field: &Field, group: &mut Group, cases: &Cases, guided: bool) {
        self.points.clear();
        for &value in &field.typical {
            self.points.extend([value; TILE]);
        }
        for point in 0..TILE {
            let near = cases.state(self.out[point % self.out.len()]);
            for axis in &field.lattice.axes {
                let reach = THROW * axis.spacing;
                let at = near[axis.component] + reach * self.random.random_range(-1.0..1.0);
                self.points[axis.component * TILE + point] =
                    at.clamp(axis.bounds[0], axis.bounds[1]);
            }
        }
        self.signals.resize(self.rest.len() * TILE, 0.0);
        field
            .signal
            .of_rows(&group.channels, &self.points, &mut self.signals);
        let (rows, mut gains) = (self.signals.as_chunks::<TILE>().0, [0.0; TILE]);
        for (row, rest) in rows.iter().zip(&self.rest).filter(|_| guided) {
            for (gain, signal) in gains.iter_mut().zip(row) {
                *gain += signal * (rest - 0.5 * signal * group.weight);
            }
        }
        let best = (1..TILE).fold(0, |best, p| if gains[p] > gains[best] { p } else { best });
        for (rest, row) in self.rest.iter_mut().zip(rows) {
            *rest -= row[best] * group.weight;
        }
        let first = self.states.len();
        self.states
            .extend(self.points.iter().skip(best).step_by(TILE));
        let state = &self.states[first..];
        group.push_prior(field, state, &field.newcomer_covariance, state);
    }

    /// Moves the newcomers, which follow the `kept` targets, to where the fit put them.
    fn read_states(&mut self, field: &Field, group: &Group, kept: usize) {
        let observed = field.signal.model.observed();
        let points = self
            .fit
            .point
            .chunks_exact(observed.len())
            .enumerate()
            .skip(kept);
        for (state, (target, point)) in self
            .states
            .chunks_exact_mut(field.typical.len())
            .zip(points)
        {
            for (&component, scales) in observed
                .iter()
                .zip(group.factor(target).chunks_exact(observed.len()))
            {
                state[component] += dot(scales, point);
            }
        }
    }

    /// Adopts the better arrangement. Each target that was taken out hands its label to the
    /// nearest that is put in.
    pub fn adopt(
        &mut self,
        field: &Field,
        cases: &mut Cases,
        residuals: &mut Residuals,
        newcomer: f64,
    ) {
        for &case in &self.out {
            cases.set_present(case, false, &field.signal, residuals);
            cases.list[case].rule_out();
        }
        let size = field.typical.len();
        while !self.states.is_empty() {
            let state = |new: usize| &self.states[new * size..][..size];
            let pairs = (0..self.states.len() / size)
                .flat_map(|new| (0..self.out.len()).map(move |old| (new, old)));
            let separation = |&(new, old): &(usize, usize)| {
                field
                    .lattice
                    .separation(state(new), cases.state(self.out[old]))
            };
            let nearest = pairs.min_by(|a, b| separation(a).total_cmp(&separation(b)));
            let (new, label) = nearest.map_or((0, UNNAMED), |(new, old)| {
                (new, cases.priors.label(self.out.swap_remove(old)))
            });
            let case = cases.add(label, newcomer, state(new), &field.newcomer_covariance);
            cases.fits.set_fresh(case, true);
            cases.set_present(case, true, &field.signal, residuals);
            self.states.drain(new * size..(new + 1) * size);
        }
    }
}
