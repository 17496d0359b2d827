//! One pass over some runs, which gathers each fold's evidence and every residual.

use lf_filters::Belief;
use lf_models::{Model, Scenario};
use rayon::prelude::*;

use super::evidence::Evidence;
use super::layout::Layout;
use super::misses::{Errors, Misses, Spot};
use super::probe::Probe;
use super::{blind, surveyed};
use crate::blueprint::Bank;
use crate::error::Result;
use crate::folds::{FOLDS, Folded, Piece};
use crate::settings::Settings;

/// Runs are dealt to this many workers whatever the number of cores, so sums round alike.
const LANES: usize = 4;

/// Runs, and how their targets' states are known.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// From the truth.
    Surveyed(&'a Folded<'a>),
    /// From the readings, starting at the tracker's belief in each frame of each run.
    Blind(&'a Folded<'a>, &'a [Vec<Belief>]),
}

/// What a pass works with.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub settings: &'a Settings,
    /// The scenario that those make.
    pub scenario: &'a Scenario,
    pub layout: &'a Layout,
    pub banks: &'a [Bank],
    pub errors: &'a Errors,
}

/// What a pass finds. The evidence is about a step from the scenario's parameters.
pub(crate) struct Harvest {
    pub folds: Vec<Evidence>,
    /// The evidence that there would be if the tracks were known. Only a blind pass has it.
    pub direct: Evidence,
    pub misses: Misses,
}

impl Harvest {
    /// Notes that the next residuals are of targets at `states`.
    pub fn visit(&mut self, model: &Model, states: &[f64], fold: usize) {
        let place = [0, 1].map(|axis| model.positions().get(axis).map_or(0.0, |c| states[*c]));
        self.misses.is_of_one_target &= states.len() == model.state_size();
        self.misses.spots.push(Spot { place, fold });
    }
}

impl<'a> Pass<'a> {
    pub fn model(&self) -> &'a Model {
        self.scenario.model()
    }

    pub fn probe(&self) -> Probe<'a> {
        Probe::new(self)
    }

    pub fn over(&self, source: Source) -> Result<Harvest> {
        let work = match source {
            // The truth needs no history, so even one run can be shared out.
            Source::Surveyed(data) => data.pieces.chunks(1).collect(),
            Source::Blind(data, _) => data.by_runs(),
        };
        let lane = |work: &[&[Piece]]| {
            let mut harvest = self.nothing();
            for pieces in work {
                let run = pieces[0].run;
                match source {
                    Source::Surveyed(data) => {
                        surveyed::gather(self, data.runs[run], &pieces[0], &mut harvest);
                    }
                    Source::Blind(data, guides) => {
                        blind::gather(self, data.runs[run], &guides[run], pieces, &mut harvest)?;
                    }
                }
            }
            Ok(harvest)
        };
        let lanes = work.par_chunks(work.len().div_ceil(LANES).max(1)).map(lane);
        let lanes = lanes.collect::<Result<Vec<_>>>()?.into_iter();
        let merged = lanes.reduce(|mut all, lane| {
            all.direct.add(&lane.direct, 1.0);
            all.misses.append(lane.misses);
            let folds = all.folds.iter_mut().zip(&lane.folds);
            folds.for_each(|(all, lane)| all.add(lane, 1.0));
            all
        });
        Ok(merged.unwrap_or_else(|| self.nothing()))
    }

    fn nothing(&self) -> Harvest {
        Harvest {
            folds: (0..FOLDS)
                .map(|_| Evidence::none(self.layout.len()))
                .collect(),
            direct: Evidence::none(self.layout.len()),
            misses: Misses::new(self.model().frame_size()),
        }
    }
}
