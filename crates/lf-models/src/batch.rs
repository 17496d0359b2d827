use std::array::from_fn;

use lf_simd::{one_vector_a_turn, widest};

use crate::{Sensor, Targets};

/// Particles are taken this many at a time, which is the widest vector of `f64`.
pub(crate) const LANES: usize = lf_simd::WIDE;

/// Rows of particles, and room for what some of a sensor's channels would read of each.
///
/// See [`Sensor::expect_rows`].
#[derive(Debug)]
pub struct Batch<'a> {
    channels: &'a [usize],
    states: &'a [f64],
    state_size: usize,
    particles: usize,
    readings: &'a mut [f64],
}

impl<'a> Batch<'a> {
    /// `states` has a row of `particles` values for each component of each target, target after
    /// target, and `readings` has one for each of `channels`. Panics on other sizes.
    #[inline]
    pub fn new(
        channels: &'a [usize],
        states: &'a [f64],
        state_size: usize,
        particles: usize,
        readings: &'a mut [f64],
    ) -> Self {
        assert!(
            state_size * particles > 0 && readings.len() == channels.len() * particles,
            "a batch needs a row of readings for each channel"
        );
        Self {
            channels,
            states,
            state_size,
            particles,
            readings,
        }
    }

    /// [`Sensor::expect`], for a sensor that states its formula in
    /// [`expect_rows`](Sensor::expect_rows).
    pub fn expect(sensor: &(impl Sensor + ?Sized), targets: Targets, readings: &mut [f64]) {
        let size = targets.clone().next().map_or(1, <[f64]>::len);
        with_scratch(targets.len() * size, |states| {
            let rooms = states.chunks_exact_mut(size);
            rooms
                .zip(targets)
                .for_each(|(room, state)| room.copy_from_slice(state));
            for (part, readings) in readings.chunks_mut(64).enumerate() {
                let channels: [usize; 64] = from_fn(|index| 64 * part + index);
                let channels = &channels[..readings.len()];
                sensor.expect_rows(&mut Batch::new(channels, states, size, 1, readings));
            }
        });
    }

    /// The channels that are wanted.
    #[inline]
    pub fn channels(&self) -> &'a [usize] {
        self.channels
    }

    /// The length of a row.
    #[inline]
    pub fn particles(&self) -> usize {
        self.particles
    }

    /// The number of targets in each particle.
    #[inline]
    pub fn targets(&self) -> usize {
        self.states.len() / (self.state_size * self.particles)
    }

    /// The number of components in one target's state.
    #[inline]
    pub fn state_size(&self) -> usize {
        self.state_size
    }

    /// One component of one target, for every particle. Panics if there is no such one.
    #[inline]
    pub fn row(&self, target: usize, component: usize) -> &'a [f64] {
        &self.states[(target * self.state_size + component) * self.particles..][..self.particles]
    }

    /// The readings to be written: a row for each of the [channels](Self::channels).
    #[inline]
    pub fn readings_mut(&mut self) -> &mut [f64] {
        self.readings
    }

    /// Sets each reading to `formula(channel)` of a target's `components`, summed over targets.
    ///
    /// The loop is compiled for the processor's widest vectors. A formula keeps that speed if it
    /// uses only arithmetic, `sqrt`, plain `if`s and the functions of [`math`](crate::math).
    #[inline]
    pub fn sum<const N: usize, F: Fn([f64; N]) -> f64>(
        &mut self,
        components: [usize; N],
        formula: impl Fn(usize) -> F,
    ) {
        let mut first = true;
        for states in self.states.chunks_exact(self.state_size * self.particles) {
            let rows = components.map(|c| &states[c * self.particles..][..self.particles]);
            if std::mem::take(&mut first) {
                self.combine(rows, &formula, |_, value| value);
            } else {
                self.combine(rows, &formula, |sum, value| sum + value);
            }
        }
        if first {
            self.readings.fill(0.0);
        }
    }

    /// Replaces each reading by `change(channel)` of it.
    #[inline]
    pub fn map<F: Fn(f64) -> f64>(&mut self, change: impl Fn(usize) -> F) {
        map_rows(self.readings, self.particles, |row| {
            change(self.channels[row])
        });
    }

    /// Replaces each reading by `merge` of it and the formula's value at `rows`.
    #[inline(always)]
    pub(crate) fn combine<const N: usize, F: Fn([f64; N]) -> f64>(
        &mut self,
        rows: [&[f64]; N],
        formula: &impl Fn(usize) -> F,
        merge: impl Fn(f64, f64) -> f64,
    ) {
        let (channels, particles) = (self.channels, self.particles);
        let readings = &mut *self.readings;
        if particles == 1 {
            let point = rows.map(|row| row[0]);
            for (out, &channel) in readings.iter_mut().zip(channels) {
                *out = merge(*out, formula(channel)(point));
            }
            return;
        }
        widest(
            #[inline(always)]
            || {
                for (index, &channel) in channels.iter().enumerate() {
                    let out = &mut readings[index * particles..][..particles];
                    combine_row(rows, formula(channel), &merge, out);
                }
            },
        );
    }

    /// The rows from number `first` on, for a part of the sensor that calls them `channels`.
    pub(crate) fn part<'b>(&'b mut self, first: usize, channels: &'b [usize]) -> Batch<'b> {
        let readings = &mut self.readings[first * self.particles..];
        Batch {
            channels,
            readings: &mut readings[..channels.len() * self.particles],
            ..*self
        }
    }

    /// Fills it a particle at a time, for a sensor that has only [`Sensor::expect`].
    pub(crate) fn fill_one_by_one(&mut self, sensor: &(impl Sensor + ?Sized)) {
        let rows = self.states.len() / self.particles;
        with_scratch(rows + sensor.noise().size(), |scratch| {
            let (states, frame) = scratch.split_at_mut(rows);
            for particle in 0..self.particles {
                for (row, state) in states.iter_mut().enumerate() {
                    *state = self.states[row * self.particles + particle];
                }
                sensor.expect(states.chunks_exact(self.state_size), frame);
                for (row, &channel) in self.channels.iter().enumerate() {
                    self.readings[row * self.particles + particle] = frame[channel];
                }
            }
        });
    }
}

