//! Rauch-Tung-Striebel smoothing of each target's moments.

mod backward;
mod chain;

use std::collections::VecDeque;

use lf_models::Model;

use crate::{Belief, Dynamics};
use backward::Scratch;
use chain::Chain;

/// Improves each [`Belief`] of a run with the frames that came after it.
///
/// This is the smoother of Rauch, Tung and Striebel (1965), on each target's mean and covariance.
/// It is exact for a linear Gaussian model, and costs the same for each frame whatever the lag.
/// Targets are matched by label. Nothing passes back across a frame that lacks the label, or from
/// a [fresh](Belief::is_fresh) belief.
///
/// ```
/// use lf_filters::{Belief, Smoother};
/// use lf_models::Scenario;
///
/// let radar = Scenario::paper_radar();
/// let mut smoother = Smoother::new(radar.model(), Some(2.0));
/// let covariance = lf_models::nalgebra::Matrix4::<f64>::identity();
/// let mut smoothed = Vec::new();
/// for step in 0..5 {
///     let mut belief = Belief::new(4);
///     belief.push(0, 1.0, &[f64::from(step), 1.0, 0.0, 0.0], covariance.as_slice());
///     smoother.push(f64::from(step), None, &belief);
///     while let Some(belief) = smoother.pop() {
///         smoothed.push(belief.mean(0)[0]);
///     }
/// }
/// assert_eq!(smoothed.len(), 3);
/// smoother.finish();
/// assert!(smoother.pop().is_some());
/// ```
#[derive(Debug, Clone)]
pub struct Smoother {
    dynamics: Dynamics,
    lag: Option<f64>,
    /// The waiting frames, oldest first, and their targets in the same order.
    frames: VecDeque<Frame>,
    entries: VecDeque<Entry>,
    /// How many of the frames belong to a run that has ended.
    finished: usize,
    chains: Vec<Chain>,
    /// The chains that are empty, kept for their memory.
    idle: Vec<usize>,
    scratch: Scratch,
    smoothed: Belief,
}

#[derive(Debug, Clone, Copy)]
struct Frame {
    time: f64,
    targets: usize,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    label: u64,
    existence: f64,
    fresh: bool,
    chain: usize,
}

impl Smoother {
    /// Holds each belief until a frame at least `lag` later is in, or with `None` until
    /// [`finish`](Self::finish). Its memory is that of the beliefs which it holds.
    pub fn new(model: &Model, lag: Option<f64>) -> Self {
        let size = model.state_size();
        Self {
            dynamics: Dynamics::new(model),
            lag,
            frames: VecDeque::new(),
            entries: VecDeque::new(),
            finished: 0,
            chains: Vec::new(),
            idle: Vec::new(),
            scratch: Scratch::new(size),
            smoothed: Belief::new(size),
        }
    }

    /// Takes in the filter's belief at `time`, which is in the unit of the lag.
    ///
    /// `interval` is the one that the filter moved by since the belief before: `None` for one step.
    /// Nothing passes back across one that the motion cannot take.
    pub fn push(&mut self, time: f64, interval: Option<f64>, belief: &Belief) {
        let linked = self.frames.len() > self.finished;
        let before = self.frames.back().filter(|_| linked);
        let count = before.map_or(0, |frame| frame.targets);
        let first = self.entries.len() - count;
        let mut next = 0;
        for target in 0..belief.targets() {
            let (label, fresh) = (belief.label(target), belief.is_fresh(target));
            let (mean, covariance) = (belief.mean(target), belief.covariance(target));
            // Targets mostly keep their order, so the search starts after the last match.
            let earlier = (next..count)
                .chain(0..next)
                .find(|index| self.entries[first + index].label == label);
            next = earlier.map_or(next, |index| index + 1);
            let chain = earlier
                .filter(|_| !fresh)
                .map(|index| self.entries[first + index].chain)
                .filter(|&chain| {
                    let chain = &mut self.chains[chain];
                    chain.link(&mut self.dynamics, interval, mean, &mut self.scratch)
                })
                .unwrap_or_else(|| self.idle_chain());
            self.chains[chain].push(mean, covariance);
            self.entries.push_back(Entry {
                label,
                existence: belief.existence(target),
                fresh,
                chain,
            });
        }
        let targets = belief.targets();
        self.frames.push_back(Frame { time, targets });
    }

    /// The oldest belief, smoothed by all that was pushed after it, if it has waited long enough.
    ///
    /// Beliefs come out in the order in which they went in. After each push, call it until it
    /// gives `None`.
    pub fn pop(&mut self) -> Option<&Belief> {
        if self.finished == 0 && !self.oldest_is_due() {
            return None;
        }
        let frame = self.frames.pop_front()?;
        self.finished = self.finished.saturating_sub(1);
        self.smoothed.clear();
        for (target, entry) in self.entries.drain(..frame.targets).enumerate() {
            let chain = &mut self.chains[entry.chain];
            let (mean, covariance) = chain.pop(&mut self.scratch);
            self.smoothed
                .push(entry.label, entry.existence, mean, covariance);
            self.smoothed.set_fresh(target, entry.fresh);
            if chain.is_empty() {
                self.idle.push(entry.chain);
            }
        }
        Some(&self.smoothed)
    }

    /// Ends the run, so that every waiting belief can be popped. The next push begins another.
    pub fn finish(&mut self) {
        self.finished = self.frames.len();
    }

    /// The number of beliefs that were pushed and not yet popped.
    pub fn waiting(&self) -> usize {
        self.frames.len()
    }

    fn oldest_is_due(&self) -> bool {
        let (Some(lag), Some(oldest), Some(newest)) =
            (self.lag, self.frames.front(), self.frames.back())
        else {
            return false;
        };
        // Three steps of 0.1 s must count as a lag of 0.3 s, at any epoch.
        let rounding = 2.0 * f64::EPSILON * newest.time.abs() + 1e-9 * lag;
        let early = newest.time - oldest.time + rounding < lag;
        !early
    }

    fn idle_chain(&mut self) -> usize {
        self.idle.pop().unwrap_or_else(|| {
            // Most smoothers serve one tag, and there may be thousands of them.
            if self.chains.is_empty() {
                self.chains.reserve_exact(1);
            }
            self.chains.push(Chain::new(self.scratch.size()));
            self.chains.len() - 1
        })
    }
}
