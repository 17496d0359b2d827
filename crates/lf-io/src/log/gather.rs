//! Gathering rows into frames, and deciding when a frame is complete.
//!
//! A frame holds one tag's rows of one time, or of one step of length `dt`. It is complete when
//! that tag moves on, or when the log as a whole has. Where tags have been seen to lag behind each
//! other, the log must have moved on by twice that lag.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::Draft;
use super::entries::Entry;
use crate::limits::REMEMBERED_TAGS;
use crate::time::Time;

/// The part of a step by which a time may fall short of it, as one that was rounded does.
const EARLY: i128 = 100;

/// Nanoseconds by which a frame must be ahead of the next row for its time to be taken as wild.
const WILD_LEAD: i128 = 60_000_000_000;

/// What became of a row.
pub(super) enum Fate {
    Taken,
    /// Skipped, its tag having moved on.
    Late,
    /// Taken in place of this frame, whose time would have made every row to come late.
    Displaced(Draft),
}

pub(super) struct Gatherer {
    /// The length of a step in nanoseconds, if rows are gathered into steps.
    step: Option<i128>,
    /// The rows of a frame that has heard from every sensor, for as long as no frame has had more.
    full: Option<usize>,
    tags: HashMap<Box<str>, Tag>,
    /// The only tag of a log that has none, which is not worth a look-up.
    untagged: Option<Tag>,
    /// Frames in any state; their memory is used again.
    slots: Vec<Slot>,
    free: Vec<usize>,
    /// Open frames by their ends, and some that have been closed since.
    open: BinaryHeap<Reverse<(i128, Ticket)>>,
    /// Complete frames, the next one last, and the one that was handed out.
    ready: Vec<usize>,
    current: Option<usize>,
    opened: u64,
    latest: Option<i128>,
    lag: i128,
}

/// A tag's latest frame. Times are in nanoseconds.
#[derive(Clone, Copy)]
struct Tag {
    /// Where the tag's first step began.
    origin: i128,
    /// Where the frame before ended, and where this one does.
    answered: i128,
    end: i128,
    step: u64,
    frame: Ticket,
}

/// Names a frame for as long as it is open.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ticket {
    number: u64,
    slot: usize,
}

#[derive(Default)]
struct Slot {
    frame: Draft,
    rows: usize,
    /// The number of the frame's ticket, if it is open.
    open: Option<u64>,
    /// The seconds since the tag's frame before, where each time is one step.
    interval: Option<f64>,
}

impl Gatherer {
    pub(super) fn new(step: Option<f64>, full: Option<usize>) -> Self {
        Self {
            step: step.map(|length| Time::default().plus(length).nanos().max(1)),
            full: full.filter(|_| step.is_none()),
            tags: HashMap::default(),
            untagged: None,
            slots: Vec::new(),
            free: Vec::new(),
            open: BinaryHeap::new(),
            ready: Vec::new(),
            current: None,
            opened: 0,
            latest: None,
            lag: 0,
        }
    }

    pub(super) fn add(&mut self, entry: &Entry) -> Fate {
        let time = entry.time.nanos();
        let before = if entry.tag.is_empty() {
            self.untagged
        } else {
            self.tags.get(entry.tag).copied()
        };
        if let Some(tag) = before.filter(|tag| time < tag.end - self.step.unwrap_or(1)) {
            return self.add_earlier(entry, tag);
        }
        let latest = self.latest.map_or(time, |latest| latest.max(time));
        (self.latest, self.lag) = (Some(latest), self.lag.max(latest - time));
        match before {
            Some(Tag { end, frame, .. }) if time < end => {
                let slot = &mut self.slots[frame.slot];
                if slot.open != Some(frame.number) {
                    self.full = None;
                    return Fate::Late;
                }
                slot.frame.add(entry.time, entry.stamp, entry.readings);
                slot.rows += 1;
            }
            _ => self.begin(entry, before),
        }
        self.close_until(latest - 2 * self.lag);
        Fate::Taken
    }

    /// Deals with a row from before its tag's latest frame.
    fn add_earlier(&mut self, entry: &Entry, tag: Tag) -> Fate {
        let (time, slot) = (entry.time.nanos(), &mut self.slots[tag.frame.slot]);
        let is_wild = tag.end - time > WILD_LEAD + self.step.unwrap_or(0) && time >= tag.answered;
        if !is_wild
            || slot
                .open
                .take_if(|number| *number == tag.frame.number)
                .is_none()
        {
            return Fate::Late;
        }
        let wild = std::mem::take(&mut slot.frame);
        self.free.push(tag.frame.slot);
        self.latest = Some(time);
        let restored = Tag {
            end: tag.answered,
            step: tag.step - 1,
            ..tag
        };
        self.begin(entry, (tag.answered > i128::MIN).then_some(restored));
        Fate::Displaced(wild)
    }