#[inline(always)]
fn combine_row<const N: usize>(
    rows: [&[f64]; N],
    formula: impl Fn([f64; N]) -> f64,
    merge: impl Fn(f64, f64) -> f64,
    out: &mut [f64],
) {
    let (vectors, rest) = out.as_chunks_mut::<LANES>();
    let whole = vectors.len() * LANES;
    for (index, out) in vectors.iter_mut().enumerate() {
        one_vector_a_turn();
        // Copies, so that the compiler knows that `out` does not overlap them.
        let mut inputs = [[0.0; LANES]; N];
        for (input, row) in inputs.iter_mut().zip(rows) {
            input.copy_from_slice(&row[index * LANES..][..LANES]);
        }
        let mut values = *out;
        for (lane, value) in values.iter_mut().enumerate() {
            *value = merge(*value, formula(from_fn(|axis| inputs[axis][lane])));
        }
        *out = values;
    }
    for (index, out) in rest.iter_mut().enumerate() {
        *out = merge(*out, formula(from_fn(|axis| rows[axis][whole + index])));
    }
}

/// Replaces each value in each row of `width` by `change(row)` of it.
#[inline(always)]
pub(crate) fn map_rows<F: Fn(f64) -> f64>(
    rows: &mut [f64],
    width: usize,
    change: impl Fn(usize) -> F,
) {
    if width == 1 {
        for (index, value) in rows.iter_mut().enumerate() {
            *value = change(index)(*value);
        }
        return;
    }
    widest(
        #[inline(always)]
        || {
            let (mut rest, mut index) = (rows, 0);
            while let Some((row, later)) = rest.split_at_mut_checked(width) {
                let change = change(index);
                combine_row([], |_| 0.0, |value, _| change(value), row);
                (rest, index) = (later, index + 1);
            }
        },
    );
}

/// Lends `length` values from a buffer that the thread keeps, so that a warm step allocates nothing.
fn with_scratch(length: usize, work: impl FnOnce(&mut [f64])) {
    thread_local!(static SCRATCH: std::cell::Cell<Vec<f64>> = const { std::cell::Cell::new(Vec::new()) });
    let mut scratch = SCRATCH.take();
    scratch.resize(length, 0.0);
    work(&mut scratch);
    SCRATCH.set(scratch);
}
