//! Judges a track without the truth, from how well it foretold each frame.
//!
//! Every figure is a residual over its own predicted deviation, so none depends on the frame rate
//! or on the process noise.

use lf_models::likelihood::{Likelihood, Linearisation};
use lf_models::math::ln;

use crate::Health;

/// The weight of one frame in the running means.
const RATE: f64 = 0.15;
/// A frame's misfit is a z-score. It is capped, so that one bad frame cannot raise the alarm.
const MISFIT_CAP: f64 = 12.0;
const MISFIT_ALARM: f64 = 6.0;
const INFORMATION_ALARM: f64 = 0.3;
/// The most that one frame can say for or against a target, in log-likelihood.
const SUPPORT_CAP: f64 = 6.0;
const SUPPORT_ALARM: f64 = 2.5;
/// Suspicion sums the frames' misfits beyond 1, each up to a cap. It is far quicker than the alarm,
/// since all that it costs is a search.
const SUSPICION_CAP: f64 = 5.0;
const SUSPICION_ALARM: f64 = 7.0;
/// The weight of one reading in the usual misfit as it falls, and the most that can be usual.
const HABIT: f64 = 0.003;
const WORST_HABIT: f64 = 9.0;
/// The most that one reading's squared residual adds to suspicion.
pub(crate) const SQUARE_CAP: f64 = 25.0;

/// How a track foretold one frame.
pub(crate) struct Outlook<'a> {
    pub likelihood: &'a Likelihood,
    pub linearisation: &'a Linearisation,
    pub targets: usize,
    /// The largest variance of an observed component, after the frame.
    pub variance: f64,
    /// For an additive sensor: the sensors' spacing, and the share of them that the frame holds.
    pub field: Option<(f64, f64)>,
}

/// Whether a reading counts towards the alarm, and towards suspicion.
pub(crate) type Counts = (bool, bool);

#[derive(Debug, Clone)]
pub(crate) struct Alarm {
    pub health: Health,
    misfit: f64,
    suspicion: f64,
    /// The usual squared residual. It rises when a search finds the track to be right after all,
    /// since then it is the model that is wrong.
    habit: f64,
    most_habit: f64,
    /// The outlook's variance when a reading last counted.
    pub settled: f64,
    /// The empty frames in a row, and a running mean of their number between others.
    silence: f64,
    usual_silence: f64,
    frames: f64,
    targets: Vec<Standing>,
}

/// Running means for one target.
#[derive(Debug, Clone, Copy)]
struct Standing {
    /// Whether frames change as it moves: 1 if they do, and 0 if not.
    information: f64,
    /// The log-likelihood that it adds to a frame. A weak target that is lost hardly shows in the
    /// misfit of a whole frame, but shows here.
    support: f64,
}

impl Standing {
    const NEW: Self = Self {
        information: 1.0,
        support: 0.0,
    };
}

impl Default for Alarm {
    fn default() -> Self {
        Self {
            health: Health::Tracking,
            misfit: 0.0,
            suspicion: 0.0,
            habit: 1.0,
            most_habit: 1.0,
            settled: 0.0,
            silence: 0.0,
            usual_silence: 0.0,
            frames: 0.0,
            targets: Vec::new(),
        }
    }
}

impl Alarm {
    /// Takes in a frame. `counts` is asked about each of its readings that was not used.
    pub fn observe(&mut self, outlook: &Outlook, counts: impl Fn(usize) -> Counts) {
        self.targets.resize(outlook.targets, Standing::NEW);
        if self.weigh_misfit(outlook, counts) {
            self.weigh_targets(outlook);
            self.frames = (self.frames + 1.0).min(8.0);
            self.usual_silence +=
                (std::mem::take(&mut self.silence) - self.usual_silence) / self.frames;
        } else {
            self.silence += 1.0;
            // Empty frames are nothing to tell of where they are usual, or cost no accuracy.
            if self.silence > 3.0 * self.usual_silence && outlook.variance > 4.0 * self.settled {
                self.targets
                    .iter_mut()
                    .for_each(|own| own.information *= 1.0 - RATE);
            }
        }
        if outlook.likelihood.used() > 0 {
            self.settled = outlook.variance;
        }

        // An alarm lasts until things are clearly well again, so that it does not flicker.
        let margin = if self.health == Health::Tracking {
            1.0
        } else {
            2.0
        };
        let uninformed = |own: &Standing| own.information < INFORMATION_ALARM * margin;
        self.health =
            if self.misfit * margin > MISFIT_ALARM || self.doubt() * margin > SUPPORT_ALARM {
                Health::Inconsistent
            } else if self.targets.iter().any(uninformed) {
                Health::Uninformed
            } else {
                Health::Tracking
            };
    }

