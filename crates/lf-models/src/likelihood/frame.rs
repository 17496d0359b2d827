//! A frame's readings, with what their noise implies.

use lf_simd::dense;

use crate::{Noise, Reading, Sensor};

const ABSENT: usize = usize::MAX;

/// Each vector has an entry for each slot, unless it says otherwise.
#[derive(Debug, Clone)]
pub(super) struct Frame {
    pub channels: Vec<usize>,
    pub values: Vec<f64>,
    /// One over the noise's standard deviation.
    pub scales: Vec<f64>,
    pub dofs: Vec<f64>,
    /// Empty unless some reading has one.
    pub references: Vec<Option<usize>>,
    /// Whether each reading is its channel's only one, and depends on no other channel.
    pub is_plain: bool,
    /// For each channel, its slot.
    slots: Vec<usize>,
    /// For correlated noise: the Cholesky factor of the readings' correlations, and the channels in
    /// use when it was made.
    factor: Vec<f64>,
    factored: Vec<usize>,
}

impl Frame {
    pub fn new(channels: usize) -> Self {
        Self {
            channels: Vec::with_capacity(channels),
            values: Vec::with_capacity(channels),
            scales: Vec::with_capacity(channels),
            dofs: Vec::with_capacity(channels),
            references: Vec::new(),
            is_plain: true,
            slots: vec![ABSENT; channels],
            factor: Vec::new(),
            factored: Vec::new(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.channels.len()
    }

    pub fn load(&mut self, sensor: &dyn Sensor, readings: &[Reading]) {
        let channels = readings.iter().map(|reading| reading.channel);
        // Most frames come from the same sensors as the last.
        if !(self.is_plain && channels.clone().eq(self.channels.iter().copied())) {
            self.set_channels(sensor.noise(), channels);
        }
        self.values.clear();
        self.values.extend(readings.iter().map(|own| own.value));
        self.references.clear();
        if readings.iter().any(|own| own.reference.is_some()) {
            self.references
                .extend(readings.iter().map(|own| own.reference));
            self.is_plain = false;
        }
    }

    fn set_channels(&mut self, noise: &Noise, channels: impl Iterator<Item = usize>) {
        for channel in self.channels.drain(..) {
            self.slots[channel] = ABSENT;
        }
        self.scales.clear();
        self.dofs.clear();
        self.is_plain = noise.correlation().is_none();
        for (slot, channel) in channels.enumerate() {
            self.is_plain &= std::mem::replace(&mut self.slots[channel], slot) == ABSENT;
            self.channels.push(channel);
            self.scales.push(1.0 / noise.std()[channel]);
            self.dofs
                .push(noise.dof_of(channel).unwrap_or(f64::INFINITY));
        }
    }

    /// Replaces the channels in `list` from `first` on by their slots, dropping those not heard.
    #[inline]
    pub fn to_slots(&self, list: &mut Vec<usize>, first: usize) {
        let mut end = first;
        for index in first..list.len() {
            let slot = self.slots.get(list[index]).copied().unwrap_or(ABSENT);
            list[end] = slot;
            end += usize::from(slot != ABSENT);
        }
        list.truncate(end);
    }

    /// Whether [`whiten`](Self::whiten) has anything to do.
    #[inline]
    pub fn is_correlated(&self) -> bool {
        !self.factor.is_empty()
    }

    /// Makes `residuals` independent, if the noise is correlated. A reading that is not used is
    /// taken as independent of the rest, which leaves them their marginal. Of a channel's several
    /// readings, only the last can be used.
    pub fn decorrelate(&mut self, noise: &Noise, precisions: &mut [f64], residuals: &mut [f64]) {
        let Some(covariance) = noise.correlation() else {
            return;
        };
        let size = self.len();
        for slot in (0..size).filter(|&slot| self.slots[self.channels[slot]] != slot) {
            (precisions[slot], residuals[slot]) = (0.0, 0.0);
        }
        let in_use = |(&channel, &precision)| if precision > 0.0 { channel } else { ABSENT };
        let used = self.channels.iter().zip(&*precisions).map(in_use);
        if !used.clone().eq(self.factored.iter().copied()) {
            self.factored.clear();
            self.factored.extend(used);
            let correlation = |a: usize, b: usize| match (self.factored[a], self.factored[b]) {
                (ABSENT, _) | (_, ABSENT) => f64::from(a == b),
                pair => covariance[pair] * self.scales[a] * self.scales[b],
            };
            self.factor.clear();
            self.factor
                .extend((0..size * size).map(|at| correlation(at / size, at % size)));
            dense::cholesky(&mut self.factor, size);
        }
        dense::solve(&self.factor, residuals);
    }

    /// Does to a row of `width` values for each slot what `decorrelate` did to the residuals.
    pub fn whiten(&self, rows: &mut [f64], width: usize) {
        for (slot, factor) in self.factor.chunks_exact(self.len()).enumerate() {
            let (earlier, row) = rows[..(slot + 1) * width].split_at_mut(slot * width);
            for (scale, earlier) in factor.iter().zip(earlier.chunks_exact(width)) {
                if *scale != 0.0 {
                    dense::add_scaled(row, -scale, earlier);
                }
            }
            let scale = 1.0 / factor[slot];
            row.iter_mut().for_each(|value| *value *= scale);
        }
    }
}
