//! Deciding which targets are there in one frame.

mod peaks;

use std::collections::BinaryHeap;

use super::cases::Cases;
use super::field::Field;
use super::fit::{Fit, Fitter};
use super::group::{Group, REACH};
use super::refine::Refiner;
use super::residuals::{Residuals, misfit};
use super::shuffle::{Shuffler, TRIALS};

/// A target with lower log-odds is forgotten.
pub(super) const FLOOR: f64 = -8.0;
/// The log-odds at which a target is first reported. Once it has been, even odds keep it.
const CONFIRMED: f64 = 1.2;
/// A tracked target with this much support needs no closer look.
const CLEAR: f64 = 5.0;
/// A tracked target whose channels misfit by this much is given a closer look.
const SUSPECT: f64 = 8.0;
/// A group that misfits by this much even at best is rearranged.
const MISFIT: f64 = 4.0;
/// So is one that misfits by less, if a newcomer in it has a neighbour within so many spacings.
const CROWDED_MISFIT: f64 = 1.5;
const CROWDED: f64 = 4.5;
/// A rearranged group is judged on the channels up to this many spacings round it.
const MARGIN: f64 = 2.5;
const ROUNDS: usize = 4;

/// The work on one frame.
#[derive(Debug, Clone)]
pub(super) struct Count {
    pub cases: Cases,
    pub residuals: Residuals,
    /// The log of the expected number of newcomers in a unit of area.
    pub newcomers: f64,
    /// Further log-odds that a newcomer needs.
    pub caution: f64,
    pub shuffler: Shuffler,
    group: Group,
    fitter: Fitter,
    refiner: Refiner,
    with: Fit,
    without: Fit,
    /// Tiles by the bits of their best gain, which is positive.
    peaks: BinaryHeap<(u64, usize)>,
    tiles: Vec<usize>,
    peak: Vec<f64>,
}

impl Count {
    pub fn new(field: &Field) -> Self {
        Self {
            cases: Cases::new(field.typical.len()),
            residuals: Residuals::default(),
            newcomers: 0.0,
            caution: 0.0,
            shuffler: Shuffler::new(),
            group: Group::default(),
            fitter: Fitter::default(),
            refiner: Refiner::new(field),
            with: Fit::default(),
            without: Fit::default(),
            peaks: BinaryHeap::new(),
            tiles: Vec::new(),
            peak: field.typical.clone(),
        }
    }

    /// Removes and adds targets, one at a time, while that makes the frame likelier.
    pub fn settle(&mut self, field: &Field) {
        self.remove_unlikely(field);
        for _ in 0..ROUNDS {
            let added = self.add_at_peaks(field) + self.weigh_doubtful(field);
            if added > 1 {
                // Each was fitted to what the later ones had yet to explain.
                let cases = self.cases.list.iter_mut();
                cases.for_each(|case| case.stale |= case.present && !case.tracked);
            }
            self.remove_unlikely(field);
            if !self.rearrange(field) && added == 0 {
                break;
            }
        }
    }

    /// Tries other arrangements where the readings fit worst. Says whether any was better.
    fn rearrange(&mut self, field: &Field) -> bool {
        let (newcomer, mut changed) = (self.newcomers + field.log_newcomer_area, false);
        while self.shuffler.credit >= TRIALS as f64 {
            let (cases, group) = (&mut self.cases, &mut self.group);
            let misfit = |case| {
                self.residuals
                    .glance(&field.lattice, cases.state(case))
                    .misfit
            };
            let suspects = cases.present().filter(|&case| cases.list[case].misfits);
            let Some(worst) = suspects.max_by(|&a, &b| misfit(a).total_cmp(&misfit(b))) else {
                break;
            };
            group.gather(field, cases, &self.residuals, worst, MARGIN);
            (group.cases.iter()).for_each(|&case| cases.list[case].misfits = false);
            if self.shuffler.improves(field, group, cases, newcomer) {
                self.shuffler
                    .adopt(field, cases, &mut self.residuals, newcomer);
                self.disturb(field, worst);
                self.remove_unlikely(field);
                changed = true;
            }
        }
        changed
    }

    /// Removes the least likely target first, since that may clear its neighbours.
    fn remove_unlikely(&mut self, field: &Field) {
        loop {
            for case in 0..self.cases.list.len() {
                let entry = self.cases.list[case];
                if entry.present && entry.stale && !self.is_clear(field, case) {
                    self.weigh(field, case);
                }
            }
            let margin = |case: usize| self.margin(case);
            let unlikely = self.cases.present().filter(|&case| margin(case) < 0.0);
            let Some(worst) = unlikely.min_by(|&a, &b| margin(a).total_cmp(&margin(b))) else {
                return;
            };
            self.cases
                .set_present(worst, false, &field.signal, &mut self.residuals);
            self.cases.list[worst].tracked = false;
            self.disturb(field, worst);
        }
    }