    /// Says whether the frame had any reading that counts.
    fn weigh_misfit(&mut self, outlook: &Outlook, counts: impl Fn(usize) -> Counts) -> bool {
        let (mut told, mut suspected, mut gain) = (Squares::default(), Squares::default(), 1.0);
        for (slot, &dof) in outlook.likelihood.dofs().iter().enumerate() {
            let (innovation, variance) = outlook.linearisation.innovation(outlook.likelihood, slot);
            let mut square = (innovation * innovation / variance).min(1e9);
            if dof.is_finite() {
                // A Student-t residual counts as about the Gaussian one that is as rare. That
                // shrinks a lost target's residuals too, so they must count for more.
                square = (dof - 0.5) * ln(1.0 + square / dof);
                gain = f64::max(gain, 1.0 + 3.0 / dof);
            }
            let (tells, suspects) = if outlook.likelihood.uses(slot) {
                (true, true)
            } else {
                counts(slot)
            };
            told.add(tells, square.min(400.0));
            suspected.add(suspects, square.min(SQUARE_CAP));
        }
        if told.count > 0.0 {
            self.misfit += RATE * ((gain * told.score(1.0)).min(MISFIT_CAP) - self.misfit);
        }
        if suspected.count > 0.0 {
            let excess = (suspected.score(self.habit) - 1.0).min(SUSPICION_CAP);
            self.suspicion = (self.suspicion + excess).clamp(0.0, 2.0 * SUSPICION_ALARM);
            if self.habit > 1.0 {
                let mean = (suspected.sum / suspected.count).min(2.0 * self.habit);
                let rate = (HABIT * suspected.count).clamp(0.02, 0.2);
                self.habit = (self.habit + rate * (mean - self.habit)).clamp(1.0, self.most_habit);
            }
        }
        told.count > 0.0
    }

    fn weigh_targets(&mut self, outlook: &Outlook) {
        for (target, own) in self.targets.iter_mut().enumerate() {
            let footprint = outlook.linearisation.footprint(outlook.likelihood, target);
            let (informs, share) = match outlook.field {
                // A cloud that is far wider than the spacing has slopes only by chance.
                Some((spacing, share)) if outlook.variance > (4.0 * spacing).powi(2) => {
                    (0.0, share)
                }
                Some((spacing, share)) => {
                    ((footprint.steepness * spacing * spacing).min(1.0), share)
                }
                None => (
                    f64::from(footprint.steepness + footprint.bending > 0.0),
                    1.0,
                ),
            };
            own.information =
                (own.information + RATE * (informs - share * own.information)).min(1.0);
            own.support +=
                RATE * (footprint.support.clamp(-SUPPORT_CAP, SUPPORT_CAP) - share * own.support);
        }
    }

    /// How much better the frames fit without the least supported target.
    fn doubt(&self) -> f64 {
        self.targets
            .iter()
            .fold(0.0, |most, own| f64::max(most, -own.support))
    }

    /// The least supported target, if it is worth searching for.
    pub fn suspect(&self) -> Option<usize> {
        let worth = self.suspicion > SUSPICION_ALARM || 2.0 * self.doubt() > SUPPORT_ALARM;
        let support = |target: &usize| self.targets[*target].support;
        let targets = 0..if worth { self.targets.len() } else { 0 };
        targets.min_by(|a, b| support(a).total_cmp(&support(b)))
    }

    /// The usual squared residual, from 1 up.
    pub fn habit(&self) -> f64 {
        self.habit
    }

    /// Brings a lone target's standing into the cache.
    #[inline]
    pub fn fetch(&self) {
        std::hint::black_box(self.targets.first().copied());
    }

    /// Asks for new grounds before the next search.
    pub fn acquit(&mut self) {
        self.suspicion = 0.0;
    }

    /// Learns that the track was right, although its mean squared residual was `misfit`.
    pub fn excuse(&mut self, misfit: f64) {
        self.habit = misfit.clamp(self.habit, 1.5 * self.habit).min(WORST_HABIT);
        self.most_habit = self.habit;
    }

    /// Forgets what was held against `target`, which has been found anew.
    pub fn restart(&mut self, target: usize) {
        (self.misfit, self.suspicion) = (0.0, 0.0);
        if let Some(own) = self.targets.get_mut(target) {
            *own = Standing::NEW;
        }
    }

    /// Forgets `target`. Later ones move down by one.
    pub fn remove(&mut self, target: usize) {
        if target < self.targets.len() {
            self.targets.remove(target);
        }
    }
}

#[derive(Default)]
struct Squares {
    sum: f64,
    count: f64,
}

impl Squares {
    fn add(&mut self, counts: bool, square: f64) {
        self.sum += if counts { square } else { 0.0 };
        self.count += f64::from(counts);
    }

    /// How many standard deviations their sum is above what is `usual` for each.
    fn score(&self, usual: f64) -> f64 {
        (self.sum / usual - self.count) / (2.0 * self.count).sqrt()
    }
}
