//! The one way from frames to rows of estimates.
//!
//! The [`Roster`] knows the runs, the tags and the clock, and turns each frame into jobs. A
//! [`Desk`] does the jobs: it filters, smooths and reports. The [`Watch`] words what went wrong.
//! Nothing at a desk depends on the other tags, so several desks can share a log.

mod desk;
mod follower;
mod frame;
mod incident;
mod lanes;
mod notice;
mod plan;
mod reporter;
mod roster;
mod run;
mod watch;
mod whole_log;

use std::sync::Arc;

use lf_filters::{Counters, Flock};
use lf_io::{LogShape, RowFormat, ScenarioFile, StateLayout};
use lf_models::Scenario;

use self::desk::Desk;
pub use self::frame::{Frame, Row};
pub use self::notice::{Notice, NoticeKind};
use self::plan::Plan;
pub use self::plan::{SessionOptions, Starts};
use self::roster::Roster;
pub use self::run::{Tracked, track_run};
use self::watch::Watch;
pub use self::whole_log::Delivery;
use crate::{Error, Request, Tracker};

/// Tracks whatever a log holds: frames go in, and rows of estimates come out in the same order.
///
/// Each run, and each tag in it, has a filter of its own, which depends only on the seed, the
/// run's label and the tag's name.
///
/// ```
/// use lf_eval::{Frame, Request, Session, SessionOptions};
/// use lf_io::{ScenarioFile, Time};
///
/// let hall = ScenarioFile::load("ranging")?;
/// let mut session = Session::requested(&Request::default(), &hall, &SessionOptions::default())?;
/// let scenario = hall.build();
/// let mut log = scenario.begin_log(1, 100, 7)?;
/// while let Some(simulated) = log.advance() {
///     let time = Time::from_seconds(simulated.time).unwrap();
///     session.push(&Frame::at(time, simulated.readings).with_tag("cart"), |row| {
///         let error = row.belief.mean(0)[0] - simulated.truth[0];
///         assert!(simulated.time < 2.0 || error.abs() < 2.0);
///     })?;
/// }
/// session.finish(|_| ())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Session {
    plan: Arc<Plan>,
    roster: Roster,
    desk: Desk,
    watch: Watch,
}

impl Session {
    /// A session in which `tracker` follows every run and tag.
    pub fn new(
        tracker: &Tracker,
        scenario: &Scenario,
        options: &SessionOptions,
    ) -> Result<Self, Error> {
        Self::following(Plan::new(scenario, options, |_| Ok(tracker.clone()))?)
    }

    /// A session with the trackers that `request` chooses for each number of targets.
    ///
    /// They are tried at once, so that a live user need not wait for a frame to hear of a mistake.
    /// Their [notes](Tracker::notes) are the first notices.
    pub fn requested(
        request: &Request,
        file: &ScenarioFile,
        options: &SessionOptions,
    ) -> Result<Self, Error> {
        let choose = |targets| {
            Ok(request
                .resolve(file, targets)?
                .with_threads(options.threads))
        };
        let mut session = Self::following(Plan::new(&file.build(), options, choose)?)?;
        session.desk.try_trackers()?;
        for tracker in session.plan.trackers.values() {
            for note in tracker.notes() {
                session.watch.say(NoticeKind::Choice, note.clone());
            }
        }
        Ok(session)
    }

    /// A session whose notices no one will read.
    pub(crate) fn unwatched(
        tracker: &Tracker,
        scenario: &Scenario,
        options: &SessionOptions,
    ) -> Result<Self, Error> {
        let mut plan = Plan::new(scenario, options, |_| Ok(tracker.clone()))?;
        plan.has_alarms = false;
        Self::following(plan)
    }

    fn following(plan: Plan) -> Result<Self, Error> {
        let plan = Arc::new(plan);
        Ok(Self {
            roster: Roster::new(plan.clone()),
            desk: Desk::new(plan.clone(), None)?,
            watch: Watch::new(plan.clone()),
            plan,
        })
    }

    /// Checks that it can answer a log of this `shape`, as [`track_log`](Self::track_log) will.
    pub fn check(&self, shape: LogShape) -> Result<(), Error> {
        self.plan.check_times(shape.clock.is_some())
    }

    /// Whether it [finds births and deaths](Tracker::with_census), so that rows vary in size.
    pub fn has_census(&self) -> bool {
        self.plan.trackers.values().any(Tracker::has_census)
    }

    /// The columns of its rows, for a log of this `shape`.
    pub fn row_format(&self, shape: LogShape) -> RowFormat {
        let (model, counts) = (self.plan.scenario.model(), self.has_census());
        let several = self.plan.trackers.keys().any(|targets| *targets > 1);
        RowFormat::new(shape, &StateLayout::of(model))
            .with_targets(counts || several && !model.sensor().sees_one_target())
            .with_existence(counts)
    }

    /// The trackers in use, each with the number of targets that it is for.
    pub fn trackers(&self) -> impl Iterator<Item = (usize, &Tracker)> {
        self.plan
            .trackers
            .iter()
            .map(|(targets, tracker)| (*targets, tracker))
    }

    /// Takes in a frame, and hands `emit` each row that is then ready.
    ///
    /// A frame of another run than the last ends that run. A tag's trouble becomes a
    /// [notice](Self::take_notices); without tags, a filter that fails is an error.
    pub fn push(&mut self, frame: &Frame, mut emit: impl FnMut(&Row)) -> Result<(), Error> {
        frame.check(self.plan.scenario.model())?;
        let desk = &mut self.desk;
        let taken = self
            .roster
            .admit(frame, |seat, job| desk.work(seat, job, &mut emit));
        self.watch.hear(&mut self.roster.incidents);
        self.watch.hear(&mut self.desk.incidents);
        taken
    }

    /// Ends the log: hands `emit` the rows that are left, and sums up in the notices.
    ///
    /// The next frame begins a new run.
    pub fn finish(&mut self, mut emit: impl FnMut(&Row)) -> Result<(), Error> {
        let desk = &mut self.desk;
        self.roster
            .end_run(&mut |seat, job| desk.work(seat, job, &mut emit))?;
        self.watch.sum_up(self.desk.tally());
        self.desk.reset_tally();
        Ok(())
    }

    /// What the user should be told since the last call. There are never many.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.watch.notices)
    }

    /// The particles of a live tag, or with `None` of the run, if its filter has any.
    pub fn flock(&mut self, tag: Option<&str>) -> Option<&Flock> {
        self.desk.flock(self.roster.seat_of(tag)?)
    }

    /// What the filters have counted since the last [`finish`](Self::finish).
    pub fn counters(&self) -> Counters {
        self.desk.tally().counters
    }
}
