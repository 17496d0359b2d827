//! Several desks side by side. A seat always belongs to the same lane, and the rows of all lanes
//! are merged back into the order of their jobs.
//!
//! That pays on one thread too: thousands of tags do not fit in the cache, but one lane's do.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use lf_models::Reading;

use super::Row;
use super::desk::Desk;
use super::frame::HeldFrame;
use super::incident::{Incident, Tally};
use super::plan::Plan;
use super::roster::Job;
use crate::Error;

/// With more lanes than threads, all threads end a batch at about the same time.
const LANES_PER_THREAD: usize = 8;
const FEWEST_LANES: usize = 64;
const MOST_THREADS: usize = 64;

/// One lane's jobs. Their stamps and readings are kept beside them, one after another.
#[derive(Default)]
struct Tray {
    jobs: Vec<(usize, Job<'static>, [usize; 2])>,
    stamps: String,
    readings: Vec<Reading>,
}

/// Encoded rows, and the number of items in each.
struct Encoded<T> {
    items: Vec<T>,
    lengths: Vec<usize>,
}

impl<T> Default for Encoded<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            lengths: Vec::new(),
        }
    }
}

/// Sorts the roster's jobs into the trays of the next batch.
pub(super) struct Dealer {
    trays: Vec<Tray>,
    /// The lane of each row that the jobs will give.
    order: Vec<usize>,
    answers_frames: bool,
    /// The jobs and readings so far.
    pub load: usize,
    /// A frame that waits for the ticks before it.
    pub held: Option<HeldFrame>,
    pub has_ended: bool,
}

impl Dealer {
    pub fn new<T>(plan: &Plan, lanes: &Lanes<T>) -> Self {
        Self {
            trays: lanes.lanes.iter().map(|_| Tray::default()).collect(),
            order: Vec::new(),
            answers_frames: plan.every.is_none(),
            load: 0,
            held: None,
            has_ended: false,
        }
    }

    pub fn deal(&mut self, seat: usize, job: Job) -> Result<(), Error> {
        let (lane, seat) = (seat % self.trays.len(), seat / self.trays.len());
        self.load += 1;
        let (bare, stamp, readings, has_row) = match job {
            Job::Begin(arrival) => (Job::Begin(arrival), "", &[][..], false),
            Job::Frame(when, stamp, readings) => (
                Job::Frame(when, "", &[]),
                stamp,
                readings,
                self.answers_frames,
            ),
            Job::Tick(when, stamp) => (Job::Tick(when, ""), stamp, &[][..], true),
            Job::End => (Job::End, "", &[][..], false),
            Job::EndRun => {
                self.trays
                    .iter_mut()
                    .for_each(|tray| tray.jobs.push((0, Job::EndRun, [0; 2])));
                return Ok(());
            }
        };
        let tray = &mut self.trays[lane];
        tray.jobs.push((seat, bare, [stamp.len(), readings.len()]));
        tray.stamps.push_str(stamp);
        tray.readings.extend_from_slice(readings);
        self.order.extend(has_row.then_some(lane));
        self.load += readings.len();
        Ok(())
    }
}

struct Lane<T> {
    /// Set up with its first tag.
    desk: Option<Desk>,
    tray: Tray,
    encoded: Encoded<T>,
    outcome: Result<(), Error>,
}

impl<T> Lane<T> {
    fn work(
        &mut self,
        plan: &Arc<Plan>,
        clock: i128,
        encode: impl Fn(&Row, &mut Vec<T>),
    ) -> Result<(), Error> {
        let is_needed = |(_, job, _): &(_, Job, _)| matches!(job, Job::Begin(_));
        let desk = match &mut self.desk {
            Some(desk) => desk,
            None if self.tray.jobs.iter().any(is_needed) => {
                self.desk.insert(Desk::new(plan.clone(), Some(1))?)
            }
            None => {
                self.tray.jobs.clear();
                return Ok(());
            }
        };
        let Encoded { items, lengths } = &mut self.encoded;
        let mut emit = |row: &Row| {
            let before = items.len();
            encode(row, items);
            lengths.push(items.len() - before);
        };
        let (mut stamps, mut readings) = (&self.tray.stamps[..], &self.tray.readings[..]);
        for (seat, bare, [bytes, count]) in self.tray.jobs.drain(..) {
            let (stamp, own);
            ((stamp, stamps), (own, readings)) = (stamps.split_at(bytes), readings.split_at(count));
            let job = match bare {
                Job::Frame(when, ..) => Job::Frame(when, stamp, own),
                Job::Tick(when, _) => Job::Tick(when, stamp),
                other => other,
            };
            desk.work(seat, job, &mut emit)?;
        }
        desk.release_before(clock, &mut emit);
        self.tray.stamps.clear();
        self.tray.readings.clear();
        Ok(())
    }
}

