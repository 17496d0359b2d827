//! When the readings disagree with a track, a search runs beside it as a *challenge*. It takes over
//! only if it foretells the readings far better, so a false suspicion costs time, but no accuracy.

use lf_models::Reading;

use super::{Engine, Track};
use crate::Health;
use crate::search::{Evidence, Search};

/// A challenge wins with this lead in log-probability, at this squared distance in deviations, if
/// its own mean squared residual is below this. All are in units of the track's usual one.
const LEAD: f64 = 8.0;
const APART: f64 = 9.0;
const FITS: f64 = 3.0;
/// A signal of this many noise deviations is a target, from one frame alone.
const LOUD: f64 = 7.0;
/// It agrees with the track within this squared distance.
const AGREES: f64 = 4.0;
/// The frames after which it is given up, unless they hold many readings.
const PATIENCE: usize = 16;

/// A search that runs beside a track.
#[derive(Debug, Clone)]
pub(super) struct Challenge {
    target: usize,
    pub search: Box<Search>,
    /// Its log-probability less the track's, and how well it fitted, over so many frames.
    lead: Evidence,
    frames: usize,
}

enum Verdict {
    Open,
    Won,
    /// It found the target where the track is.
    Agreed,
    Lost,
}

impl Engine {
    /// Opens a challenge if there are grounds, takes the frame into it, and acts on its verdict.
    pub(super) fn contest(
        &mut self,
        track: &mut Track,
        interval: Option<f64>,
        readings: &[Reading],
    ) {
        let open = || {
            Some(Challenge {
                target: track.alarm.suspect()?,
                search: self.scout.begin_hastily(),
                lead: Evidence::default(),
                frames: 0,
            })
        };
        let Some(mut challenge) = track.challenge.take().or_else(open) else {
            return;
        };
        let (target, habit) = (challenge.target, track.alarm.habit());
        self.isolate(track, readings, target, |_| true);
        if let Some(own) =
            self.scout
                .advance(&mut challenge.search, interval, &self.own_readings, habit)
        {
            // The track's forecast is scored by the very same code, so that neither is favoured.
            let forecast = &self.machine.parts.observer.forecast;
            self.incumbent
                .copy(0.0, forecast.mean(target), forecast.covariance(target));
            let incumbent = self
                .scout
                .follow(&mut self.incumbent, Some(0.0), &self.own_readings);
            challenge.lead.log += own.log - incumbent.log;
            challenge.lead.squares += own.squares;
            challenge.lead.count += own.count;
            challenge.frames += 1;
        }
        match self.judge(track, &challenge) {
            Verdict::Open => track.challenge = Some(challenge),
            verdict @ (Verdict::Agreed | Verdict::Lost) => {
                if matches!(verdict, Verdict::Agreed) {
                    track
                        .alarm
                        .excuse(challenge.lead.squares / challenge.lead.count as f64);
                }
                track.alarm.acquit();
                self.scout.end(challenge.search);
            }
            Verdict::Won => {
                self.adopt(track, target, challenge.search);
                self.fresh.push(target);
                self.sweep(track, readings, target);
                track.alarm.health = Health::Inconsistent;
            }
        }
    }

    /// One of several targets has been `found` again, so others may be lost too. Each that the frame
    /// does not support goes at once to any loud signal that is left over.
    fn sweep(&mut self, track: &mut Track, readings: &[Reading], found: usize) {
        let mut unplaced = std::mem::take(&mut self.unplaced);
        let observer = &self.machine.parts.observer;
        let is_idle = |target: &usize| {
            observer
                .linearisation
                .footprint(&observer.likelihood, *target)
                .support
                < 1.0
        };
        unplaced.clear();
        unplaced.extend(
            (0..track.labels.len())
                .filter(|target| *target != found)
                .filter(is_idle),
        );
        while let Some(&target) = unplaced.last() {
            self.isolate(track, readings, target, |other| !unplaced.contains(&other));
            let mut search = self.scout.begin(None);
            self.scout
                .advance(&mut search, Some(0.0), &self.own_readings, 1.0);
            if self.scout.loudest() < LOUD * track.alarm.habit().sqrt() {
                self.scout.end(search);
                break;
            }
            self.adopt(track, target, search);
            self.fresh.extend(unplaced.pop());
        }
        self.unplaced = unplaced;
    }

    fn judge(&mut self, track: &Track, challenge: &Challenge) -> Verdict {
        let (
            Challenge {
                lead,
                frames,
                target,
                ..
            },
            habit,
        ) = (challenge, track.alarm.habit());
        let Some(best) = challenge.search.best().filter(|_| *frames > 0) else {
            return Verdict::Open;
        };
        let gaussians = &track.memory.gaussians;
        let apart = self.scout.whole_ruler.apart(
            best,
            gaussians.mean(*target),
            gaussians.covariance(*target),
        );
        // Other targets that are lost too spoil the fit of any one.
        let excused = habit * track.labels.len() as f64;
        let (log, misfit) = (lead.log / habit, lead.squares / lead.count as f64 / excused);
        let tested = *frames >= 2 && lead.count >= self.model().observed().len() + 2;
        let tired = *frames >= PATIENCE || *frames >= 4 && lead.count >= 8 * PATIENCE;
        if tested && log > LEAD && apart > APART * habit && misfit < FITS {
            Verdict::Won
        } else if tested && apart < AGREES && log < LEAD && misfit < 2.0 * FITS {
            Verdict::Agreed
        } else if tired || log < -LEAD / 2.0 || lead.count > 2 && misfit > 2.0 * FITS {
            Verdict::Lost
        } else {
            Verdict::Open
        }
    }
}
