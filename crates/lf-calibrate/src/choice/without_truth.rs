//! The candidates of a site that has only readings, from the fewest parameters on.

use std::sync::Arc;

use super::candidate::Candidate;
use super::contest::Contest;
use super::judge::Judge;
use super::measure::Measure;
use super::{CLEAR, Choice, Chooser};
use crate::error::Result;
use crate::fit::layout::Effect;
use crate::fit::{Fit, Source, Stance};
use crate::folds::Folded;

/// Where errors last, moving the sensors can soak up some of any flaw while it bends the tracks.
/// It must then bring the held-out miss down to this share.
const WORTH_MOVING: f64 = 0.9;

impl<'a> Chooser<'a, '_> {
    pub fn without_truth(&self, data: &Folded) -> Result<Choice<'a>> {
        let given = Candidate::given(self.blueprint).unwidened();
        self.watch.stage("fitting what the sensors share", 0.2)?;
        let (shared, first) = self.refit(data, &given, Stance::Shared)?;

        self.watch.stage("tracking held-out runs", 0.4)?;
        let heard = Vec::from_iter(shared.misses.sensors.iter().map(|own| !own.is_empty()));
        let (banks, scales) = (self.blueprint.banks(), &shared.errors[0].scale);
        let measure = Measure::of_readings(banks, scales, &heard, shared.lasts());
        let judge = Judge::new(self.blueprint, data, measure);
        let calmest = self.calmest(data, &shared);
        let mut contest = Contest::new(&judge, self, first, calmest)?;
        contest.tune(3.0, CLEAR)?;

        self.watch.stage("fitting each sensor", 0.9)?;
        let (_, in_place) = self.refit(data, &contest.best, Stance::InPlace)?;
        contest.offer("each sensor's own errors", in_place, 0.0)?;
        let mut notes = Vec::new();
        if self
            .layout
            .groups
            .iter()
            .any(|group| group.effect == Effect::Position)
        {
            let (fit, moved) = self.refit(data, &contest.best, Stance::Cautious)?;
            let share = if fit.lasts() { WORTH_MOVING } else { 1.0 };
            if fit.moves_sensors(self.layout)
                && !contest.offer_for("moved sensors", moved, share)?
            {
                notes.push("Moving the sensors explains too little to be trusted without truth, so they stay.".into());
            }
        }
        contest.tune(3.0, CLEAR)?;
        let (is_kept, found) = (self.improves(&contest)?, contest.best);
        Ok(self.choice(judge, found, is_kept, notes))
    }

    /// Fits again, from the values and the tracks of an `earlier` candidate.
    fn refit(
        &self,
        data: &Folded,
        earlier: &Candidate,
        stance: Stance,
    ) -> Result<(Arc<Fit>, Candidate)> {
        let guides = self.guides(data, earlier)?;
        let sources = [Source::Blind(data, &guides)];
        let fit = Arc::new(self.fit(&sources, &earlier.base, stance, earlier.fit.as_deref())?);
        let mut candidate = Candidate::new(self.blueprint, &earlier.base, fit.clone(), None);
        if fit.lasts() {
            candidate.distrust_noise(self.blueprint);
        }
        Ok((fit, candidate))
    }
}
