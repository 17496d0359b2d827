//! Fitting offsets, scales, positions and the lag, by Gauss–Newton steps under a learned prior.

mod blind;
mod evidence;
mod follower;
pub(crate) mod layout;
pub(crate) mod misses;
mod pass;
mod probe;
pub(crate) mod statistics;
mod surveyed;

use std::sync::Arc;

use lf_models::nalgebra::DVector;
use rayon::prelude::*;

pub(crate) use self::evidence::{Evidence, Posterior, Prior};
use self::layout::{Effect, Group, Layout};
use self::misses::{Errors, Misses};
use self::pass::Pass;
pub(crate) use self::pass::Source;
pub(crate) use self::surveyed::is_surveyed;
use crate::blueprint::{Blueprint, Kind};
use crate::error::Result;
use crate::folds::FOLDS;
use crate::progress::Watch;
use crate::settings::Settings;

/// The most steps with every group of parameters in play, and then with those that are kept.
const MOST_STEPS: [usize; 2] = [14, 6];
/// A fit has settled once a step is this small, in squared standard errors for each parameter.
const SETTLED: f64 = 0.05;
/// How much the variance of a Student-t fit exceeds what its weights say.
const ROBUST_COST: f64 = 1.5;

/// The log Bayes factor that keeps a group. Where errors last, real sensors nearly always share
/// an offset, so that needs only the second.
const NEEDED_SUPPORT: [f64; 2] = [3.0, 0.5];
/// The share of a change that must show in the residuals, where errors are white and where they last.
const LEAST_SHOWN: [f64; 2] = [0.002, 0.02];
/// Below this redundancy, errors count as independent.
pub(crate) const LASTING: f64 = 2.5;

/// What is to be fitted, and to which runs.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub blueprint: &'a Blueprint,
    pub layout: &'a Layout,
    /// The residuals of the first are kept.
    pub sources: &'a [Source<'a>],
    /// All that is not being fitted.
    pub base: &'a Settings,
    pub stance: Stance,
}

/// How much a fit may find.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Stance {
    /// No parameters, only the size of the errors.
    NoiseOnly,
    /// Only the offset that all sensors of a bank share.
    Shared,
    /// That, and each sensor's offset.
    Offsets,
    /// All but where the sensors stand.
    InPlace,
    /// Everything, with readings discounted by their redundancy.
    Cautious,
    /// With less discount, which is right where errors are common to all sensors and so cancel.
    Bold,
}

impl Stance {
    /// The power of their redundancy by which readings are discounted.
    pub fn caution(self) -> f64 {
        if self == Self::Bold { 0.4 } else { 1.0 }
    }
}

#[derive(Clone)]
pub(crate) struct Fit {
    pub values: Vec<f64>,
    /// The values that each fold's absence gives.
    pub held_out: Vec<Vec<f64>>,
    pub prior: Prior,
    pub evidence: Evidence,
    pub misses: Misses,
    /// The residuals before anything was fitted.
    pub first_misses: Arc<Misses>,
    /// For each source.
    pub errors: Vec<Errors>,
    pub stance: Stance,
    /// The parameters that were left alone because a change of track would hide them.
    pub hidden: Vec<usize>,
    folds: Vec<Evidence>,
    /// The evidence of a first source without truth, had its tracks been known.
    direct: Evidence,
}

