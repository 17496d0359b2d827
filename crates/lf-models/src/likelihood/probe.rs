//! Asks the sensor what a frame's readings would be with targets at, or moved from, their anchors.

use lf_simd::{Aligned, dense};

use super::frame::Frame;
use crate::batch::{LANES, map_rows};
use crate::{Batch, Model};

/// From this many targets on, their signals are quicker to find side by side than one by one.
const SIDE_BY_SIDE: usize = 4;
/// The slots whose signals are found at once, so that the rows stay in the cache.
const SLOTS_AT_ONCE: usize = 32;

/// What an angle is wrapped round.
#[derive(Debug, Clone, Copy)]
pub(super) enum Pivot {
    /// The reading, as its likelihood needs.
    Reading,
    /// Its value at the anchors, so that a slope sees no jump.
    Anchor,
}

#[derive(Debug, Clone)]
pub(super) struct Probe {
    pub model: Model,
    pub frame: Frame,
    pub anchors: Vec<f64>,
    /// For an additive sensor, each channel's reading of an empty field. Otherwise empty.
    pub background: Vec<f64>,
    /// The states to be tried: a row for each component of each target that is tried.
    states: Aligned,
    /// The result: a row for each slot that was asked for.
    pub rows: Aligned,
    /// For each of `rows`, the factor from its values less its last to a change in the residual's
    /// own units.
    pub gains: Vec<f64>,
    channels: Vec<usize>,
    pivots: Vec<f64>,
}

impl Probe {
    pub fn new(model: &Model, targets: usize) -> Self {
        let (sensor, channels) = (model.sensor(), model.frame_size());
        let mut background = Vec::new();
        if sensor.is_additive() {
            background.resize(channels, 0.0);
            sensor.expect([].chunks_exact(model.state_size()), &mut background);
        }
        // Room for a slack, which the first far-off reading would otherwise allocate.
        let width = (targets * (2 * model.observed().len() + 1)).next_multiple_of(LANES);
        let (mut states, mut rows) = (Aligned::default(), Aligned::default());
        states.grow(model.state_size() * width);
        rows.grow(width);
        Self {
            model: model.clone(),
            frame: Frame::new(channels),
            anchors: Vec::with_capacity(targets * model.state_size()),
            background,
            states,
            rows,
            gains: Vec::with_capacity(channels),
            channels: Vec::with_capacity(2 * channels),
            pivots: Vec::with_capacity(channels),
        }
    }

    #[inline]
    pub fn targets(&self) -> usize {
        self.anchors.len() / self.model.state_size()
    }

    #[inline]
    pub fn is_additive(&self) -> bool {
        !self.background.is_empty()
    }

    /// Sets aside room for `slots` rows of `width`, so that later frames allocate nothing.
    pub fn reserve(&mut self, slots: usize, width: usize) {
        self.rows.grow(slots * width);
    }

    /// Fixes the anchors, and writes each reading's residual there, in noise standard deviations.
    pub fn anchor(&mut self, anchors: &[f64], residuals: &mut Vec<f64>) {
        anchors.clone_into(&mut self.anchors);
        residuals.clear();
        let slots = self.frame.len();
        if self.is_additive() && self.frame.is_plain && self.targets() >= SIDE_BY_SIDE {
            self.sum_signals(residuals);
        } else {
            self.states.grow(anchors.len());
            self.states[..anchors.len()].copy_from_slice(anchors);
            self.evaluate(0..slots, anchors.len(), 1);
            residuals.extend(&self.rows[..slots]);
        }
        let Frame {
            channels,
            values,
            scales,
            ..
        } = &self.frame;
        self.model
            .sensor()
            .differences(channels, values, 1, residuals);
        for (residual, scale) in residuals.iter_mut().zip(scales) {
            *residual *= scale;
        }
    }

    /// Finds the expected frame by taking the targets as the particles of one.
    fn sum_signals(&mut self, expected: &mut Vec<f64>) {
        let (size, targets) = (self.model.state_size(), self.targets());
        let width = targets.next_multiple_of(LANES);
        self.place_side_by_side(1, width, |_, _, _, _| ());
        for first in (0..self.frame.len()).step_by(SLOTS_AT_ONCE) {
            let slots = first..self.frame.len().min(first + SLOTS_AT_ONCE);
            self.evaluate(slots.clone(), size, width);
            for (row, &channel) in self
                .rows
                .chunks_exact(width)
                .zip(&self.frame.channels[slots])
            {
                let repeated = (targets - 1) as f64 * self.background[channel];
                expected.push(dense::sum(&row[..targets]) - repeated);
            }
        }
    }

