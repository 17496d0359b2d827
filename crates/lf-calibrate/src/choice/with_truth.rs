//! The candidates of a site that has truth, from the most cautious on.

use std::sync::Arc;

use super::candidate::Candidate;
use super::contest::Contest;
use super::judge::Judge;
use super::measure::Measure;
use super::{Choice, Chooser};
use crate::error::Result;
use crate::fit::statistics::median;
use crate::fit::{Fit, Source, Stance, is_surveyed};
use crate::folds::Folded;
use crate::map::{Mapper, Smoothness};
use crate::settings::{Mapping, Settings};

/// The share of the held-out score that is given up for a livelier motion.
const SLACK: f64 = 0.03;

/// The smoothness of each bank's maps, if it has any.
type Smoothnesses = Vec<Option<Smoothness>>;

impl<'a> Chooser<'a, '_> {
    /// Calibrates on the runs that are `known` by their truth, helped by the `others`.
    pub fn with_truth(&self, known: &Folded, others: &Folded) -> Result<Choice<'a>> {
        let (model, given) = (
            self.blueprint.given().model(),
            Candidate::given(self.blueprint),
        );
        self.watch.stage("fitting the sensors", 0.2)?;
        let is_whole = known.runs.iter().all(|run| is_surveyed(model, run));
        let guides = if is_whole {
            Vec::new()
        } else {
            self.guides(known, &given)?
        };
        let source = if is_whole {
            Source::Surveyed(known)
        } else {
            Source::Blind(known, &guides)
        };
        let mut base = given.unwidened().base;
        base.map = Mapping::None;
        let fit = Arc::new(self.fit(&[source], &base, Stance::Cautious, None)?);

        self.watch.stage("mapping the residuals", 0.3)?;
        let mapper = self
            .mapper(&fit)
            .filter(|_| is_whole && fit.misses.is_of_one_target);
        let mut smoothness = mapper.map_or(Vec::new(), |mapper| mapper.choose());
        let first = self.candidate(&base, &fit, &smoothness);

        self.watch.stage("tracking held-out runs", 0.9)?;
        let judge = Judge::new(self.blueprint, known, Measure::Truth);
        let mut contest = Contest::new(&judge, self, first, self.calmest(known, &fit))?;
        contest.tune(3.0, 1.0)?;
        let mut notes = Vec::new();
        if contest.best.maps.is_some() && !self.try_maps(&mut contest, &fit, &mut smoothness)? {
            notes.push("Maps did not help on held-out data, so there are none.".into());
        }
        if fit.lasts() {
            let bold = Arc::new(self.fit(&[source], &base, Stance::Bold, Some(&fit))?);
            contest.offer(
                "a bold fit",
                self.candidate(&contest.best.base, &bold, &smoothness),
                1.0,
            )?;
        }
        if !others.runs.is_empty() {
            let helped = self.try_others(&mut contest, source, others, &smoothness)?;
            let verdict = if helped {
                "were used too"
            } else {
                "did not help, and were left out"
            };
            notes.push(format!("The runs without truth {verdict}."));
        }
        if fit.lasts() {
            self.try_noises(&mut contest)?;
            contest.tune(1.8, 0.5)?;
            contest.relax(SLACK)?;
        }
        let (is_kept, found) = (self.improves(&contest)?, contest.best);
        Ok(self.choice(judge, found, is_kept, notes))
    }

    fn mapper(&self, fit: &'a Fit) -> Option<Mapper<'a>> {
        Mapper::new(&fit.misses, &fit.errors[0].scale, self.blueprint.banks())
    }

    fn candidate(&self, base: &Settings, fit: &Arc<Fit>, smoothness: &Smoothnesses) -> Candidate {
        let wanted = smoothness.iter().any(Option::is_some);
        let maps = wanted.then(|| self.mapper(fit)?.draw(smoothness)).flatten();
        Candidate::new(self.blueprint, base, fit.clone(), maps)
    }

    /// A map that foretells residuals best may be too rough to track by, or of no use at all.
    fn try_maps(
        &self,
        contest: &mut Contest,
        fit: &Arc<Fit>,
        smoothness: &mut Smoothnesses,
    ) -> Result<bool> {
        for (length, nugget) in [(1.0, 5.0), (1.0 / 3.0, 3.0)] {
            let other = Vec::from_iter(smoothness.iter().map(|own| {
                own.map(|own| Smoothness {
                    length: length * own.length,
                    nugget: nugget * own.nugget,
                })
            }));
            if contest.offer(
                "another map",
                self.candidate(&contest.best.base, fit, &other),
                0.5,
            )? {
                *smoothness = other;
            }
        }
        if contest.prefer(
            "no map",
            self.candidate(&contest.best.base, fit, &Vec::new()),
            0.5,
        )? {
            smoothness.clear();
        }
        Ok(!smoothness.is_empty())
    }

    fn try_others(
        &self,
        contest: &mut Contest,
        known: Source,
        others: &Folded,
        smoothness: &Smoothnesses,
    ) -> Result<bool> {
        let Some(earlier) = contest.best.fit.clone() else {
            return Ok(false);
        };
        let guides = self.guides(others, &contest.best)?;
        let (sources, base) = ([known, Source::Blind(others, &guides)], &contest.best.base);
        let fit = Arc::new(self.fit(&sources, base, earlier.stance, Some(&earlier))?);
        let candidate = self.candidate(base, &fit, smoothness);
        contest.offer("runs without truth", candidate, 0.0)
    }

    /// Where errors last, the noise that tracks best need not be their size.
    fn try_noises(&self, contest: &mut Contest) -> Result<()> {
        let Some(leftover) = contest.best.leftover.clone() else {
            return Ok(());
        };
        if self
            .blueprint
            .banks()
            .iter()
            .all(|bank| !bank.is_correlated)
        {
            let usual = median(leftover.redundancy.iter().copied()).unwrap_or(1.0);
            let factor = |channel: usize| {
                (leftover.redundancy[channel] / usual)
                    .powf(0.35)
                    .clamp(0.5, 2.0)
            };
            contest.offer("noise by memory", contest.best.with_noise(factor), 1.0)?;
        }
        for _ in 0..2 {
            if !contest.offer("wider noise", contest.best.with_noise(|_| 1.7), 0.5)? {
                break;
            }
        }
        Ok(())
    }
}
