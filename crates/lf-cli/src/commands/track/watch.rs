//! Tells the user how the tracking is going, without flooding the terminal.

use lf_filters::{Counters, Filter, Health, Monitor};
use lf_io::Frame;
use lf_models::Model;
use tracing::Level;

use crate::progress::Progress;
use crate::report::warn_of_faults;

/// Alarms that may come in a row, and the frames that it takes to earn one more.
const BURST: usize = 5;
const FRAMES_PER_ALARM: usize = 1_000;
/// The monitor's cost grows faster with the targets than a filter's, so past this many it skips
/// frames.
const TARGETS_PER_FRAME: usize = 10;

pub struct Watch<'a> {
    model: &'a Model,
    has_runs: bool,
    progress: &'a Progress,
    monitor: Monitor,
    stride: usize,
    /// Whether the track looks lost, and whether the user has heard so.
    lost: bool,
    told: bool,
    /// Frames saved up towards alarms.
    credit: usize,
    frames: usize,
    lost_frames: usize,
    in_run: Counters,
    wild_readings: usize,
    dropped_corrections: usize,
}

impl<'a> Watch<'a> {
    pub fn new(model: &'a Model, has_runs: bool, progress: &'a Progress) -> Self {
        Self {
            model,
            has_runs,
            progress,
            monitor: Monitor::new(model),
            stride: 1,
            lost: false,
            told: false,
            credit: BURST * FRAMES_PER_ALARM,
            frames: 0,
            lost_frames: 0,
            in_run: Counters::default(),
            wild_readings: 0,
            dropped_corrections: 0,
        }
    }

    pub fn begin_run(&mut self, targets: usize) {
        self.monitor = Monitor::new(self.model);
        self.stride = targets.div_ceil(TARGETS_PER_FRAME);
        (self.lost, self.told, self.in_run) = (false, false, Counters::default());
    }

    /// Takes in a frame, and the filter that has just stepped on it.
    pub fn observe(&mut self, frame: &Frame, filter: &dyn Filter) {
        if !tracing::enabled!(Level::WARN) {
            return;
        }
        self.count_faults(frame, filter.counters());
        self.credit = (self.credit + 1).min(BURST * FRAMES_PER_ALARM);
        if self.frames.is_multiple_of(self.stride) {
            let health = self.monitor.observe(frame.readings, filter.estimate());
            self.judge(frame, health);
        }
        self.frames += 1;
        self.lost_frames += usize::from(self.lost);
    }

    /// Sums up.
    pub fn finish(self) {
        if self.lost_frames > 0 {
            let (lost, all) = (self.lost_frames, self.frames);
            tracing::warn!("the track looked lost in {lost} of {all} frames");
        }
        warn_of_faults(self.wild_readings, self.dropped_corrections);
    }

    /// A live stream may never end, so the first fault of each kind is told at once.
    fn count_faults(&mut self, frame: &Frame, now: Counters) {
        let wild = now.wild_readings - self.in_run.wild_readings;
        let dropped = now.dropped_corrections - self.in_run.dropped_corrections;
        if wild > 0 && self.wild_readings == 0 {
            self.warn(
                frame,
                "the first wild reading; such readings count as missed",
            );
        }
        if dropped > 0 && self.dropped_corrections == 0 {
            self.warn(
                frame,
                "the first correction that is not finite; such are dropped",
            );
        }
        self.wild_readings += wild;
        self.dropped_corrections += dropped;
        self.in_run = now;
    }

    fn judge(&mut self, frame: &Frame, health: Health) {
        self.lost = health != Health::Tracking;
        if self.lost && !self.told && self.credit >= FRAMES_PER_ALARM {
            let cause = match health {
                Health::Uninformed => "the readings no longer say where a target is",
                _ => "the readings disagree with it, so a target is lost or the model is wrong",
            };
            self.warn(frame, &format!("the track looks lost: {cause}"));
            self.credit -= FRAMES_PER_ALARM;
            self.told = true;
        } else if !self.lost && self.told {
            let place = self.place(frame);
            self.progress
                .suspend(|| tracing::info!("{place}: the track has recovered"));
            self.told = false;
        }
    }

    fn warn(&self, frame: &Frame, message: &str) {
        let place = self.place(frame);
        self.progress
            .suspend(|| tracing::warn!("{place}: {message}"));
    }

    fn place(&self, frame: &Frame) -> String {
        if self.has_runs {
            format!("run {}, step {}", frame.run, frame.step)
        } else {
            format!("step {}", frame.step)
        }
    }
}
