use std::hint::black_box;

use lf_models::Reading;

use super::challenge::Challenge;
use crate::alarm::Alarm;
use crate::census::Roll;
use crate::memory::Memory;
use crate::search::Search;
use crate::{Counters, Health};

/// What one tag, or one run, remembers between frames. It is small: the rest is in its
/// [`Engine`](crate::Engine).
#[derive(Debug, Clone)]
pub struct Track {
    pub(crate) memory: Memory,
    pub(crate) alarm: Alarm,
    /// Each target's label.
    pub(crate) labels: Vec<u64>,
    /// The probability that each exists. It is empty for as long as that is 1 for all.
    pub(super) existence: Vec<f64>,
    /// What a census remembers.
    pub(super) roll: Option<Box<Roll>>,
    /// Whether nothing is known of where the targets are, until a reading comes.
    pub(super) adrift: bool,
    /// While a lone target has several hypotheses, they are what is reported.
    pub(super) finding: Option<Box<Search>>,
    pub(super) challenge: Option<Challenge>,
    /// The step from which the velocity of the last target to be found counts as known.
    pub(super) mature_at: usize,
}

impl Track {
    pub(crate) fn new(memory: Memory) -> Self {
        Self {
            labels: (0..memory.gaussians.targets() as u64).collect(),
            memory,
            alarm: Alarm::default(),
            existence: Vec::new(),
            roll: None,
            adrift: false,
            finding: None,
            challenge: None,
            mature_at: 0,
        }
    }

    /// Reads from each of its blocks of memory. Among thousands of tags they are seldom in the
    /// cache, and so they are fetched side by side, and not one after another.
    #[inline]
    pub(super) fn fetch(&self, readings: &[Reading]) {
        self.memory.gaussians.fetch();
        self.memory
            .screen
            .fetch(readings.first().map_or(0, |reading| reading.channel));
        self.alarm.fetch();
        black_box(self.labels.first().copied());
    }

    /// Whether the filter stands on a young search's best guess, which says nothing against a reading.
    pub(super) fn is_guessing(&self) -> bool {
        self.finding.is_some() && self.memory.counters.steps < self.mature_at
    }

    /// What has been counted since the start.
    pub fn counters(&self) -> Counters {
        self.memory.counters
    }

    /// How the track looked at the last frame.
    pub fn health(&self) -> Health {
        self.alarm.health
    }

    /// The number of targets.
    pub fn targets(&self) -> usize {
        self.labels.len()
    }

    /// Whether it has yet to settle on one place for its target.
    pub fn is_searching(&self) -> bool {
        self.adrift || self.finding.is_some()
    }
}
