//! The candidates of a site that has only readings, from the fewest parameters on.
//!
//! Errors that last are flaws of the model, such as walls. Parameters can soak up the part of a
//! flaw that shows while they bend the tracks, and held-out readings will not tell. The fewer
//! sensors there are to spare, the more a fit must therefore explain before it is believed.

use std::sync::Arc;

use super::candidate::Candidate;
use super::contest::Contest;
use super::judge::Judge;
use super::measure::Measure;
use super::{CLEAR, Choice, Chooser};
use crate::error::Result;
use crate::fit::{Fit, Source, Stance};
use crate::folds::Folded;

/// The shares of the held-out miss that a doubtful change, and a very doubtful one, may leave.
const MARKED: f64 = 0.9;
const DECISIVE: f64 = 0.6;
/// The spare sensors that check offsets, and that check scales and positions too.
const FEW: usize = 2;
const MANY: usize = 4;

/// What holds the tracks in place.
#[derive(Clone, Copy)]
struct Footing {
    /// The sensors beyond those that it takes to fix a position.
    spare: usize,
    has_starts: bool,
}

impl Footing {
    /// Whether errors may last. With no sensor to spare, the track takes up any that do.
    fn doubts(self, fit: &Fit) -> bool {
        fit.lasts() || (self.spare == 0 && !self.has_starts)
    }

    /// The share of the held-out miss that `fit` may leave.
    fn share(self, fit: &Fit) -> f64 {
        match fit.stance {
            _ if self.has_starts => 1.0,
            _ if self.spare < FEW => DECISIVE,
            Stance::Cautious if fit.lasts() && self.spare < MANY => DECISIVE,
            Stance::Cautious if fit.lasts() => MARKED,
            _ => 1.0,
        }
    }
}

impl<'a> Chooser<'a, '_> {
    pub fn without_truth(&self, data: &Folded) -> Result<Choice<'a>> {
        let (heard, footing) = self.footing(data);
        let given = Candidate::given(self.blueprint).unwidened();
        self.watch.stage("fitting what the sensors share", 0.2)?;
        let (_, plain) = self.refit(data, footing, &given, Stance::NoiseOnly)?;
        let (shared, first) = self.refit(data, footing, &plain, Stance::Shared)?;

        self.watch.stage("tracking held-out runs", 0.4)?;
        let (banks, scales) = (self.blueprint.banks(), &shared.errors[0].scale);
        let measure = Measure::of_readings(banks, scales, &heard, shared.lasts());
        let judge = Judge::new(self.blueprint, data, measure);
        let mut contest = Contest::new(&judge, self, plain, self.calmest(data, &shared))?;
        let mut doubted = !challenge(&mut contest, footing, &shared, first)?;
        tune(&mut contest, footing)?;

        self.watch.stage("fitting each sensor", 0.9)?;
        let stances = match footing.spare {
            _ if footing.has_starts => &[Stance::Cautious][..],
            0 => &[],
            1..MANY => &[Stance::Offsets, Stance::Cautious],
            _ => &[Stance::InPlace, Stance::Cautious],
        };
        for &stance in stances {
            let (fit, candidate) = self.refit(data, footing, &contest.best, stance)?;
            doubted = !challenge(&mut contest, footing, &fit, candidate)?;
        }
        if contest.best.base.agility > 1.0 {
            // It may have been making up for faults that are now mended.
            contest.prefer("the stated agility", contest.best.with_agility(1.0), CLEAR)?;
        }
        tune(&mut contest, footing)?;
        let note = if stances.is_empty() {
            Some(
                "No sensor is spare to check the others, so these runs cannot pin down their errors.",
            )
        } else {
            doubted.then_some(
                "A fuller fit explains too little to be believed without truth, and is left out.",
            )
        };
        let (is_kept, found) = (self.improves(&contest)?, contest.best);

        Ok(self.choice(
            judge,
            found,
            is_kept,
            Vec::from_iter(note.map(String::from)),
        ))
    }

    /// Which sensors were heard, and what that leaves to spare.
    fn footing(&self, data: &Folded) -> (Vec<bool>, Footing) {
        let model = self.blueprint.given().model();
        let mut heard = vec![false; model.frame_size()];
        for reading in data.runs.iter().flat_map(|run| run.frames().flatten()) {
            heard[reading.channel] = true;
        }
        let count = heard.iter().filter(|heard| **heard).count();
        let footing = Footing {
            spare: count.saturating_sub(model.observed().len()),
            has_starts: data.runs.iter().all(|run| run.start().is_some()),
        };
        (heard, footing)
    }

    /// Fits again, from the values and the tracks of an `earlier` candidate.
    fn refit(
        &self,
        data: &Folded,
        footing: Footing,
        earlier: &Candidate,
        stance: Stance,
    ) -> Result<(Arc<Fit>, Candidate)> {
        let guides = self.guides(data, earlier)?;
        let sources = [Source::Blind(data, &guides)];
        let fit = Arc::new(self.fit(&sources, &earlier.base, stance, earlier.fit.as_deref())?);
        let mut candidate = Candidate::new(self.blueprint, &earlier.base, fit.clone(), None);
        if footing.doubts(&fit) {
            candidate.distrust_noise(self.blueprint);
        }
        Ok((fit, candidate))
    }
}

/// Offers the `candidate` of `fit`. It is `false` if that found faults, but is not believed.
fn challenge(
    contest: &mut Contest,
    footing: Footing,
    fit: &Fit,
    candidate: Candidate,
) -> Result<bool> {
    let name = format!("a fit of {:?}", fit.stance);
    let count = |fit: &Fit| fit.values.iter().filter(|value| **value != 0.0).count();
    let is_fuller = count(fit) > contest.best.fit.as_deref().map_or(0, count);
    let share = if is_fuller { footing.share(fit) } else { 1.0 };
    Ok(contest.offer_for(&name, candidate, share)? || !is_fuller)
}

/// A livelier track foretells lasting errors better, by following them. That gain is none.
fn tune(contest: &mut Contest, footing: Footing) -> Result<()> {
    let before = (contest.best.clone(), contest.score.clone());
    contest.tune(3.0, CLEAR)?;
    let is_doubtful = contest
        .best
        .fit
        .as_ref()
        .is_some_and(|fit| footing.doubts(fit));
    let is_livelier = contest.best.base.agility > before.0.base.agility;

    if is_doubtful && is_livelier && contest.score.mean() > DECISIVE * before.1.mean() {
        (contest.best, contest.score) = before;
    }
    Ok(())
}
