//! The way from recordings to weights.

use std::time::{Instant, SystemTime};

use lf_calibrate::Calibrator;
use lf_eval::Tracker;
use lf_infer::{Provenance, Weights};
use lf_io::{ScenarioFile, Site};
use lf_models::{Scenario, derive_seed};
use rayon::prelude::*;

use crate::folds::Folds;
use crate::hindsight::{MOST_FRAMES, recalibrator, without_hindsight};
use crate::ledger::Ledger;
use crate::scales::usual_spreads;
use crate::survey::{Part, Survey};
use crate::trial::Trial;
use crate::view::View;
use crate::{Error, Verdict};

/// Fewer true positions than this leave too little to hold out.
const FEWEST_MARKS: usize = 32;
/// Each run is replayed up to this many times, within this many frames in all.
const REPLAYS: (usize, usize) = (48, 400_000);

/// A routes flock, and how it did on held-out data.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Learned {
    /// The flock. Its provenance lacks the scenario's name and fingerprint, and the command.
    pub weights: Weights,
    /// The result on filtered tracks.
    pub filtered: Verdict,
    /// The result on smoothed tracks.
    pub smoothed: Verdict,
    /// The number of runs with truth. Each was held out in turn, whole or in blocks.
    pub runs: usize,
    /// Whether they were held out whole.
    pub by_run: bool,
}

/// Learns a site's routes for one tracker, which must be a particle filter with no flock.
#[derive(Debug, Clone)]
pub struct Learner {
    scenario: Scenario,
    tracker: Tracker,
    recalibrator: Option<Calibrator>,
}

impl Learner {
    /// For a scenario file. Its maps are fitted again without each fold, as they may have seen it.
    pub fn new(file: &ScenarioFile, tracker: &Tracker) -> Self {
        Self {
            recalibrator: recalibrator(file),
            ..Self::for_scenario(&file.build(), tracker)
        }
    }

    /// For a scenario made in code. Any maps in it should come from other runs than those it
    /// learns from, or the flock will expect errors that are too small.
    pub fn for_scenario(scenario: &Scenario, tracker: &Tracker) -> Self {
        Self {
            scenario: scenario.clone(),
            tracker: tracker.clone(),
            recalibrator: None,
        }
    }

    /// Learns from the runs of `site` that have truth. One `seed` gives one result, on any number
    /// of threads.
    pub fn learn(&self, site: &Site, seed: u64) -> Result<Learned, Error> {
        let began = Instant::now();
        let [track_seed, replay_seed, trial_seed] = [0, 1, 2].map(|job| derive_seed(seed, job));
        let mut survey = self.survey(site, track_seed)?;
        let (mut folds, runs) = (Folds::new(&survey), survey.runs());
        let spreads = survey
            .samples
            .each_ref()
            .map(|own| usual_spreads(own, survey.view.axes));
        if let Some(calibrator) = self
            .recalibrator
            .as_ref()
            .filter(|_| survey.frames() <= MOST_FRAMES)
        {
            (survey, folds) = without_hindsight(&survey, &folds, calibrator, track_seed)?;
        }
        let mut ledgers = ledgers(&survey, &folds, replay_seed)?;
        for (ledger, [low, high]) in ledgers.iter_mut().zip(spreads) {
            // The finished flock meets the spreads of the scenario as it was given.
            let known = &mut ledger.scales.spreads;
            *known = [known[0].min(low), known[1].max(high)];
        }
        let [filtered, smoothed] = [0, 1].map(|kind| {
            let (samples, cutoff) = (&survey.samples[kind], self.scenario.cutoff());
            Trial::new(&ledgers[kind], samples, &survey.marks, cutoff, trial_seed).run()
        });

        let sizes = [filtered.0.len(), smoothed.0.len()];
        let mut weights =
            Weights::new(survey.view.architecture(self.scenario.model(), sizes), seed)?;
        let values = [
            ledgers[0].values(&filtered.0),
            ledgers[1].values(&smoothed.0),
        ];
        weights.values_mut().copy_from_slice(&values.concat());
        *weights.provenance_mut() = self.provenance(filtered.1, seed, began);
        Ok(Learned {
            weights,
            filtered: filtered.1,
            smoothed: smoothed.1,
            runs,
            by_run: folds.by_run,
        })
    }

    fn survey<'a>(&self, site: &'a Site, seed: u64) -> Result<Survey<'a>, Error> {
        let tracker = &self.tracker;
        if tracker.flock().is_some() || tracker.filter().method().is_none() {
            return Err(Error::Unfit(format!(
                "routes are learned for a particle filter with no flock, not for {tracker}"
            )));
        }
        let runs = site
            .runs
            .iter()
            .filter(|run| run.truth().is_some() && !run.is_empty());
        let view = View::new(self.scenario.model(), &Vec::from_iter(runs.clone()))?;
        let parts = runs.map(|run| Part {
            run,
            frames: 0..run.len(),
            scenario: self.scenario.clone(),
            tracker: tracker.clone(),
        });
        let survey = Survey::new(parts.collect(), view, seed)?;
        match survey.samples[0].len() {
            FEWEST_MARKS.. => Ok(survey),
            marks => Err(Error::Unfit(format!(
                "the truth covers only {marks} tracked frames, and {FEWEST_MARKS} are needed; check that it is on the log's clock"
            ))),
        }
    }

    fn provenance(&self, verdict: Verdict, seed: u64, began: Instant) -> Provenance {
        let mut made = Provenance::default();
        (made.filter, made.supervised, made.seed) = (self.tracker.filter().to_string(), true, seed);
        made.validation = Some(if verdict.helps() {
            verdict.with_flock
        } else {
            verdict.plain
        });
        made.validation_plain = Some(verdict.plain);
        made.seconds = began.elapsed().as_secs_f64();
        made.created = SystemTime::UNIX_EPOCH
            .elapsed()
            .map_or(0, |since| since.as_secs());
        made
    }
}

/// The filtered and the smoothed moments, of the recordings and their replays.
fn ledgers<'a>(survey: &'a Survey, folds: &'a Folds, seed: u64) -> Result<[Ledger<'a>; 2], Error> {
    let replays = (REPLAYS.1 / survey.frames()).min(REPLAYS.0);
    let ledger = |kind: usize| Ledger::new(survey, folds, &survey.samples[kind], replays);
    let mut ledgers: [Ledger; 2] = rayon::join(|| ledger(0), || ledger(1)).into();
    let replay = |job: &usize| survey.replay(job % survey.runs(), derive_seed(seed, *job as u64));
    for jobs in Vec::from_iter(0..replays * survey.runs()).chunks(4 * rayon::current_num_threads())
    {
        for samples in jobs.par_iter().map(replay).collect::<Result<Vec<_>, _>>()? {
            for (ledger, samples) in ledgers.iter_mut().zip(samples) {
                ledger.add_replay(&samples);
            }
        }
    }
    Ok(ledgers)
}
