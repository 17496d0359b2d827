//! Who is being tracked: runs, tags and the log's clock. It turns each frame into jobs for a desk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use lf_io::{Clock, Time};
use lf_models::Reading;
use smol_str::SmolStr;

use super::frame::Frame;
use super::incident::{Incident, Place, What};
use super::plan::{Arrival, Identity, Plan};
use crate::Error;

/// When a row is for.
#[derive(Debug, Clone, Copy)]
pub(super) struct When {
    /// In nanoseconds, on the clock that silences and lags are measured by.
    pub at: i128,
    pub time: Option<Time>,
    pub step: Option<u64>,
    /// How many frames the log has had.
    pub serial: u64,
}

/// Work on the track in one seat.
#[derive(Debug)]
pub(super) enum Job<'a> {
    Begin(Box<Arrival>),
    /// Takes in readings, which come with this stamp.
    Frame(When, &'a str, &'a [Reading]),
    /// Reports, between frames.
    Tick(When, &'a str),
    End,
    /// For every seat at once: the run is over.
    EndRun,
}

pub(super) trait Assign: FnMut(usize, Job) -> Result<(), Error> {}
impl<F: FnMut(usize, Job) -> Result<(), Error>> Assign for F {}

struct Seat {
    identity: Arc<Identity>,
    /// The time of its last frame, and what the clock said then. Live, the clock may be ahead.
    last: i128,
    heard: i128,
}

pub(super) struct Roster {
    plan: Arc<Plan>,
    /// How the stamps of ticks are spelt.
    pub clock_form: Clock,
    pub incidents: Vec<Incident>,
    serial: u64,
    /// The label and name of the run, once one has begun.
    run: Option<Option<(u64, Arc<str>)>>,
    /// The latest time in the run.
    pub clock: i128,
    next_tick: i128,
    stamp: String,
    seats: Vec<Option<Seat>>,
    vacant: Vec<usize>,
    /// Short names are inline, which saves a cache miss for each frame.
    tags: HashMap<SmolStr, usize>,
    untagged: Option<usize>,
    /// For each live tag, a time before which it cannot have been silent for too long.
    deadlines: BinaryHeap<Reverse<(i128, usize)>>,
    /// Tags whose stated start is used up.
    dropped: HashSet<SmolStr>,
}

impl Roster {
    pub fn new(plan: Arc<Plan>) -> Self {
        Self {
            plan,
            clock_form: Clock::default(),
            incidents: Vec::new(),
            serial: 0,
            run: None,
            clock: 0,
            next_tick: 0,
            stamp: String::new(),
            seats: Vec::new(),
            vacant: Vec::new(),
            tags: HashMap::default(),
            untagged: None,
            deadlines: BinaryHeap::new(),
            dropped: HashSet::default(),
        }
    }

    /// Whether no run has begun.
    pub fn is_idle(&self) -> bool {
        self.run.is_none()
    }

    pub fn seat_of(&self, tag: Option<&str>) -> Option<usize> {
        tag.map_or(self.untagged, |tag| self.tags.get(tag).copied())
    }

    /// Hands `assign` the jobs that `frame` brings about, each with its seat.
    pub fn admit(&mut self, frame: &Frame, mut assign: impl Assign) -> Result<(), Error> {
        let when = self.when(frame)?;
        if !self.is_in_run(frame) {
            self.end_run(&mut assign)?;
            self.run = Some(frame.run.map(|(label, name)| (label, name.into())));
            (self.clock, self.next_tick) = (when.at, self.tick_from(when.at));
        }
        if when.at > self.clock {
            self.tick_before(when.at, &mut assign)?;
            self.drop_silent(when, &mut assign)?;
            self.clock = when.at;
        }
        let index = match self.seat_of(frame.tag) {
            Some(index) => index,
            None if self.tags.len() >= self.plan.options.max_tags => {
                self.tell(self.identity(frame), frame, when, What::Crowded);
                return Ok(());
            }
            None => self.seat(frame, when, &mut assign)?,
        };
        let Some(seat) = &mut self.seats[index] else {
            return Ok(());
        };
        if when.at < seat.last {
            let identity = seat.identity.clone();
            self.tell(identity, frame, when, What::Late);
            return Ok(());
        }
        (seat.last, seat.heard) = (when.at, self.clock);
        assign(index, Job::Frame(when, frame.stamp, frame.readings))
    }

    pub fn end_run(&mut self, assign: &mut impl Assign) -> Result<(), Error> {
        if self.run.take().is_none() {
            return Ok(());
        }
        self.tick_before(self.clock + 1, assign)?;
        self.seats.clear();
        self.vacant.clear();
        self.tags.clear();
        self.untagged = None;
        self.deadlines.clear();
        self.dropped.clear();
        assign(0, Job::EndRun)
    }

