//! Tracks a whole log, on one thread or on several.

use std::time::{Duration, Instant};

use lf_io::LogReader;

use super::frame::HeldFrame;
use super::lanes::{Dealer, Lanes, Merger};
use super::roster::Job;
use super::{Frame, Notice, NoticeKind, Row, Session};
use crate::Error;

/// Frames between deliveries on one thread.
const FRAMES_PER_DELIVERY: usize = 512;
/// The least and the most frames, jobs and readings in a batch. Large ones are the most efficient.
const BATCH: [usize; 2] = [256, 160_000];
/// A batch that takes longer would hold up the display of progress, and a wish to stop.
const BATCH_TIME: Duration = Duration::from_millis(200);

/// What [`Session::track_log`] has ready.
#[derive(Debug)]
#[non_exhaustive]
pub struct Delivery<'a, T> {
    /// What the next rows were encoded as, in their order.
    pub items: &'a [T],
    /// What the user should be told.
    pub notices: Vec<Notice>,
    /// The frames that were read since the last delivery.
    pub frames: usize,
}

impl Session {
    /// Tracks all of `log`, and [finishes](Self::finish).
    ///
    /// `encode` turns a row into items, such as the bytes of a line, on any thread. `deliver` gets
    /// them on this one, now and then, and for a live log after every frame; its error stops the
    /// work. The items are the same whatever the number of [threads](crate::SessionOptions::threads).
    pub fn track_log<T: Clone + Send, E: From<Error>>(
        &mut self,
        log: &mut LogReader,
        encode: impl Fn(&Row, &mut Vec<T>) + Sync,
        mut deliver: impl FnMut(Delivery<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        let shape = log.shape();
        self.check(shape)?;
        self.roster.clock_form = shape.clock.unwrap_or_default();
        self.hand_over(log, &mut Vec::new(), 0, &mut deliver)?;
        // Steps come unsorted, and then a lag would end at other frames in other lanes.
        let is_divisible =
            shape.tags && !log.is_live() && !(shape.steps && self.plan.lag.is_some());
        if is_divisible && self.roster.is_idle() {
            return self.track_in_lanes(log, &encode, &mut deliver);
        }
        let most = if log.is_live() {
            1
        } else {
            FRAMES_PER_DELIVERY
        };
        let (mut items, mut frames) = (Vec::new(), 0);
        while let Some(frame) = log.next_frame().map_err(Error::from)? {
            let frame = Frame::of(&frame, shape);
            while self.tick_towards(&frame, |row| encode(row, &mut items))? {
                let (notices, frames) = (Vec::new(), 0);
                deliver(Delivery {
                    items: &items,
                    notices,
                    frames,
                })?;
                items.clear();
            }
            self.push(&frame, |row| encode(row, &mut items))?;
            frames += 1;
            if frames == most {
                self.hand_over(log, &mut items, std::mem::take(&mut frames), &mut deliver)?;
            }
        }
        self.finish(|row| encode(row, &mut items))?;
        self.hand_over(log, &mut items, frames, &mut deliver)
    }

    fn tick_towards(&mut self, frame: &Frame, mut emit: impl FnMut(&Row)) -> Result<bool, Error> {
        let desk = &mut self.desk;
        self.roster
            .tick_towards(frame, |seat, job| desk.work(seat, job, &mut emit))
    }

    /// While the lanes work through one batch, this thread delivers the one before and deals the
    /// next. Then it helps them.
    fn track_in_lanes<T: Clone + Send, E: From<Error>>(
        &mut self,
        log: &mut LogReader,
        encode: &(impl Fn(&Row, &mut Vec<T>) + Sync),
        deliver: &mut impl FnMut(Delivery<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut lanes = Lanes::new(&self.plan);
        let (mut dealer, mut merger) = (Dealer::new(&self.plan, &lanes), Merger::new(&lanes));
        let (mut items, mut size) = (Vec::new(), BATCH[0]);
        let mut frames = self.deal(log, &mut dealer, size)?;
        while frames + dealer.load > 0 {
            let began = Instant::now();
            let mut incidents = std::mem::take(&mut self.roster.incidents);
            merger.expect(&mut dealer);
            lanes.take_batch(&mut dealer);
            let next = lanes.work(self.roster.clock, encode, || {
                merger.merge(&mut items);
                self.hand_over(log, &mut items, frames, deliver)?;
                Ok::<_, E>(self.deal(log, &mut dealer, size)?)
            });
            frames = next?;
            lanes.collect(&mut merger, &mut incidents)?;
            self.watch.hear(&mut incidents);
            size = if began.elapsed() < BATCH_TIME {
                size * 2
            } else {
                size / 2
            };
            size = size.clamp(BATCH[0], BATCH[1]);
        }
        self.watch.sum_up(lanes.tally());
        merger.merge(&mut items);
        self.hand_over(log, &mut items, frames, deliver)
    }

    /// Reads until a batch has this `size`, or the log ends. Gives the number of frames.
    fn deal(
        &mut self,
        log: &mut LogReader,
        dealer: &mut Dealer,
        size: usize,
    ) -> Result<usize, Error> {
        let (shape, mut frames) = (log.shape(), 0);
        while frames + dealer.load < size && !dealer.has_ended {
            let held = dealer.held.take();
            let next = match &held {
                Some(held) => Some(held.frame()),
                None => log.next_frame()?.map(|frame| Frame::of(&frame, shape)),
            };
            let mut assign = |seat, job: Job| dealer.deal(seat, job);
            match next {
                Some(frame) if self.roster.tick_towards(&frame, &mut assign)? => {
                    dealer.held = Some(HeldFrame::of(&frame));
                }
                Some(frame) => {
                    frame.check(self.plan.scenario.model())?;
                    self.roster.admit(&frame, assign)?;
                    frames += 1;
                }
                None => {
                    self.roster.end_run(&mut assign)?;
                    dealer.has_ended = true;
                }
            }
        }
        Ok(frames)
    }

    fn hand_over<T, E>(
        &mut self,
        log: &mut LogReader,
        items: &mut Vec<T>,
        frames: usize,
        deliver: &mut impl FnMut(Delivery<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        for warning in log.take_warnings() {
            self.watch.say(NoticeKind::Input, warning.to_string());
        }
        let notices = self.take_notices();
        deliver(Delivery {
            items,
            notices,
            frames,
        })?;
        items.clear();
        Ok(())
    }
}
