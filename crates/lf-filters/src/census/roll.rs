//! What the census remembers of one track, from one count to the next.

use super::cases::{Cases, UNNAMED, log_odds, probability};
use super::count::FLOOR;
use super::field::{Field, OUTSIDE};
use super::residuals::{Residuals, Sweep};
use crate::{Belief, Dynamics, Error};

/// A frame that no set of targets explains to within this many times the noise is passed over.
const NONSENSE: f64 = 2.5;
/// The weight of one frame in the running estimate of the noise.
const NOISE_RATE: f64 = 0.2;
/// By chance, and because predictions are not exact, residuals exceed the noise by this much.
const NOISE_SLACK: f64 = 1.1;
/// A target that lasts no more counts than this was probably a ghost.
const YOUNG: u32 = 5;
/// The share of the caution that ghosts have taught which outlasts a count.
const CAUTION_KEPT: f64 = 0.99;
/// The log-odds that a target which has vanished only hides, and what they lose at each count.
const HIDING: f64 = -4.0;
const FADING: f64 = 0.3;
/// A target found this many spacings from its prediction is put there, and not left to the filter.
const JUMP: f64 = 1.5;

#[derive(Debug, Clone)]
pub(crate) struct Roll {
    /// The targets that are neither likely nor ruled out.
    doubtful: Belief,
    /// Those that vanished lately. One that shows again, as after a dropout, keeps its label.
    departed: Belief,
    pub(super) sweep: Sweep,
    /// The time since targets were last counted, or `None` if they never were.
    pub(super) elapsed: Option<f64>,
    /// The noise of recent frames, as a multiple of the model's.
    noise: f64,
    /// The trials that rearranging may still make. A model that never fits must not cost without end.
    pub(super) credit: f64,
    /// The labels that were given out lately, each with the number of counts since.
    young: Vec<(u64, u32)>,
    /// A fading count of the targets that died young. A newcomer needs so much higher log-odds.
    pub(super) caution: f64,
    next_label: u64,
}

impl Roll {
    pub fn new(state_size: usize) -> Self {
        Self {
            doubtful: Belief::new(state_size),
            departed: Belief::new(state_size),
            sweep: Sweep::default(),
            elapsed: None,
            noise: 1.0,
            credit: f64::INFINITY,
            young: Vec::new(),
            caution: 0.0,
            next_label: 0,
        }
    }

    /// Moves on by `interval`, which lasts `time`, beside the filter's targets `held`.
    pub(super) fn predict(
        &mut self,
        dynamics: &mut Dynamics,
        interval: Option<f64>,
        time: f64,
        held: &Belief,
    ) -> Result<(), Error> {
        dynamics.predict(&mut self.doubtful, interval)?;
        dynamics.predict(&mut self.departed, interval)?;
        self.elapsed = self.elapsed.map(|elapsed| elapsed + time);
        let unused = (0..held.targets()).map(|target| held.label(target).saturating_add(1));
        self.next_label = unused.fold(self.next_label, u64::max);
        Ok(())
    }

    /// Adds its targets to `cases`. Each has lived on with probability `survival`.
    pub(super) fn call(&self, cases: &mut Cases, survival: f64) {
        for (belief, dormant) in [(&self.doubtful, false), (&self.departed, true)] {
            for target in 0..belief.targets() {
                let odds = log_odds(survival * belief.existence(target));
                let (mean, covariance) = (belief.mean(target), belief.covariance(target));
                let case = cases.add(belief.label(target), odds, mean, covariance);
                (cases.list[case].dormant, cases.list[case].stale) = (dormant, !dormant);
            }
        }
    }

    /// How many times the model's noise the true one is taken to be.
    pub(super) fn noise_scale(&self) -> f64 {
        (self.noise / NOISE_SLACK).max(1.0)
    }

    /// Learns the noise from what a count has left unexplained. False if that is far too much.
    pub(super) fn hear(&mut self, residuals: &Residuals) -> bool {
        let noise = residuals.noise(residuals.scale);
        if noise >= NONSENSE * residuals.scale {
            // Each estimate is at most a few times the one that it starts from.
            self.noise = (0..4).fold(noise, |noise, _| residuals.noise(noise));
            return false;
        }
        let is_steady = noise > self.noise / NONSENSE;
        self.noise += (noise - self.noise) * if is_steady { NOISE_RATE } else { 1.0 };
        true
    }

    /// Sorts the targets that the filter is not to keep: into those that are `joining` it anew,
    /// those that stay on the roll, and those that are forgotten.
    pub(super) fn enrol(&mut self, field: &Field, cases: &mut Cases, joining: &mut Belief) {
        self.doubtful.clear();
        self.departed.clear();
        self.elapsed = Some(0.0);
        self.mourn(cases);
        let Cases { list, priors, fits } = cases;
        for (case, entry) in list.iter_mut().enumerate() {
            let (mean, covariance) = (fits.mean(case), fits.covariance(case));
            entry.tracked &= field.lattice.separation(mean, priors.mean(case)) < JUMP * JUMP;
            let (label, existence) = (fits.label(case), probability(entry.odds));
            let hiding = HIDING.min(entry.prior_odds - FADING);
            if entry.present {
                if !entry.tracked {
                    joining.push(self.name(label), existence, mean, covariance);
                    joining.set_fresh(joining.targets() - 1, fits.is_fresh(case));
                }
            } else if field.outside(fits, case) >= OUTSIDE && entry.odds > FLOOR {
                // It has faded on its way out of the field.
            } else if entry.odds > FLOOR && !entry.dormant {
                self.doubtful.push(label, existence, mean, covariance);
            } else if label != UNNAMED && hiding > FLOOR && field.outside(priors, case) < OUTSIDE {
                let (mean, covariance) = (priors.mean(case), priors.covariance(case));
                self.departed
                    .push(label, probability(hiding), mean, covariance);
            }
        }
    }

    fn name(&mut self, label: u64) -> u64 {
        if label != UNNAMED {
            return label;
        }
        let label = self.next_label;
        self.next_label = label.wrapping_add(1);
        self.young.push((label, 0));
        label
    }

    /// Grows more cautious for each target that has died young.
    fn mourn(&mut self, cases: &Cases) {
        self.caution *= CAUTION_KEPT;
        self.young.retain_mut(|(label, age)| {
            let is_alive = cases
                .present()
                .any(|case| cases.priors.label(case) == *label);
            self.caution += f64::from(!is_alive);
            *age += 1;
            is_alive && *age < YOUNG
        });
    }
}
