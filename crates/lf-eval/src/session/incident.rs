//! What rosters and desks notice as they work, before it is put into words.

use std::sync::Arc;

use lf_filters::{Counters, Event};

use super::plan::Identity;
use super::roster::When;

#[derive(Debug)]
pub(super) enum What {
    Event(Event),
    /// The first of their kind at a desk.
    WildReading,
    DroppedCorrection,
    Failed(String),
    Silent,
    Crowded,
    Late,
}

#[derive(Debug)]
pub(super) struct Incident {
    pub place: Place,
    pub what: What,
}

/// A frame of a track.
#[derive(Debug)]
pub(super) struct Place {
    pub identity: Arc<Identity>,
    pub when: When,
    stamp: String,
}

impl Place {
    pub fn new(identity: &Arc<Identity>, when: When, stamp: &str) -> Self {
        Self {
            identity: identity.clone(),
            when,
            stamp: stamp.to_owned(),
        }
    }

    pub fn saw(self, what: What) -> Incident {
        Incident { place: self, what }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some(run) = &self.identity.run {
            write!(f, "run {run}, ")?;
        }
        if let Some(tag) = &self.identity.tag {
            write!(f, "tag `{tag}`, ")?;
        }
        match (self.when.time, self.stamp.as_str()) {
            (Some(time), "") => write!(f, "time {}", time.seconds()),
            (Some(_), stamp) => write!(f, "time {stamp}"),
            (None, _) => write!(f, "step {}", self.when.step.unwrap_or_default()),
        }
    }
}

/// A desk's running totals.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    pub counters: Counters,
    pub lost_frames: usize,
}

impl Tally {
    /// Counts a frame over which a track's counters went from `before` to `after`. Gives the
    /// faults that are the first of their kind: a live stream may never end to have them summed up.
    pub fn count(
        &mut self,
        before: Counters,
        after: Counters,
        is_lost: bool,
    ) -> impl Iterator<Item = What> + use<> {
        let add = |total: &mut usize, more: usize| {
            std::mem::replace(total, *total + more) == 0 && more > 0
        };
        let counters = &mut self.counters;
        counters.steps += 1;
        self.lost_frames += usize::from(is_lost);
        let wild = after.wild_readings.saturating_sub(before.wild_readings);
        let dropped = after
            .dropped_corrections
            .saturating_sub(before.dropped_corrections);
        let wild = add(&mut counters.wild_readings, wild).then_some(What::WildReading);
        let dropped =
            add(&mut counters.dropped_corrections, dropped).then_some(What::DroppedCorrection);
        wild.into_iter().chain(dropped)
    }

    pub fn merge(&mut self, other: &Self) {
        self.counters.steps += other.counters.steps;
        self.counters.wild_readings += other.counters.wild_readings;
        self.counters.dropped_corrections += other.counters.dropped_corrections;
        self.lost_frames += other.lost_frames;
    }
}