impl Problem<'_> {
    /// Fits, starting from an `earlier` fit to the same first source if there is one.
    pub fn solve(&self, earlier: Option<&Fit>, watch: &Watch) -> Result<Fit> {
        let mut fit = self.begin(earlier)?;
        let phases = MOST_STEPS.into_iter().enumerate();
        for (phase, most) in phases.skip(usize::from(self.stance == Stance::NoiseOnly)) {
            for _ in 0..most {
                watch.tick()?;
                let errors = fit.errors[0].clone();
                self.gather(&mut fit)?;
                if phase == 0 && self.stance != Stance::Shared {
                    fit.prior.adapt(&fit.evidence, self.layout);
                }
                if fit.step() < SETTLED && fit.errors[0].is_like(&errors) {
                    break;
                }
            }
            if phase == 0 {
                self.drop_hidden(&mut fit);
                let needed =
                    NEEDED_SUPPORT[usize::from(self.stance == Stance::Shared && fit.lasts())];
                fit.prior.prune(&fit.evidence, self.layout, needed);
                fit.step();
            }
        }
        let without = |fold: &Evidence| {
            let mut rest = fit.evidence.clone();
            rest.add(fold, -1.0);
            fit.prior.solve(&rest)
        };
        fit.held_out = fit.folds.par_iter().map(without).collect();
        fit.folds.clear();
        Ok(fit)
    }

    fn begin(&self, earlier: Option<&Fit>) -> Result<Fit> {
        let size = self.layout.len();
        let stated = Errors {
            scale: self.base.each(|sensor| sensor.noise),
            redundancy: vec![1.0; self.base.sensors.len()],
        };
        let errors = earlier.map_or(stated, |fit| fit.errors[0].clone());
        let mut fit = Fit {
            values: earlier.map_or(vec![0.0; size], |fit| fit.values.clone()),
            held_out: Vec::new(),
            prior: Prior::typical(self.layout),
            evidence: Evidence::none(size),
            misses: Misses::new(0),
            first_misses: earlier.map_or(Misses::new(0).into(), |fit| fit.first_misses.clone()),
            errors: vec![errors; self.sources.len()],
            stance: self.stance,
            hidden: Vec::new(),
            folds: Vec::new(),
            direct: Evidence::none(size),
        };
        // A first look, to learn how large the errors are.
        if earlier.is_none() || self.sources.len() > 1 {
            self.gather(&mut fit)?;
        }
        if earlier.is_none() {
            fit.first_misses = fit.misses.clone().into();
            if self.face(&mut fit) {
                self.gather(&mut fit)?;
            }
        }
        for group in &self.layout.groups {
            let deviation = self.first_deviation(group, &fit);
            fit.prior.0[group.members.clone()].fill(deviation);
        }
        Ok(fit)
    }

    /// The prior deviation with which `group` starts.
    fn first_deviation(&self, group: &Group, fit: &Fit) -> f64 {
        let values = fit.values[group.members.clone()].iter();
        let size = statistics::mean(values.map(|value| value * value))
            .sqrt()
            .max(group.typical);
        match (self.stance, group.effect) {
            (Stance::NoiseOnly, _) => 0.0,
            (Stance::Shared | Stance::Offsets, Effect::Scale | Effect::Position) => 0.0,
            (Stance::Shared, _) if !group.shared => 0.0,
            // This prior is not learned, so it must hold an offset far beyond the stated noise.
            (Stance::Shared, Effect::Offset) => {
                let sensors = self.layout.sensors.iter().zip(&fit.errors[0].scale);
                let own = sensors.filter(|(slots, _)| slots.offsets.contains(&group.members.start));
                3.0 * size.max(statistics::mean(own.map(|(_, scale)| *scale)))
            }
            (Stance::InPlace, Effect::Position) => 0.0,
            _ => size,
        }
    }

    /// Starts each angle's offset at the middle of its residuals. A sensor may face any way, and
    /// steps from half a turn off would not know which way to go.
    fn face(&self, fit: &mut Fit) -> bool {
        let (sensor, mut turned) = (self.blueprint.given().model().sensor(), false);
        for (channel, slots) in self.layout.sensors.iter().enumerate() {
            let may_wrap = matches!(
                self.blueprint.banks()[slots.bank].kind,
                Kind::Bearing | Kind::Custom
            );
            let is_surveyed = matches!(self.sources[0], Source::Surveyed(_));
            let sample = fit
                .misses
                .sample(channel)
                .filter(|_| may_wrap && is_surveyed);
            let (Some(sample), Some(slot)) = (sample, slots.offsets.last()) else {
                continue;
            };
            let cost = |offset: f64| -> f64 {
                let left = sample
                    .iter()
                    .map(|miss| sensor.difference(channel, *miss, offset));
                left.map(f64::abs).sum()
            };
            let tries = sample.iter().step_by(sample.len().div_ceil(16));
            let best = tries
                .map(|offset| (cost(*offset), *offset))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((_, offset)) = best.filter(|(least, _)| *least < 0.5 * cost(0.0)) {
                (fit.values[*slot], turned) = (offset, true);
            }
        }
        turned
    }

    /// Drops each group whose change hardly shows, because a change of track takes it up.
    ///
    /// Errors that last are flaws of the model. Where a change shows little, a small flaw passes
    /// for a large change: a centimetre among close anchors, for half a metre of offset.
    fn drop_hidden(&self, fit: &mut Fit) {
        let least = LEAST_SHOWN[usize::from(fit.lasts())];
        for members in self.layout.groups.iter().map(|group| group.members.clone()) {
            let size = |evidence: &Evidence| evidence.size_of(&fit.values, members.clone());
            if size(&fit.evidence) < least * size(&fit.direct) {
                fit.prior.0[members.clone()].fill(0.0);
                fit.hidden.extend(members);
            }
        }
    }

    /// Makes a pass over every source at the current values.
    fn gather(&self, fit: &mut Fit) -> Result<()> {
        let (size, banks) = (self.layout.len(), self.blueprint.banks());
        let settings = self.layout.apply(&fit.values, self.base);
        let scenario = self.blueprint.build(&settings)?;
        let usual = self.blueprint.given().model().sensor().noise().std();
        fit.folds = vec![Evidence::none(size); FOLDS];
        for (source, errors) in self.sources.iter().zip(&mut fit.errors).rev() {
            errors
                .redundancy
                .iter_mut()
                .for_each(|own| *own = own.powf(self.stance.caution()));
            let pass = Pass {
                settings: &settings,
                scenario: &scenario,
                layout: self.layout,
                banks,
                errors,
            };
            let mut harvest = pass.over(*source)?;
            harvest
                .folds
                .iter_mut()
                .for_each(|fold| fold.recentre(&fit.values));
            for (all, own) in fit.folds.iter_mut().zip(&harvest.folds) {
                all.add(own, 1.0 / ROBUST_COST);
            }
            *errors = harvest.misses.errors(banks, usual);
            if matches!(source, Source::Blind(..)) {
                errors.pool(banks, usual, 0.5);
            }
            fit.misses = harvest.misses;
            fit.direct = Evidence::none(size);
            fit.direct.add(&harvest.direct, 1.0 / ROBUST_COST);
        }
        fit.evidence = Evidence::none(size);
        fit.folds
            .iter()
            .for_each(|fold| fit.evidence.add(fold, 1.0));
        Ok(())
    }
}

impl Fit {
    /// Moves to the posterior mean, and gives the size of the step.
    fn step(&mut self) -> f64 {
        let next = self.prior.solve(&self.evidence);
        let step = next.iter().zip(&self.values).map(|(next, now)| next - now);
        let step = DVector::from_iterator(next.len(), step);
        self.values = next;
        let size = step.dot(&(&self.evidence.curvature * &step)) / step.len().max(1) as f64;
        tracing::trace!(
            "a step of {size:.3}, at a redundancy of {:.1}, to {:.3?}",
            self.redundancy(),
            &self.values[..self.values.len().min(40)]
        );
        size
    }

    /// Whether errors are correlated from one reading to the next.
    pub fn lasts(&self) -> bool {
        self.redundancy() > LASTING
    }

    /// How many readings are worth one independent one, over all sensors.
    pub fn redundancy(&self) -> f64 {
        statistics::mean(self.errors[0].redundancy.iter().copied())
    }
}
