//! Cross-validation: choosing the settings, and judging whether the result gains at all.

use lf_infer::definition::{Guess, Landmark};
use lf_models::{Random, random};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::Verdict;
use crate::folds::FOLDS;
use crate::ledger::Ledger;
use crate::scales::{length, quantile};
use crate::settings::Settings;
use crate::survey::{Mark, Sample};

/// Settings are compared on about this many samples.
const MOST_CASES: usize = 4000;
/// The weight of passes that leave the routes, against 1 for those that were recorded.
const STRAYS: f64 = 0.25;
/// How far beside a route a stray lies, in typical errors; or how much its speed differs.
const STRAYING: (f64, f64) = (4.0, 0.25);
const SWEEPS: usize = 2;
/// The half-width of a Gaussian's central 95%, in deviations.
const INTERVAL: f64 = 1.96;
/// The share of held-out errors that it should cover where the flock acts. It is below 95% because
/// the finished flock and its calibration know one more fold.
const COVERAGE: f64 = 0.92;
const WIDENING: (f64, f64) = (0.7, 4.0);

/// What one fold holds out.
#[derive(Default)]
struct Cases {
    recorded: Vec<Sample>,
    /// Those of them on which settings are compared.
    chosen: Vec<Sample>,
    /// The same, moved beside their routes or to another pace, where a correction does harm.
    strays: Vec<Sample>,
}

pub(crate) struct Trial<'a> {
    ledger: &'a Ledger<'a>,
    cases: [Cases; FOLDS],
    cutoff: f64,
    /// The settings that were tried, each with its cost in each fold.
    tried: Vec<(Settings, Vec<f64>)>,
}

impl<'a> Trial<'a> {
    pub fn new(
        ledger: &'a Ledger,
        samples: &[Sample],
        marks: &[Mark],
        cutoff: f64,
        seed: u64,
    ) -> Self {
        let (mut cases, random) = (<[Cases; FOLDS]>::default(), &mut random(seed));
        let stride = samples.len().div_ceil(MOST_CASES);
        for (index, sample) in samples.iter().enumerate() {
            let cases = &mut cases[ledger.folds.seats[sample.mark].fold];
            cases.recorded.push(*sample);
            if index % stride == 0 {
                cases
                    .strays
                    .push(stray(sample, &marks[sample.mark], ledger, random));
                cases.chosen.push(*sample);
            }
        }
        Self {
            ledger,
            cases,
            cutoff,
            tried: Vec::new(),
        }
    }

    /// The landmarks to keep, which are none unless they gain beyond noise; and the evidence.
    pub fn run(mut self) -> (Vec<Landmark>, Verdict) {
        self.attempt(Settings::FIRST);
        for (dial, values) in [Settings::DIALS; SWEEPS].into_iter().flatten() {
            let mut settings = self.best(None);
            for value in values {
                *dial(&mut settings) = *value;
                self.attempt(settings);
            }
        }
        let mut settings = self.best(None);
        settings.widening = self.widening(&settings);
        let verdict = self.verdict();
        match verdict.helps() {
            true => (self.ledger.landmarks(None, &settings), verdict),
            false => (Vec::new(), verdict),
        }
    }

    fn attempt(&mut self, settings: Settings) {
        if self.tried.iter().any(|(own, _)| *own == settings) {
            return;
        }
        let cost = |(fold, cases): (usize, &Cases)| {
            if cases.chosen.is_empty() {
                return 0.0;
            }
            let atlas = self.ledger.atlas_without(fold, &settings);
            let total = |samples: &[Sample]| -> f64 {
                let miss = |own: &Sample| self.miss(own, &atlas.guess(&own.state, &own.variances));
                samples.iter().map(miss).sum()
            };
            total(&cases.chosen) + STRAYS * total(&cases.strays)
        };
        let costs = self.cases.par_iter().enumerate().map(cost).collect();
        self.tried.push((settings, costs));
    }

    /// The settings that did best, leaving one fold out of account if it is to judge them.
    fn best(&self, judge: Option<usize>) -> Settings {
        let cost =
            |costs: &[f64]| costs.iter().sum::<f64>() - judge.map_or(0.0, |fold| costs[fold]);
        let best = self
            .tried
            .iter()
            .min_by(|a, b| cost(&a.1).total_cmp(&cost(&b.1)));
        best.map_or(Settings::FIRST, |own| own.0)
    }

    /// The distance from the truth that is left after `guess`.
    fn miss(&self, sample: &Sample, guess: &Guess) -> f64 {
        let left: [f64; 3] = std::array::from_fn(|axis| sample.error[axis] - guess.shift[axis]);
        length(&left).min(self.cutoff)
    }

    fn widening(&self, settings: &Settings) -> f64 {
        let mut needed = Vec::new();
        for (fold, cases) in self.cases.iter().enumerate() {
            let atlas = self.ledger.atlas_without(fold, settings);
            for sample in &cases.chosen {
                let guess = atlas.guess(&sample.state, &sample.variances);
                let axes = (0..self.ledger.view.axes).filter(|_| guess.share > 0.5);
                needed.extend(axes.map(|axis| {
                    let variance = ((sample.error[axis] - guess.shift[axis]) / INTERVAL).powi(2);
                    1.0 + (variance - guess.variances[axis]) / guess.scatter[axis]
                }));
            }
        }
        quantile(needed.into_iter(), COVERAGE)
            .max(0.0)
            .sqrt()
            .clamp(WIDENING.0, WIDENING.1)
    }

    /// Scores each fold with landmarks that were fitted, and settings that were ranked, without it.
    fn verdict(&self) -> Verdict {
        let seats = &self.ledger.folds.seats;
        let mut pieces = vec![Vec::new(); seats.last().map_or(0, |seat| seat.piece + 1)];
        for (fold, cases) in self.cases.iter().enumerate() {
            let atlas = self.ledger.atlas_without(fold, &self.best(Some(fold)));
            for sample in &cases.recorded {
                let guesses = [
                    atlas.guess(&sample.state, &sample.variances),
                    Guess::default(),
                ];
                pieces[seats[sample.mark].piece]
                    .push(guesses.map(|guess| self.miss(sample, &guess)));
            }
        }
        Verdict::of(&pieces)
    }
}

fn stray(sample: &Sample, mark: &Mark, ledger: &Ledger, random: &mut Random) -> Sample {
    let (mut stray, axes) = (*sample, ledger.view.axes);
    let (positions, velocities) = stray.state.split_at_mut(axes);
    if random.random() {
        let distance = STRAYING.0 * ledger.scales.error;
        for position in positions {
            *position += distance * random.sample::<f64, _>(StandardNormal);
        }
    } else {
        let faster = STRAYING.1 * random.sample::<f64, _>(StandardNormal);
        lf_simd::dense::add_scaled(velocities, faster, &mark.state[axes..]);
    }
    stray
}