    fn when(&mut self, frame: &Frame) -> Result<When, Error> {
        self.plan.check_times(frame.time.is_some())?;
        // Where rows are steps, their times are only labels, and may even run backwards.
        let at = match (frame.time, frame.step.filter(|_| self.plan.every.is_none())) {
            (Some(time), None) => time.nanos(),
            (_, step) => self
                .plan
                .step
                .saturating_mul(step.unwrap_or(0).into())
                .min(i128::MAX / 4),
        };
        self.serial += 1;
        Ok(When {
            at,
            time: frame.time,
            step: frame.step,
            serial: self.serial,
        })
    }

    fn identity(&self, frame: &Frame) -> Arc<Identity> {
        let run = self.run.iter().flatten().next();
        Arc::new(Identity {
            run: run.map(|(_, name)| name.clone()),
            tag: frame.tag.map(Box::from),
        })
    }

    /// Begins a track for a tag that has none.
    fn seat(
        &mut self,
        frame: &Frame,
        when: When,
        assign: &mut impl Assign,
    ) -> Result<usize, Error> {
        let (identity, label) = (self.identity(frame), frame.run.map(|run| run.0));
        let is_back = frame.tag.is_some_and(|tag| self.dropped.contains(tag));
        let arrival = self.plan.arrival(label, identity.clone(), is_back)?;
        let index = self.vacant.last().copied().unwrap_or(self.seats.len());
        assign(index, Job::Begin(Box::new(arrival)))?;
        if self.vacant.pop().is_none() {
            self.seats.push(None);
        }
        self.seats[index] = Some(Seat {
            identity,
            last: when.at,
            heard: self.clock,
        });
        if let Some(tag) = frame.tag {
            self.tags.insert(tag.into(), index);
            self.deadlines
                .push(Reverse((self.clock + self.plan.silence, index)));
        } else {
            self.untagged = Some(index);
        }
        Ok(index)
    }

    /// Ends the track of each tag that has been silent for too long by `when`.
    fn drop_silent(&mut self, when: When, assign: &mut impl Assign) -> Result<(), Error> {
        let now = when.at;
        while let Some(&Reverse((_, index))) = self.deadlines.peek().filter(|next| next.0.0 < now) {
            self.deadlines.pop();
            let deadline = |seat: &Seat| seat.heard + self.plan.silence;
            let Some(seat) = self.seats[index].take_if(|seat| deadline(seat) < now) else {
                let heard_since = self.seats[index].iter();
                self.deadlines
                    .extend(heard_since.map(|seat| Reverse((deadline(seat), index))));
                continue;
            };
            let tag = seat.identity.tag.as_deref().unwrap_or_default();
            if let Some((tag, _)) = self
                .tags
                .remove_entry(tag)
                .filter(|_| self.plan.has_starts())
            {
                self.dropped.insert(tag);
            }
            self.vacant.push(index);
            self.incidents
                .push(Place::new(&seat.identity, when, "").saw(What::Silent));
            assign(index, Job::End)?;
        }
        Ok(())
    }

    /// The first time from `at` on that has a tick.
    fn tick_from(&self, at: i128) -> i128 {
        (self.plan.every).map_or(i128::MAX, |every| at + (-at).rem_euclid(every))
    }

    /// Takes the next tick, if one is due before `frame`. A long gap holds more ticks than fit in
    /// memory, so this lets their rows be passed on before the frame is admitted.
    pub fn tick_towards(&mut self, frame: &Frame, mut assign: impl Assign) -> Result<bool, Error> {
        let end = frame.time.map_or(i128::MIN, Time::nanos);
        let is_due = self.next_tick < end && self.is_in_run(frame);
        if is_due {
            self.tick(end, &mut assign)?;
        }
        Ok(is_due)
    }

    fn tick_before(&mut self, end: i128, assign: &mut impl Assign) -> Result<(), Error> {
        while self.next_tick < end {
            self.tick(end, assign)?;
        }
        Ok(())
    }

    /// Reports every track that has not been silent for too long. With none, skips ahead to `end`.
    fn tick(&mut self, end: i128, assign: &mut impl Assign) -> Result<(), Error> {
        let (at, time) = (self.next_tick, Time::from_nanos(self.next_tick));
        let when = When {
            at,
            time: Some(time),
            step: None,
            serial: self.serial,
        };
        self.stamp.clear();
        self.clock_form.write(time, &mut self.stamp);
        let is_heard = |seat: &Seat| at - seat.heard <= self.plan.silence;
        let mut next = end;
        for (index, seat) in self.seats.iter().enumerate() {
            if seat.as_ref().is_some_and(is_heard) {
                assign(index, Job::Tick(when, &self.stamp))?;
                next = at + 1;
            }
        }
        (self.clock, self.next_tick) = (self.clock.max(at), self.tick_from(next));
        Ok(())
    }

    fn is_in_run(&self, frame: &Frame) -> bool {
        let label = |run: &Option<(u64, Arc<str>)>| run.as_ref().map(|run| run.0);
        self.run.as_ref().map(label) == Some(frame.run.map(|run| run.0))
    }

    fn tell(&mut self, identity: Arc<Identity>, frame: &Frame, when: When, what: What) {
        self.incidents
            .push(Place::new(&identity, when, frame.stamp).saw(what));
    }
}