    /// Adds the slots that notice `target` moving up to `reach` from its anchor to `slots`.
    #[inline]
    pub fn near(&self, target: usize, reach: f64, slots: &mut Vec<usize>) {
        let (size, first) = (self.model.state_size(), slots.len());
        let state = &self.anchors[target * size..][..size];
        // Looking up a few readings costs more than evaluating them.
        let local = self.is_additive() && self.frame.is_plain && self.frame.len() > LANES;
        if local && self.model.sensor().near(state, reach, slots) {
            self.frame.to_slots(slots, first);
        } else {
            slots.truncate(first);
            slots.extend(0..self.frame.len());
        }
    }

    /// Finds how the readings in `slots` change when the targets in `moved` leave their anchors.
    ///
    /// `shift(target, axis, component, row)` moves one observed component: a row of `width − 1` that stands
    /// at the anchor. The last lane stays there. See [`rows`](Self::rows) for the result.
    #[inline]
    pub fn changes(
        &mut self,
        moved: &[usize],
        slots: &[usize],
        width: usize,
        pivot: Pivot,
        shift: impl Fn(usize, usize, usize, &mut [f64]),
    ) {
        let rows = self.place(moved, width, shift);
        self.evaluate(slots.iter().copied(), rows, width);
        self.compare(slots, width, pivot);
        if self.frame.is_correlated() {
            self.whiten(width);
        }
    }

    /// See [`Screening::slack`](super::Screening::slack). `placed` says whether the last call was
    /// this one too, with the same `reach`.
    pub fn slack(&mut self, slot: usize, reach: impl Fn(usize, usize) -> f64, placed: bool) -> f64 {
        let (axes, targets) = (self.model.observed().len(), self.targets());
        let lanes = 2 * axes + 1;
        if self.is_additive() && targets > 0 {
            let width = (targets * lanes).next_multiple_of(LANES);
            if !placed {
                self.place_side_by_side(lanes, width, |target, axis, component, row| {
                    push_both_ways(row, axis, reach(target, component));
                });
            }
            self.evaluate(slot..slot + 1, self.model.state_size(), width);
            let each = self.rows[..targets * lanes].chunks_exact(lanes);
            return self.frame.scales[slot] * each.map(largest_changes).sum::<f64>();
        }
        let (width, mut slack) = (lanes.next_multiple_of(LANES), 0.0);
        for target in 0..targets {
            let rows = self.place(&[target], width, |_, axis, component, row| {
                push_both_ways(row, axis, reach(target, component));
            });
            self.evaluate(slot..slot + 1, rows, width);
            self.compare(&[slot], width, Pivot::Anchor);
            slack += self.frame.scales[slot] * largest_changes(&self.rows[..lanes]);
        }
        slack
    }

    /// Takes the targets as the particles of one, with `lanes` lanes each, and shifts them.
    fn place_side_by_side(
        &mut self,
        lanes: usize,
        width: usize,
        shift: impl Fn(usize, usize, usize, &mut [f64]),
    ) {
        let (size, targets) = (self.model.state_size(), self.targets());
        self.states.grow(size * width);
        for (component, row) in self.states.chunks_exact_mut(width).take(size).enumerate() {
            for (target, own) in row.chunks_mut(lanes).enumerate() {
                own.fill(self.anchors[target.min(targets - 1) * size + component]);
            }
        }
        for (axis, &component) in self.model.observed().iter().enumerate() {
            let row = &mut self.states[component * width..][..targets * lanes];
            for (target, own) in row.chunks_exact_mut(lanes).enumerate() {
                shift(target, axis, component, own);
            }
        }
    }

