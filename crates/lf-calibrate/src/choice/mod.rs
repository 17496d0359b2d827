//! Choosing what to keep, by tracking held-out data.

pub(crate) mod candidate;
mod contest;
pub(crate) mod honesty;
pub(crate) mod judge;
pub(crate) mod measure;
pub(crate) mod review;
mod score;
mod with_truth;
mod without_truth;

use lf_filters::Belief;
use lf_models::Reporting;
use rayon::prelude::*;

use self::candidate::Candidate;
use self::contest::Contest;
use self::judge::{Judge, track};
use crate::blueprint::Blueprint;
use crate::error::Result;
use crate::fit::layout::Layout;
use crate::fit::misses::bounds;
use crate::fit::{Fit, Problem, Source, Stance};
use crate::folds::Folded;
use crate::progress::Watch;
use crate::settings::Settings;

/// A calibration that found nothing wrong with the sensors must win by this many standard
/// errors. Any other must only win.
const CLEAR: f64 = 2.0;

/// What both kinds of calibration work with.
pub(crate) struct Chooser<'a, 'w> {
    pub blueprint: &'a Blueprint,
    pub layout: &'a Layout,
    pub watch: &'a Watch<'w>,
}

pub(crate) struct Choice<'a> {
    pub judge: Judge<'a>,
    pub kept: Candidate,
    /// The best calibration that was found, whether or not it beat the given scenario.
    pub found: Candidate,
    pub is_kept: bool,
    pub notes: Vec<String>,
}

impl<'a> Chooser<'a, '_> {
    fn fit(
        &self,
        sources: &[Source],
        base: &Settings,
        stance: Stance,
        earlier: Option<&Fit>,
    ) -> Result<Fit> {
        let problem = Problem {
            blueprint: self.blueprint,
            layout: self.layout,
            sources,
            base,
            stance,
        };
        problem.solve(earlier, self.watch)
    }

    /// The tracker's beliefs in every run, for a fit without truth to start from.
    fn guides(&self, data: &Folded, candidate: &Candidate) -> Result<Vec<Vec<Belief>>> {
        self.watch.tick()?;
        let mut settings = candidate.settings(self.layout, None);
        settings.reporting = Reporting::default();
        let scenario = self.blueprint.build(&settings)?;
        let runs = data.runs.par_iter();
        runs.map(|run| Ok(track(&scenario, run, false)?.filtered))
            .collect()
    }

    /// The least agility at which a target could still turn round while it crosses the site.
    ///
    /// Runs along one straight line would otherwise give a motion that never turns.
    fn calmest(&self, data: &Folded, fit: &Fit) -> f64 {
        let Some(motion) = self.blueprint.given().model().motion().constant_velocity() else {
            return 0.0;
        };
        let places = || fit.misses.spots.iter().map(|spot| spot.place);
        let [width, height] = bounds(places()).map(|[low, high]| high - low);
        let (size, mut mark, mut way) = (width.max(height), [f64::NAN; 2], 0.0);
        // In long strides, so that jitter adds nothing to the way.
        for place in places() {
            let stride = (place[0] - mark[0]).hypot(place[1] - mark[1]);
            if stride.is_nan() || stride > 0.1 * size {
                (mark, way) = (place, way + stride.min(0.2 * size));
            }
        }
        let speed = way / data.duration();
        (speed * (speed / size).sqrt() / motion.sigma()).min(1.0)
    }

    /// Whether the winner of `contest` is better than the scenario that was given.
    fn improves(&self, contest: &Contest) -> Result<bool> {
        let given = contest.rate("the given scenario", &Candidate::given(self.blueprint))?;
        let fit = contest.best.fit.iter();
        let has_faults = fit.flat_map(|fit| &fit.values).any(|value| *value != 0.0);
        Ok(contest
            .score
            .beats(&given, if has_faults { 0.0 } else { CLEAR }))
    }

    fn choice(
        &self,
        judge: Judge<'a>,
        found: Candidate,
        is_kept: bool,
        notes: Vec<String>,
    ) -> Choice<'a> {
        Choice {
            judge,
            kept: if is_kept {
                found.clone()
            } else {
                Candidate::given(self.blueprint)
            },
            found,
            is_kept,
            notes,
        }
    }
}
