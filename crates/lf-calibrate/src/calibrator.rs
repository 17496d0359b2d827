//! The way from a scenario and a site to a calibration.

use std::ops::ControlFlow;

use lf_io::{ScenarioFile, Site, SiteRun};
use lf_models::{Reporting, Scenario};

use crate::blueprint::{Blueprint, table};
use crate::choice::candidate::Candidate;
use crate::choice::honesty::{coverage, make_honest};
use crate::choice::review::Review;
use crate::choice::{Choice, Chooser};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::fit::LASTING;
use crate::fit::layout::Layout;
use crate::folds::Folded;
use crate::page::Exhibits;
use crate::progress::{Progress, Watch};
use crate::resemblance::Likeness;
use crate::settings::tidy;
use crate::{Calibration, HeldOut};

/// Fewer frames with readings than this leave nothing to hold out.
const FEWEST_FRAMES: usize = 24;

/// Fits a scenario to recordings of a site.
#[derive(Debug, Clone)]
pub struct Calibrator {
    blueprint: Blueprint,
}

impl Calibrator {
    /// Starts from a scenario file, and fits all that its kinds of sensor have.
    pub fn new(file: &ScenarioFile) -> Result<Self> {
        Ok(Self {
            blueprint: Blueprint::of_file(file)?,
        })
    }

    /// Starts from a scenario made in code. Its sensor gets offsets, noise and maps.
    pub fn for_scenario(scenario: &Scenario) -> Self {
        Self {
            blueprint: Blueprint::of_scenario(scenario),
        }
    }

    /// Calibrates on `site`, with whatever truth it has. The same site gives the same result.
    pub fn fit(&self, site: &Site) -> Result<Calibration> {
        self.fit_with(site, |_| ControlFlow::Continue(()))
    }

