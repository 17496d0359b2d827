//! What a session is asked to do, and how each of its tracks begins.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use lf_io::{StateStep, States, Time};
use lf_models::{Scenario, Start, derive_seed, limits};

use crate::{Error, Tracker, filter_seed};

/// What is known of where the targets start.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Starts {
    /// Nothing but the scenario's prior. Without one, the targets are searched for.
    #[default]
    Unknown,
    /// Every run and tag starts here.
    Same(Start),
    /// An init file. A tag that it does not list is treated as unknown.
    Listed {
        /// Its content.
        states: Arc<States>,
        /// What messages call it.
        name: String,
    },
}

/// The settings of a [`Session`](crate::Session). Times are in seconds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SessionOptions {
    /// One seed gives one result.
    pub seed: u64,
    /// Where the targets start.
    pub starts: Starts,
    /// The number of targets that have no listed start, if not 1.
    pub targets: Option<usize>,
    /// Whether each estimate uses the whole run, and so waits for its end.
    pub smooth: bool,
    /// Smooths each estimate with the readings of this much longer, and no more. It counts steps
    /// if the motion's have no stated length.
    pub lag: Option<f64>,
    /// Reports at the multiples of this time, and not at each frame.
    pub every: Option<f64>,
    /// A tag that is silent for longer is dropped. By default it is
    /// [`DEFAULT_SILENCE`](Self::DEFAULT_SILENCE), or 100 steps if that is more.
    pub silence: Option<f64>,
    /// While this many tags are live, the readings of any other are skipped.
    pub max_tags: usize,
    /// The threads that [`track_log`](crate::Session::track_log) shares a file's tags among, and
    /// that a [requested](crate::Session::requested) network may use. Results do not depend on it.
    pub threads: usize,
}

impl SessionOptions {
    /// The seconds of silence after which a tag is dropped.
    pub const DEFAULT_SILENCE: f64 = 300.0;
    /// The usual limit on live tags.
    pub const DEFAULT_MAX_TAGS: usize = 100_000;

    fn check(&self) -> Result<(), Error> {
        for (name, seconds, least) in [
            ("lag", self.lag, 0.0),
            ("every", self.every, 1e-6),
            ("silence", self.silence, 1e-6),
        ] {
            if let Some(wrong) = seconds.filter(|seconds| seconds.is_nan() || *seconds < least) {
                return Err(Error::Request(format!(
                    "`{name}` must be a number of seconds from {least} up, not {wrong}"
                )));
            }
        }
        limits::check("live tags", self.max_tags, usize::MAX)?;
        Ok(limits::check(
            "targets",
            self.targets.unwrap_or(1),
            limits::TARGETS,
        )?)
    }
}

impl Default for SessionOptions {
    fn default() -> Self {
        Self {
            seed: 0,
            starts: Starts::Unknown,
            targets: None,
            smooth: false,
            lag: None,
            every: None,
            silence: None,
            max_tags: Self::DEFAULT_MAX_TAGS,
            threads: 1,
        }
    }
}

/// Whose track it is.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Identity {
    pub run: Option<Arc<str>>,
    pub tag: Option<Box<str>>,
}

/// How a track begins.
#[derive(Debug)]
pub(super) struct Arrival {
    pub identity: Arc<Identity>,
    /// With none, the `targets` are searched for.
    pub start: Option<Start>,
    pub targets: usize,
    /// The targets' labels, if they are not just counted.
    pub labels: Vec<u64>,
    pub seed: u64,
}

pub(super) struct Plan {
    pub scenario: Scenario,
    pub options: SessionOptions,
    /// One for each number of targets, which the choice of weights depends on.
    pub trackers: BTreeMap<usize, Tracker>,
    /// In nanoseconds, as are the next three.
    pub silence: i128,
    pub lag: Option<i128>,
    pub every: Option<i128>,
    /// The length of a step; a second if it has none.
    pub step: i128,
    /// Whether a session that smooths gives each filtered row as well.
    pub keeps_filtered: bool,
    /// Whether anyone will hear that a track looks lost, which takes time to find out.
    pub has_alarms: bool,
}

impl Plan {
    pub fn new(
        scenario: &Scenario,
        options: &SessionOptions,
        choose: impl Fn(usize) -> Result<Tracker, Error>,
    ) -> Result<Self, Error> {
        options.check()?;
        let step = scenario.model().motion().step_length().unwrap_or(1.0);
        let usual_silence = SessionOptions::DEFAULT_SILENCE.max(100.0 * step);
        let trackers = target_counts(scenario, options)?.into_iter();
        Ok(Self {
            trackers: trackers
                .map(|count| Ok((count, choose(count)?)))
                .collect::<Result<_, Error>>()?,
            silence: nanoseconds(options.silence.unwrap_or(usual_silence)),
            lag: options.lag.map(nanoseconds),
            every: options.every.map(nanoseconds),
            step: nanoseconds(step).max(1),
            keeps_filtered: false,
            has_alarms: true,
            scenario: scenario.clone(),
            options: options.clone(),
        })
    }