    /// Settles a tracked target by a glance at the residuals, if that leaves no doubt.
    fn is_clear(&mut self, field: &Field, case: usize) -> bool {
        let (lattice, state) = (&field.lattice, self.cases.fits.mean(case));
        let inside = (lattice.axes.iter()).all(|axis| axis.beyond(state) < axis.spacing);
        let entry = &mut self.cases.list[case];
        if !(entry.tracked && inside) {
            return false;
        }
        let glance = self.residuals.glance(lattice, state);
        entry.odds = entry.prior_odds + glance.support;
        entry.stale = glance.support < CLEAR || glance.misfit > SUSPECT;
        // What misfitted before may have been a neighbour's birth or death.
        entry.misfits &= entry.stale;
        !entry.stale
    }

    /// Weighs the doubtful targets that no peak pointed to. Gives the number added.
    fn weigh_doubtful(&mut self, field: &Field) -> usize {
        let room = field
            .most_targets
            .saturating_sub(self.cases.present().count());
        let cases = 0..self.cases.list.len();
        let is_added = |&case: &usize| {
            let entry = self.cases.list[case];
            !entry.present && entry.stale && self.try_adding(field, case)
        };
        cases.filter(is_added).take(room).count()
    }

    fn try_adding(&mut self, field: &Field, case: usize) -> bool {
        self.weigh(field, case);
        let likely = self.margin(case) >= 0.0;
        if likely {
            self.move_neighbours(field);
            self.cases
                .set_present(case, true, &field.signal, &mut self.residuals);
            self.disturb(field, case);
        }
        likely
    }

    /// By how much a target's log-odds exceed those needed to report it.
    fn margin(&self, case: usize) -> f64 {
        let needed = if self.cases.is_named(case) {
            0.0
        } else {
            CONFIRMED + self.caution
        };
        self.cases.list[case].odds - needed
    }

    /// Finds a target's odds and moments, given the others that are present.
    fn weigh(&mut self, field: &Field, case: usize) {
        let (signal, cases, group) = (&field.signal, &mut self.cases, &mut self.group);
        group.gather(field, cases, &self.residuals, case, 0.0);
        let targets = group.cases.len();
        self.fitter.fit(signal, group, targets, &mut self.with);
        self.fitter
            .fit(signal, group, targets - 1, &mut self.without);
        // The filter has its own way with the targets that it holds.
        if !cases.list[case].tracked {
            self.refiner.refine(field, group, &mut self.with);
        }

        let (entry, gain) = (cases.list[case], self.with.evidence - self.without.evidence);
        cases.list[case].stale = false;
        if !gain.is_finite() {
            cases.list[case].odds = f64::NEG_INFINITY;
            return;
        }
        cases.set_present(case, false, signal, &mut self.residuals);
        group.write_moments(field, &self.with, cases);
        cases.set_present(case, entry.present, signal, &mut self.residuals);
        cases.list[case].odds = entry.prior_odds + gain - field.outside(&cases.fits, case);
        let nearest = field
            .lattice
            .separation(cases.state(case), cases.state(group.cases[0]));
        let is_crowded = !entry.tracked && targets > 1 && nearest < CROWDED * CROWDED;
        let allowed = if is_crowded { CROWDED_MISFIT } else { MISFIT };
        cases.list[case].misfits = misfit(2.0 * self.with.loss, group.channels.len()) > allowed;
        if entry.present && gain > 0.0 {
            self.move_neighbours(field);
        }
    }

    /// Puts the neighbours of the target that was weighed last where they fit best beside it.
    fn move_neighbours(&mut self, field: &Field) {
        let (signal, cases) = (&field.signal, &mut self.cases);
        for target in 0..self.group.cases.len() - 1 {
            let case = self.group.cases[target];
            cases.set_present(case, false, signal, &mut self.residuals);
            self.group.write_mean(field, &self.with, target, cases);
            cases.set_present(case, true, signal, &mut self.residuals);
        }
    }

    /// Marks the targets near one that has come or gone.
    fn disturb(&mut self, field: &Field, changed: usize) {
        let Cases { list, fits, .. } = &mut self.cases;
        for (case, entry) in list.iter_mut().enumerate() {
            let separation = field
                .lattice
                .separation(fits.mean(case), fits.mean(changed));
            entry.stale |= entry.present && case != changed && separation < REACH * REACH;
        }
    }
}