    /// The same, calling `progress` on this thread after each pass over the runs. If that breaks,
    /// the result is [`Error::Cancelled`].
    pub fn fit_with(
        &self,
        site: &Site,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Calibration> {
        let watch = Watch::new(&mut progress);
        site.runs.iter().try_for_each(|run| self.check(run))?;
        let (runs, mut notes) = usable(site)?;
        let (known, others): (Vec<_>, Vec<_>) = runs.iter().partition(|run| run.truth().is_some());
        let (known, others) = (Folded::new(known), Folded::new(others));
        let has_truth = !known.runs.is_empty();
        let layout = Layout::new(&self.blueprint, &runs, has_truth);
        let chooser = Chooser {
            blueprint: &self.blueprint,
            layout: &layout,
            watch: &watch,
        };
        let mut choice = match has_truth {
            true => chooser.with_truth(&known, &others)?,
            false => chooser.without_truth(&others)?,
        };
        choice.notes.append(&mut notes);
        watch.stage("checking the deviations", 1.0)?;
        let measured = if has_truth { &known } else { &others };
        let calibration = self.finish(choice, &layout, &measured.runs, &watch)?;
        watch.stage("done", 1.0)?;
        Ok(calibration)
    }

    fn check(&self, run: &SiteRun) -> Result<()> {
        let sensors = self.blueprint.given().model().frame_size();
        let readings = run.frames().flatten();
        let highest = readings
            .map(|own| own.channel.max(own.reference.unwrap_or(0)))
            .max();
        match highest.filter(|channel| *channel >= sensors) {
            Some(channel) => Err(Error::Unfit(format!(
                "{}: has a reading from sensor number {channel}, but the scenario has only {sensors} sensors",
                run.name()
            ))),
            None => Ok(()),
        }
    }

    fn finish(
        &self,
        mut choice: Choice,
        layout: &Layout,
        runs: &[&SiteRun],
        watch: &Watch,
    ) -> Result<Calibration> {
        let before = Review::of(&choice.judge, layout, &Candidate::given(&self.blueprint))?;
        watch.tick()?;
        let mut kept = choice.kept.unwidened();
        let after = Review::of(&choice.judge, layout, &kept)?;
        widen(&mut kept.base.reporting, &choice, &after);
        let settings = kept.settings(layout, None);
        choice.kept = kept;

        let mut scenario = self.blueprint.build(&settings)?;
        let mut file = None;
        if let Some(mut keys) = self.blueprint.table(&settings) {
            let likeness = Likeness {
                scenario: &scenario,
                banks: self.blueprint.banks(),
                runs,
                trails: &after.trails,
                leftover: choice.found.leftover.as_deref().filter(|_| choice.is_kept),
            };
            likeness.write(&mut keys);
            scenario = file.insert(table::parse(&keys)?).build();
        }
        let findings = Findings::new(&self.blueprint, layout, &choice, &settings);
        Ok(Calibration {
            before: held_out(&before, Reporting::default()),
            after: held_out(&after, settings.reporting),
            has_truth: choice.judge.measure.has_truth(),
            sensors: findings.sensors(),
            changes: findings.shared_changes(),
            notes: findings.notes(),
            exhibits: Exhibits::new(&choice, &settings, before.trails, after.trails),
            scenario,
            file,
        })
    }
}

/// The runs that have readings, without any truth that misses them, and notes on those.
fn usable(site: &Site) -> Result<(Vec<SiteRun>, Vec<String>)> {
    let heard = |run: &SiteRun| run.frames().filter(|frame| !frame.is_empty()).count();
    let covered = |run: &SiteRun| {
        let (truth, mut room) = (run.truth(), Vec::new());
        let frames = run.times().iter().zip(run.frames());
        frames
            .filter(|(time, frame)| {
                !frame.is_empty() && truth.is_some_and(|own| own.at(**time, &mut room))
            })
            .count()
    };
    let frames: usize = site.runs.iter().map(heard).sum();
    if frames < FEWEST_FRAMES {
        return Err(Error::Unfit(format!(
            "calibration needs at least {FEWEST_FRAMES} frames with readings, but there are {frames}"
        )));
    }
    let with_truth: usize = site.runs.iter().map(covered).sum();
    if let Some(run) = site
        .runs
        .iter()
        .find(|run| run.truth().is_some() && with_truth < FEWEST_FRAMES)
    {
        return Err(Error::Unfit(format!(
            "{}: the truth covers only {with_truth} frames with readings, and {FEWEST_FRAMES} are needed; \
             check that it is on the log's clock, or calibrate without it",
            run.name()
        )));
    }
    let (mut runs, mut notes) = (Vec::new(), Vec::new());
    for run in site.runs.iter().filter(|run| heard(run) > 0) {
        if run.truth().is_some() && covered(run) == 0 {
            notes.push(format!(
                "The truth of {} covers none of its readings.",
                run.name()
            ));
            runs.push(run.clone().without_truth());
        } else {
            runs.push(run.clone());
        }
    }
    Ok((runs, notes))
}

/// Sets the factors on reported deviations.
fn widen(reporting: &mut Reporting, choice: &Choice, review: &Review) {
    /// Without evidence, a filter is taken to average over at most this many correlated readings.
    const MOST_AVERAGED: f64 = 9.0;
    let [filtered, smoothed] = &review.samples;
    let redundancy = choice
        .found
        .fit
        .as_ref()
        .map_or(1.0, |fit| fit.redundancy());
    let is_told = choice.judge.measure.has_truth() || redundancy > LASTING;
    if is_told && !filtered.is_empty() {
        make_honest(reporting, filtered, smoothed, choice.judge.by_run);
    } else if redundancy > LASTING {
        reporting.std_scale = tidy(redundancy.min(MOST_AVERAGED).sqrt());
        reporting.smoothed_std_scale = reporting.std_scale;
    }
}

fn held_out(review: &Review, reporting: Reporting) -> HeldOut {
    let covered = |which: usize, scale: f64| {
        let share = coverage(&review.samples[which], scale, reporting.std_floor);
        review.smoothed_score.is_some().then_some(share)
    };
    HeldOut {
        error: review.score.mean(),
        coverage: covered(0, reporting.std_scale),
        smoothed_error: review.smoothed_score.as_ref().map(|score| score.mean()),
        smoothed_coverage: covered(1, reporting.smoothed_std_scale),
    }
}