    /// Checks that frames have times, if ticks need them.
    pub fn check_times(&self, has_times: bool) -> Result<(), Error> {
        if !has_times && self.every.is_some() {
            let cause = "--every needs a log with times, but these frames are numbered steps";
            return Err(Error::Request(cause.into()));
        }
        Ok(())
    }

    pub fn smooths(&self) -> bool {
        self.options.smooth || self.lag.is_some()
    }

    /// Whether a tag may have a start of its own, which holds only when it is first heard.
    pub fn has_starts(&self) -> bool {
        !matches!(self.options.starts, Starts::Unknown)
    }

    /// How the track of `identity` begins, in the run with this `label`.
    pub fn arrival(
        &self,
        label: Option<u64>,
        identity: Arc<Identity>,
        is_back: bool,
    ) -> Result<Arrival, Error> {
        let tag = identity.tag.as_deref();
        let (start, labels) = match &self.options.starts {
            Starts::Same(start) if !is_back => (Some(start.clone()), Vec::new()),
            Starts::Listed { states, name } if !is_back => {
                match listed(states, name, label, tag)? {
                    Some(init) => {
                        let start = self.scenario.start(init.values);
                        let start =
                            start.map_err(|error| Error::Unfit(format!("{name}: {error}")))?;
                        (Some(start), init.targets)
                    }
                    None => (self.prior()?, Vec::new()),
                }
            }
            _ => (self.prior()?, Vec::new()),
        };
        let seed = filter_seed(self.options.seed, label.unwrap_or(0));
        Ok(Arrival {
            targets: start
                .as_ref()
                .map_or(self.unlisted_targets(), Start::targets),
            start,
            labels,
            seed: tag.map_or(seed, |tag| derive_seed(seed, fnv1a(tag))),
            identity,
        })
    }

    /// An arrival like those that will come with so many `targets`.
    pub fn trial(&self, mut targets: usize) -> Result<Arrival, Error> {
        let model = self.scenario.model();
        if model.sensor().sees_one_target() {
            // An init file's targets are then tags.
            targets = 1;
        }
        let anywhere = self
            .scenario
            .start(vec![0.0; targets * model.state_size()])?;
        Ok(Arrival {
            identity: Arc::new(Identity {
                run: None,
                tag: None,
            }),
            start: (self.has_starts() || self.scenario.prior().is_some()).then_some(anywhere),
            targets,
            labels: Vec::new(),
            seed: 0,
        })
    }

    fn unlisted_targets(&self) -> usize {
        self.options.targets.unwrap_or(1)
    }

    fn prior(&self) -> Result<Option<Start>, Error> {
        let start = |mean: &[f64]| self.scenario.start(mean.repeat(self.unlisted_targets()));
        // With a census, a prior describes newcomers, and does not say that any target is there.
        let counts = self.trackers.values().any(Tracker::has_census);
        let prior = self.scenario.prior().filter(|_| !counts);
        Ok(prior.map(start).transpose()?)
    }
}

/// Every number of targets that a track may begin with.
fn target_counts(scenario: &Scenario, options: &SessionOptions) -> Result<BTreeSet<usize>, Error> {
    let (counts, source): (BTreeSet<_>, _) = match &options.starts {
        Starts::Unknown => ([options.targets.unwrap_or(1)].into(), ""),
        Starts::Same(start) => ([start.targets()].into(), "the start"),
        Starts::Listed { states, .. } => {
            let runs = states.runs().iter();
            (
                runs.map(|run| run.steps[0].targets.len()).collect(),
                "--init",
            )
        }
    };
    let stated = options.targets;
    if let Some((stated, found)) = stated.zip(counts.iter().find(|count| Some(**count) != stated)) {
        return Err(Error::Unfit(format!(
            "--targets is {stated}, but {source} has {found}"
        )));
    }
    if stated.is_some_and(|count| count > 1) && scenario.model().sensor().sees_one_target() {
        let cause = "each reading of these sensors is of one target, so --targets must be 1; \
                     tell several apart by a `tag` column in the log";
        return Err(Error::Request(cause.into()));
    }
    Ok(counts)
}

fn listed(
    states: &States,
    name: &str,
    label: Option<u64>,
    tag: Option<&str>,
) -> Result<Option<StateStep>, Error> {
    let runs = states.runs();
    let run = label.unwrap_or(runs[0].run);
    if label.is_none() && runs[runs.len() - 1].run != run {
        let count = runs.chunk_by(|one, next| one.run == next.run).count();
        return Err(Error::Unfit(format!(
            "{name} starts {count} runs, but the frames name no run"
        )));
    }
    match tag {
        Some(_) => Ok(states.start_of(run, tag)),
        None => Ok(Some(states.start(run)?.clone())),
    }
}

/// A span of `seconds`. One too long to count stands for ever.
fn nanoseconds(seconds: f64) -> i128 {
    Time::from_seconds(seconds).map_or(i128::MAX / 4, Time::nanos)
}

/// The 64-bit Fowler-Noll-Vo hash, which unlike the standard library's is fixed for good.
fn fnv1a(text: &str) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}
