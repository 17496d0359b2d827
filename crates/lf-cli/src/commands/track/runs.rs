//! Finds each run's start, and builds its filter.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail, ensure};
use lf_eval::{Tracker, filter_seed};
use lf_filters::Filter;
use lf_io::{ScenarioFile, StateLayout, States};
use lf_models::Scenario;

use super::Track;

pub struct Run {
    pub filter: Box<dyn Filter>,
    /// What the tracker is called.
    pub tracker: String,
    /// The targets' labels.
    pub targets: Vec<u64>,
}

pub struct Runs {
    scenario: Scenario,
    starts: Starts,
    /// One for each number of targets, which the choice of weights depends on.
    trackers: BTreeMap<usize, Tracker>,
    seed: u64,
}

enum Starts {
    Init { states: States, name: String },
    Prior { mean: Vec<f64>, targets: usize },
}

impl Runs {
    /// Checks all that it can, so that a live user need not wait for a frame to hear of a mistake.
    pub fn new(args: &Track, file: &ScenarioFile, threads: usize) -> Result<Self> {
        let scenario = file.build();
        let starts = Starts::find(args, &scenario)?;
        let (request, mut trackers, mut told) =
            (args.tracker.request(), BTreeMap::new(), BTreeSet::new());
        for targets in starts.target_counts() {
            if let Some(stated) = args.targets {
                let agree = stated == targets;
                ensure!(agree, "--targets is {stated}, but --init has {targets}");
            }
            let tracker = request.resolve(file, targets)?.with_threads(threads);
            let anywhere = vec![0.0; targets * scenario.model().state_size()];
            tracker.build(&scenario.start(anywhere)?, 0)?;
            tracing::debug!("{tracker:?}");
            for note in tracker.notes() {
                if told.insert(note.clone()) {
                    tracing::info!("{note}");
                }
            }
            trackers.insert(targets, tracker);
        }
        Ok(Self {
            scenario,
            starts,
            trackers,
            seed: args.scenario.seed,
        })
    }

    /// Starts the run with this label, or the only run of frames that have no labels.
    pub fn begin(&self, run: Option<u64>) -> Result<Run> {
        let (start, targets) = match &self.starts {
            Starts::Prior { mean, targets } => {
                let start = self.scenario.start(mean.repeat(*targets))?;
                (start, (0..*targets as u64).collect())
            }
            Starts::Init { states, name } => {
                let run = match (run, states.runs()) {
                    (Some(run), _) => run,
                    (None, [only]) => only.run,
                    (None, all) => {
                        bail!(
                            "{name} starts {} runs, but the frames name no run",
                            all.len()
                        )
                    }
                };
                let init = states.start(run)?;
                let start = self.scenario.start(init.values.clone());
                (start.with_context(|| name.clone())?, init.targets.clone())
            }
        };
        let tracker = &self.trackers[&start.targets()];
        Ok(Run {
            filter: tracker.build(&start, filter_seed(self.seed, run.unwrap_or(0)))?,
            tracker: tracker.to_string(),
            targets,
        })
    }
}

impl Starts {
    fn find(args: &Track, scenario: &Scenario) -> Result<Self> {
        let layout = StateLayout::of(scenario.model());
        match (&args.init, scenario.prior()) {
            (Some(path), _) => Ok(Self::Init {
                states: States::read_init(path, &layout)?,
                name: path.display().to_string(),
            }),
            (None, Some(mean)) => Ok(Self::Prior {
                mean: mean.to_vec(),
                targets: args.targets.unwrap_or(1),
            }),
            (None, None) => bail!(
                "the targets have no start: give --init FILE with the columns target,{}, or give \
                 the scenario a `mean` under [start]",
                layout.names().join(",")
            ),
        }
    }

    fn target_counts(&self) -> BTreeSet<usize> {
        match self {
            Self::Init { states, .. } => {
                let runs = states.runs().iter();
                runs.map(|run| run.steps[0].targets.len()).collect()
            }
            Self::Prior { targets, .. } => [*targets].into(),
        }
    }
}
