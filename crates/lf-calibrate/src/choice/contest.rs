//! The best candidate so far, and its challengers.

use super::Chooser;
use super::candidate::Candidate;
use super::judge::Judge;
use super::score::Score;
use crate::error::Result;

/// The most steps that the agility takes in one search.
const MOST_STEPS: usize = 6;
/// A share of a score that is not worth any complication.
const NEGLIGIBLE: f64 = 0.003;

pub(crate) struct Contest<'a, 'w> {
    judge: &'a Judge<'a>,
    chooser: &'a Chooser<'a, 'w>,
    /// The least agility that is allowed.
    calmest: f64,
    pub best: Candidate,
    pub score: Score,
}

impl<'a, 'w> Contest<'a, 'w> {
    pub fn new(
        judge: &'a Judge,
        chooser: &'a Chooser<'a, 'w>,
        first: Candidate,
        calmest: f64,
    ) -> Result<Self> {
        let mut contest = Self {
            judge,
            chooser,
            calmest,
            best: first,
            score: Score::new(Vec::new()),
        };
        contest.score = contest.rate("the first fit", &contest.best)?;
        Ok(contest)
    }

    pub fn rate(&self, name: &str, candidate: &Candidate) -> Result<Score> {
        self.chooser.watch.tick()?;
        let score =
            (self.judge).score(|fold| candidate.settings(self.chooser.layout, Some(fold)))?;
        let agility = candidate.base.agility;
        tracing::debug!(
            "{name}: {:.4} at {agility:.3} times the motion's noise",
            score.mean()
        );
        Ok(score)
    }

    /// Takes `candidate` if it wins by so many standard `errors`, and says whether it did.
    pub fn offer(&mut self, name: &str, candidate: Candidate, errors: f64) -> Result<bool> {
        self.take_if(name, candidate, |own, best| own.beats(best, errors))
    }

    /// Takes `candidate` if its score is below this `share` of the best, and says whether it did.
    pub fn offer_for(&mut self, name: &str, candidate: Candidate, share: f64) -> Result<bool> {
        self.take_if(name, candidate, |own, best| {
            own.mean() < share * best.mean()
        })
    }

    /// Takes a simpler `candidate` unless it loses by so many standard `errors`, and by enough
    /// to matter. It says whether it did.
    pub fn prefer(&mut self, name: &str, candidate: Candidate, errors: f64) -> Result<bool> {
        self.take_if(name, candidate, |own, best| {
            !best.beats(own, errors) || own.mean() < (1.0 + NEGLIGIBLE) * best.mean()
        })
    }

    fn take_if(
        &mut self,
        name: &str,
        candidate: Candidate,
        wins: impl Fn(&Score, &Score) -> bool,
    ) -> Result<bool> {
        let score = self.rate(name, &candidate)?;
        let wins = wins(&score, &self.score);
        if wins {
            (self.best, self.score) = (candidate, score);
        }
        Ok(wins)
    }

    /// Walks the agility downhill by factors of `step`, then tries the bottom of the parabola
    /// through the last three scores. It is changed only for a gain of so many standard `errors`.
    pub fn tune(&mut self, step: f64, errors: f64) -> Result<()> {
        let agility = |power: f64| (self.best.base.agility * step.powf(power)).max(self.calmest);
        let at = |power: f64| self.best.with_agility(agility(power));
        let rate =
            |power: f64| Ok::<_, crate::Error>((power, self.rate("another agility", &at(power))?));
        let (mut behind, mut lowest) = (rate(1.0)?, (0.0, self.score.clone()));
        if behind.1.mean() < lowest.1.mean() {
            std::mem::swap(&mut behind, &mut lowest);
        }
        for _ in 0..MOST_STEPS {
            let next = 2.0 * lowest.0 - behind.0;
            if agility(next) == agility(lowest.0) {
                break;
            }
            let ahead = rate(next)?;
            if ahead.1.mean() < lowest.1.mean() {
                behind = std::mem::replace(&mut lowest, ahead);
                continue;
            }
            let [back, front] = [&behind, &ahead].map(|own| own.1.mean() - lowest.1.mean());
            let share = 0.5 * (back - front) / (back + front).max(f64::MIN_POSITIVE);
            if share.abs() > 0.1 {
                let bottom = rate(lowest.0 + share * (ahead.0 - lowest.0))?;
                lowest = if bottom.1.mean() < lowest.1.mean() {
                    bottom
                } else {
                    lowest
                };
            }
            break;
        }
        if lowest.1.beats(&self.score, errors) {
            (self.best, self.score) = (at(lowest.0), lowest.1);
        }
        Ok(())
    }

    /// Raises the agility while that costs less than the share `slack` of the score. Targets on
    /// other days may be livelier, and too little agility costs far more than too much.
    pub fn relax(&mut self, slack: f64) -> Result<()> {
        let limit = (1.0 + slack) * self.score.mean();
        for _ in 0..3 {
            let livelier = self.best.with_agility(1.5 * self.best.base.agility);
            if !self.take_if("more agility", livelier, |own, _| own.mean() < limit)? {
                break;
            }
        }
        Ok(())
    }
}
