//! One target's waiting beliefs, as a queue of two stacks.
//!
//! Each belief but the newest has a map that leads back to it from the next. Smoothing the oldest
//! takes all of them, composed. So that this costs the same for any length, the queue has two
//! parts. In the older, each map is already composed up to the first belief of the newer. For the
//! newer, one running composition is kept. When the older part runs out, the newer becomes it.

use super::backward::{Scratch, map_length, moments_length};
use crate::Dynamics;

#[derive(Debug, Clone)]
pub(super) struct Chain {
    size: usize,
    /// For each belief, its filtered moments and then its map.
    nodes: Vec<f64>,
    /// The oldest belief that has not been popped, and the first of the newer part.
    head: usize,
    middle: usize,
    /// The maps of the newer part, composed. Empty if it has none.
    running: Vec<f64>,
}

impl Chain {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            nodes: Vec::new(),
            head: 0,
            middle: 0,
            running: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    fn stride(&self) -> usize {
        moments_length(self.size) + map_length(self.size)
    }

    /// Prepares for a next belief with mean `later`. False if nothing can pass back from it.
    pub fn link(
        &mut self,
        dynamics: &mut Dynamics,
        interval: Option<f64>,
        later: &[f64],
        scratch: &mut Scratch,
    ) -> bool {
        let (newest, algebra) = (self.nodes.len() - self.stride(), &mut scratch.algebra);
        let (filtered, map) = self.nodes[newest..].split_at_mut(moments_length(self.size));
        let stepped = algebra.step_back(dynamics, interval, filtered, later, map);
        if stepped.is_err() || !all_finite(map) {
            return false;
        }
        if self.running.is_empty() {
            self.running.extend_from_slice(map);
        } else {
            algebra.compose(&mut self.running, map);
        }
        true
    }

    /// Adds a belief, to an empty chain or after [`link`](Self::link).
    pub fn push(&mut self, mean: &[f64], covariance: &[f64]) {
        let stride = self.stride();
        self.nodes.reserve(stride);
        let end = self.nodes.len() + stride;
        self.nodes.extend_from_slice(mean);
        self.nodes.extend_from_slice(covariance);
        self.nodes.resize(end, 0.0);
    }

    /// Removes the oldest belief, and gives its smoothed mean and covariance.
    pub fn pop<'a>(&mut self, scratch: &'a mut Scratch) -> (&'a [f64], &'a [f64]) {
        if self.head == self.middle {
            self.turn_over(scratch);
        }
        let (size, stride, length) = (self.size, self.stride(), moments_length(self.size));
        let (mut smoothed, mut spare) = scratch.moments.split_at_mut(length);
        let newest = self.nodes.len() - stride;
        smoothed[..size].fill(0.0);
        smoothed[size..].copy_from_slice(&self.nodes[newest + size..newest + length]);

        let is_newest = self.head * stride == newest;
        let (filtered, map) = self.nodes[self.head * stride..][..stride].split_at(length);
        for map in [&self.running, map] {
            if !is_newest && !map.is_empty() {
                scratch.algebra.apply(map, smoothed, spare);
                std::mem::swap(&mut smoothed, &mut spare);
            }
        }
        for (shift, mean) in smoothed.iter_mut().zip(&filtered[..size]) {
            *shift += mean;
        }
        if !all_finite(smoothed) {
            smoothed.copy_from_slice(filtered);
        }

        self.head += 1;
        if is_newest {
            self.nodes.clear();
            (self.head, self.middle) = (0, 0);
        }
        smoothed.split_at(size)
    }

    /// Makes the newer part the older.
    fn turn_over(&mut self, scratch: &mut Scratch) {
        let (stride, length) = (self.stride(), moments_length(self.size));
        self.nodes.drain(..self.head * stride);
        (self.head, self.middle) = (0, self.nodes.len() / stride - 1);
        self.running.clear();
        for later in (1..self.middle).rev() {
            let (before, after) = self.nodes.split_at_mut(later * stride);
            let map = &mut before[(later - 1) * stride + length..];
            scratch.algebra.compose(map, &after[length..stride]);
        }
    }
}

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}