    /// Closes the tag's frame `before`, and opens the one that `entry` falls in.
    fn begin(&mut self, entry: &Entry, before: Option<Tag>) {
        if let Some(tag) = before {
            self.close(tag.frame);
        }
        let time = entry.time.nanos();
        let origin = before.map_or_else(|| time - self.step.unwrap_or(0) / EARLY, |tag| tag.origin);
        let (step, end) = match self.step {
            Some(length) => {
                let step = (time - origin) / length + 1;
                (step.try_into().unwrap_or(u64::MAX), origin + step * length)
            }
            None => (before.map_or(1, |tag| tag.step + 1), time + 1),
        };
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() - 1
        });
        self.opened += 1;
        let ticket = Ticket {
            number: self.opened,
            slot,
        };
        let slot = &mut self.slots[slot];
        (slot.rows, slot.open, slot.frame.step) = (1, Some(ticket.number), step);
        slot.interval = before.map(|tag| entry.time.since(Time::from_nanos(tag.end - 1)));
        slot.frame.begin(entry);
        self.open.push(Reverse((end, ticket)));
        self.remember(
            entry.tag,
            Tag {
                origin,
                answered: before.map_or(i128::MIN, |tag| tag.end),
                end,
                step,
                frame: ticket,
            },
        );
    }

    fn remember(&mut self, name: &str, tag: Tag) {
        if name.is_empty() {
            self.untagged = Some(tag);
        } else if let Some(known) = self.tags.get_mut(name) {
            *known = tag;
        } else {
            if self.tags.len() >= REMEMBERED_TAGS {
                self.forget_the_silent();
            }
            self.tags.insert(name.into(), tag);
        }
    }

    /// Forgets the half of the tags that was heard longest ago.
    fn forget_the_silent(&mut self) {
        let mut frames: Vec<_> = self.tags.values().map(|tag| tag.frame).collect();
        let (silent, &mut oldest_kept, _) = frames.select_nth_unstable(REMEMBERED_TAGS / 2);
        silent.iter().for_each(|&ticket| self.close(ticket));
        self.tags.retain(|_, tag| tag.frame >= oldest_kept);
    }

    fn close(&mut self, ticket: Ticket) {
        let slot = &mut self.slots[ticket.slot];
        if slot
            .open
            .take_if(|number| *number == ticket.number)
            .is_some()
        {
            slot.frame.sort_readings();
            if self
                .full
                .is_some_and(|full| slot.rows > full || slot.frame.repeats_a_sensor())
            {
                self.full = None;
            }
            self.ready.push(ticket.slot);
        }
    }

    /// Closes the frames that end by `time`, and puts all complete frames in order.
    fn close_until(&mut self, time: i128) {
        while let Some(&Reverse((_, ticket))) = self.open.peek().filter(|first| first.0.0 <= time) {
            self.open.pop();
            self.close(ticket);
        }
        let slots = &self.slots;
        if self.open.len() > 2 * slots.len() {
            self.open
                .retain(|Reverse((_, ticket))| slots[ticket.slot].open == Some(ticket.number));
        }
        let key = |slot: usize| (slots[slot].frame.time, &slots[slot].frame.tag);
        self.ready.sort_unstable_by(|&a, &b| key(b).cmp(&key(a)));
    }

    /// Closes the frames that have heard from every sensor. Returns whether there were any.
    pub(super) fn close_full(&mut self) -> bool {
        let open = std::mem::take(&mut self.open);
        for &Reverse((_, ticket)) in &open {
            let slot = &mut self.slots[ticket.slot];
            if slot.open == Some(ticket.number) && Some(slot.rows) == self.full {
                slot.frame.sort_readings();
                if !slot.frame.repeats_a_sensor() {
                    self.close(ticket);
                }
            }
        }
        self.open = open;
        self.close_until(i128::MIN);
        !self.ready.is_empty()
    }

    /// Closes every frame and forgets every tag.
    pub(super) fn end_run(&mut self) {
        self.close_until(i128::MAX);
        self.tags.clear();
        (self.untagged, self.latest) = (None, None);
    }

    /// Moves on to the next complete frame. Returns whether there was one.
    pub(super) fn advance(&mut self) -> bool {
        self.free.extend(self.current);
        self.current = self.ready.pop();
        self.current.is_some()
    }

    /// The frame that [`advance`](Self::advance) found, and the seconds since its tag's last.
    pub(super) fn frame(&self) -> (&Draft, Option<f64>) {
        let slot = &self.slots[self.current.expect("a frame was found")];
        (&slot.frame, slot.interval)
    }
}