    /// Fills `states`, and gives the number of its rows. An additive sensor needs to see only the
    /// targets that move.
    #[inline]
    fn place(
        &mut self,
        moved: &[usize],
        width: usize,
        shift: impl Fn(usize, usize, usize, &mut [f64]),
    ) -> usize {
        let (size, alone) = (self.model.state_size(), self.is_additive());
        let shown = if alone { moved.len() } else { self.targets() };
        self.states.grow(shown * size * width);
        for index in 0..shown {
            let target = if alone { moved[index] } else { index };
            let rows = &mut self.states[index * size * width..][..size * width];
            let anchor = &self.anchors[target * size..][..size];
            for (component, &value) in anchor.iter().enumerate() {
                rows[component * width..][..width].fill(value);
            }
            if alone || moved.contains(&target) {
                for (axis, &component) in self.model.observed().iter().enumerate() {
                    shift(
                        target,
                        axis,
                        component,
                        &mut rows[component * width..][..width - 1],
                    );
                }
            }
        }
        shown * size
    }

    /// Writes what `slots` would read at the first `state_rows` of `states` to `rows`.
    #[inline]
    fn evaluate(
        &mut self,
        slots: impl Iterator<Item = usize> + Clone,
        state_rows: usize,
        width: usize,
    ) {
        let Frame {
            channels,
            references,
            ..
        } = &self.frame;
        self.channels.clear();
        self.channels
            .extend(slots.clone().map(|slot| channels[slot]));
        let count = self.channels.len();
        if !references.is_empty() {
            self.channels
                .extend(slots.clone().filter_map(|slot| references[slot]));
        }
        self.rows.grow(self.channels.len() * width);
        let rows = &mut self.rows[..self.channels.len() * width];
        let (states, size) = (&self.states[..state_rows * width], self.model.state_size());
        if count > 0 {
            let mut batch = Batch::new(&self.channels, states, size, width, rows);
            self.model.sensor().expect_rows(&mut batch);
        }
        if self.channels.len() > count {
            let (own, subtracted) = rows.split_at_mut(count * width);
            let with_reference = (own.chunks_exact_mut(width).zip(slots))
                .filter(|(_, slot)| references[*slot].is_some());
            for ((row, _), reference) in with_reference.zip(subtracted.chunks_exact(width)) {
                dense::add_scaled(row, -1.0, reference);
            }
            self.channels.truncate(count);
        }
    }

    /// Wraps the rows round their pivots, and sets their gains.
    #[inline]
    fn compare(&mut self, slots: &[usize], width: usize, pivot: Pivot) {
        // Signals that add up cannot wrap.
        let sign = if self.is_additive() { 1.0 } else { -1.0 };
        self.gains.clear();
        self.gains
            .extend(slots.iter().map(|&slot| sign * self.frame.scales[slot]));
        if self.is_additive() {
            return;
        }
        let rows = &mut self.rows[..slots.len() * width];
        self.pivots.clear();
        self.pivots
            .extend(slots.iter().enumerate().map(|(row, &slot)| match pivot {
                Pivot::Reading => self.frame.values[slot],
                Pivot::Anchor => rows[(row + 1) * width - 1],
            }));
        let sensor = self.model.sensor();
        sensor.differences(&self.channels, &self.pivots, width, rows);
    }

    /// With correlated noise every slot is asked for, and the rows are mixed as the residuals were.
    fn whiten(&mut self, width: usize) {
        let rows = &mut self.rows[..self.frame.len() * width];
        self.pivots.clear();
        self.pivots
            .extend(rows.chunks_exact(width).map(|row| row[width - 1]));
        map_rows(rows, width, |row| {
            let (centre, gain) = (self.pivots[row], self.gains[row]);
            move |value| (value - centre) * gain
        });
        self.frame.whiten(rows, width);
        self.gains.fill(1.0);
    }
}

/// Moves the two lanes of `axis` apart, by `reach` each.
fn push_both_ways(lanes: &mut [f64], axis: usize, reach: f64) {
    lanes[2 * axis] += reach;
    lanes[2 * axis + 1] -= reach;
}

/// For each axis, the larger change of its two lanes from the last lane; and the sum of those.
fn largest_changes(lanes: &[f64]) -> f64 {
    let centre = lanes[lanes.len() - 1];
    let larger = |pair: &[f64; 2]| (pair[0] - centre).abs().max((pair[1] - centre).abs());
    lanes.as_chunks().0.iter().map(larger).sum()
}
