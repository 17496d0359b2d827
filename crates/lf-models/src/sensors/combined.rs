use std::array::from_fn;
use std::fmt;
use std::sync::Arc;

use crate::{Batch, Error, Noise, Sensor, Targets, limits};

/// Several kinds of sensor as one. Their channels follow one another.
#[derive(Clone)]
pub struct Combined {
    /// Each part, and its first channel.
    parts: Vec<(Arc<dyn Sensor>, usize)>,
    /// For each channel, its part.
    owners: Vec<usize>,
    noise: Noise,
}

/// The most channels that go to a part in one call.
const RUN: usize = 32;

impl Combined {
    /// Joins `parts`, whose noises are independent of each other.
    pub fn new(parts: Vec<Arc<dyn Sensor>>) -> Result<Self, Error> {
        limits::check("kinds of sensor", parts.len(), limits::SENSORS)?;
        let noise = Noise::stacked(&Vec::from_iter(parts.iter().map(|part| part.noise())))?;
        let mut owners = Vec::new();
        let parts = parts.into_iter().enumerate().map(|(index, part)| {
            let first = owners.len();
            owners.resize(first + part.noise().size(), index);
            (part, first)
        });
        Ok(Self {
            parts: parts.collect(),
            owners,
            noise,
        })
    }

    fn each(&self) -> impl Iterator<Item = &dyn Sensor> {
        self.parts.iter().map(|(part, _)| &**part)
    }

    /// Visits each stretch of `channels` that belongs to one part: with that part, the stretch's
    /// place in `channels`, and the part's own numbers for it.
    fn split(&self, channels: &[usize], mut visit: impl FnMut(&dyn Sensor, usize, &[usize])) {
        let stretches = channels.chunk_by(|a, b| self.owners[*a] == self.owners[*b]);
        let mut place = 0;
        for stretch in stretches.flat_map(|stretch| stretch.chunks(RUN)) {
            let (part, first) = &self.parts[self.owners[stretch[0]]];
            let own: [usize; RUN] = from_fn(|at| stretch.get(at).map_or(0, |c| c - first));
            visit(&**part, place, &own[..stretch.len()]);
            place += stretch.len();
        }
    }
}

impl Sensor for Combined {
    fn expect_rows(&self, batch: &mut Batch) {
        self.split(batch.channels(), |part, place, channels| {
            part.expect_rows(&mut batch.part(place, channels));
        });
    }

    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        for (part, first) in &self.parts {
            part.expect(
                targets.clone(),
                &mut readings[*first..][..part.noise().size()],
            );
        }
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn observed(&self) -> Option<Vec<usize>> {
        // Parts that stand somewhere go first, since places are along the first components.
        let mut parts = Vec::from_iter(self.each());
        parts.sort_by_key(|part| part.locations().is_empty());
        let each: Option<Vec<_>> = parts.iter().map(|part| part.observed()).collect();
        Some(without_repeats(each?.concat()))
    }

    fn difference(&self, channel: usize, reading: f64, expected: f64) -> f64 {
        let (part, first) = &self.parts[self.owners[channel]];
        part.difference(channel - first, reading, expected)
    }

    fn differences(
        &self,
        channels: &[usize],
        readings: &[f64],
        width: usize,
        expected: &mut [f64],
    ) {
        self.split(channels, |part, place, channels| {
            let rows = &mut expected[place * width..][..channels.len() * width];
            part.differences(channels, &readings[place..], width, rows);
        });
    }

    fn is_linear(&self) -> bool {
        self.each().all(Sensor::is_linear)
    }

    fn is_additive(&self) -> bool {
        self.each().all(Sensor::is_additive)
    }

    fn sees_one_target(&self) -> bool {
        self.each().any(Sensor::sees_one_target)
    }

    fn near(&self, state: &[f64], reach: f64, channels: &mut Vec<usize>) -> bool {
        for (part, first) in &self.parts {
            let before = channels.len();
            if !part.near(state, reach, channels) {
                channels.truncate(before);
                channels.extend(0..part.noise().size());
            }
            channels[before..].iter_mut().for_each(|own| *own += first);
        }
        true
    }

    fn peak(&self) -> Option<f64> {
        self.each()
            .try_fold(0.0, |most, part| Some(part.peak()?.max(most)))
    }

    fn locations(&self) -> Vec<[f64; 2]> {
        self.each().flat_map(Sensor::locations).collect()
    }

    fn places(&self) -> Vec<Option<[f64; 3]>> {
        self.each().flat_map(Sensor::places).collect()
    }
}

impl fmt::Debug for Combined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sizes = Vec::from_iter(self.each().map(|part| part.noise().size()));
        f.debug_tuple("Combined").field(&sizes).finish()
    }
}

pub(super) fn without_repeats(components: Vec<usize>) -> Vec<usize> {
    let mut seen = std::collections::HashSet::new();
    components.into_iter().filter(|c| seen.insert(*c)).collect()
}