pub(super) struct Lanes<T> {
    plan: Arc<Plan>,
    lanes: Vec<Lane<T>>,
    threads: usize,
}

impl<T: Send> Lanes<T> {
    pub fn new(plan: &Arc<Plan>) -> Self {
        let threads = plan.options.threads.clamp(1, MOST_THREADS);
        let lane = |_| Lane {
            desk: None,
            tray: Tray::default(),
            encoded: Encoded::default(),
            outcome: Ok(()),
        };
        Self {
            plan: plan.clone(),
            lanes: (0..FEWEST_LANES.max(LANES_PER_THREAD * threads))
                .map(lane)
                .collect(),
            threads,
        }
    }

    pub fn take_batch(&mut self, dealer: &mut Dealer) {
        for (lane, tray) in self.lanes.iter_mut().zip(&mut dealer.trays) {
            std::mem::swap(&mut lane.tray, tray);
        }
        dealer.load = 0;
    }

    /// Works through a batch that ends at `clock`. This thread joins in after `meanwhile`.
    pub fn work<R>(
        &mut self,
        clock: i128,
        encode: &(impl Fn(&Row, &mut Vec<T>) + Sync),
        meanwhile: impl FnOnce() -> R,
    ) -> R {
        let waiting = Mutex::new(self.lanes.iter_mut());
        // From opposite ends, so that a lane mostly stays in the cache of one core.
        let take = |from_back| {
            let mut waiting = waiting.lock().ok()?;
            if from_back {
                waiting.next_back()
            } else {
                waiting.next()
            }
        };
        let help = |from_back: bool| {
            while let Some(lane) = take(from_back) {
                lane.outcome = lane.work(&self.plan, clock, encode);
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..self.threads {
                // If the system has no thread to spare, the others do its share.
                _ = std::thread::Builder::new().spawn_scoped(scope, || help(true));
            }
            let result = meanwhile();
            help(false);
            result
        })
    }

    /// Hands over the rows of the last batch, and adds what its lanes noticed to `incidents`.
    pub fn collect(
        &mut self,
        merger: &mut Merger<T>,
        incidents: &mut Vec<Incident>,
    ) -> Result<(), Error> {
        for (lane, ready) in self.lanes.iter_mut().zip(&mut merger.ready) {
            std::mem::replace(&mut lane.outcome, Ok(()))?;
            if let Some(desk) = &mut lane.desk {
                incidents.append(&mut desk.incidents);
            }
            if ready.lengths.is_empty() {
                std::mem::swap(ready, &mut lane.encoded);
            } else {
                ready.items.append(&mut lane.encoded.items);
                ready.lengths.append(&mut lane.encoded.lengths);
            }
        }
        incidents.sort_by_key(|incident| incident.place.when.serial);
        Ok(())
    }

    pub fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        let desks = self.lanes.iter().flat_map(|lane| &lane.desk);
        desks.for_each(|desk| tally.merge(&desk.tally()));
        tally
    }
}

/// Puts the lanes' rows back in order.
pub(super) struct Merger<T> {
    order: VecDeque<usize>,
    ready: Vec<Encoded<T>>,
}

impl<T: Clone> Merger<T> {
    pub fn new(lanes: &Lanes<T>) -> Self {
        Self {
            order: VecDeque::new(),
            ready: lanes.lanes.iter().map(|_| Encoded::default()).collect(),
        }
    }

    pub fn expect(&mut self, dealer: &mut Dealer) {
        self.order.extend(dealer.order.drain(..));
    }

    /// Moves rows to `items` until the next one is not ready.
    pub fn merge(&mut self, items: &mut Vec<T>) {
        let mut taken = vec![(0, 0); self.ready.len()];
        while let Some(&lane) = self.order.front() {
            let (ready, (rows, first)) = (&self.ready[lane], &mut taken[lane]);
            let Some(&length) = ready.lengths.get(*rows) else {
                break;
            };
            items.extend_from_slice(&ready.items[*first..][..length]);
            (*rows, *first) = (*rows + 1, *first + length);
            self.order.pop_front();
        }
        for (ready, (rows, items)) in self.ready.iter_mut().zip(taken) {
            ready.lengths.drain(..rows);
            ready.items.drain(..items);
        }
    }
}
