use std::fmt;
use std::sync::Arc;

use super::combined::without_repeats;
use crate::{Batch, Error, Noise, ResidualMap, Sensor, Targets, error};

/// Any sensor, as calibration leaves it: each channel reads `scale · formula + offset + map(x, y)`.
#[derive(Clone)]
pub struct Adjusted {
    inner: Arc<dyn Sensor>,
    offsets: Vec<f64>,
    scales: Vec<f64>,
    noise: Noise,
    map: Option<ResidualMap>,
}

impl Adjusted {
    /// `sensor`, with nothing changed yet.
    pub fn new(sensor: Arc<dyn Sensor>) -> Self {
        let noise = sensor.noise().clone();
        Self {
            inner: sensor,
            offsets: vec![0.0; noise.size()],
            scales: vec![1.0; noise.size()],
            noise,
            map: None,
        }
    }

    /// Sets each channel's offset.
    pub fn with_offsets(mut self, offsets: Vec<f64>) -> Result<Self, Error> {
        error::length("offset", offsets.len(), self.offsets.len())?;
        error::finite("offset", &offsets)?;
        self.offsets = offsets;
        Ok(self)
    }

    /// Sets each channel's scale.
    pub fn with_scales(mut self, scales: Vec<f64>) -> Result<Self, Error> {
        error::length("scale", scales.len(), self.scales.len())?;
        error::finite("scale", &scales)?;
        error::require(!scales.contains(&0.0), "scale", || "must not be 0".into())?;
        self.scales = scales;
        Ok(self)
    }

    /// Replaces the noise.
    pub fn with_noise(mut self, noise: Noise) -> Result<Self, Error> {
        error::length("sensor noise", noise.size(), self.offsets.len())?;
        self.noise = noise;
        Ok(self)
    }

    /// Sets the map. With several targets, each adds its own value.
    pub fn with_map(mut self, map: ResidualMap) -> Result<Self, Error> {
        let (found, wanted) = (map.channels(), self.offsets.len());
        error::require(found == wanted, "values", || {
            format!("has a map for {found} sensors, but there are {wanted}")
        })?;
        self.map = Some(map);
        Ok(self)
    }
}

impl Sensor for Adjusted {
    fn expect_rows(&self, batch: &mut Batch) {
        self.inner.expect_rows(batch);
        batch.map(|channel| {
            let (scale, offset) = (self.scales[channel], self.offsets[channel]);
            move |value| scale * value + offset
        });
        if let Some(map) = &self.map {
            map.add_to(batch);
        }
    }

    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        self.inner.expect(targets.clone(), readings);
        for (channel, reading) in readings.iter_mut().enumerate() {
            *reading = self.scales[channel] * *reading + self.offsets[channel];
            if let Some(map) = &self.map {
                let value = |state: &[f64]| map.at(channel, map.components().map(|c| state[c]));
                *reading += targets.clone().map(value).sum::<f64>();
            }
        }
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn observed(&self) -> Option<Vec<usize>> {
        let mut observed = self.inner.observed()?;
        observed.extend(self.map.iter().flat_map(ResidualMap::components));
        Some(without_repeats(observed))
    }

    fn difference(&self, channel: usize, reading: f64, expected: f64) -> f64 {
        self.inner.difference(channel, reading, expected)
    }

    fn differences(
        &self,
        channels: &[usize],
        readings: &[f64],
        width: usize,
        expected: &mut [f64],
    ) {
        self.inner.differences(channels, readings, width, expected);
    }

    fn is_linear(&self) -> bool {
        self.inner.is_linear() && self.map.is_none()
    }

    fn is_additive(&self) -> bool {
        self.inner.is_additive()
    }

    fn sees_one_target(&self) -> bool {
        self.inner.sees_one_target()
    }

    fn near(&self, state: &[f64], reach: f64, channels: &mut Vec<usize>) -> bool {
        self.inner.near(state, reach, channels)
    }

    fn peak(&self) -> Option<f64> {
        let largest = self.scales.iter().fold(0.0, |most, s| s.abs().max(most));
        self.inner.peak().map(|peak| peak * largest)
    }

    fn gate(&self) -> Option<f64> {
        self.inner.gate()
    }

    fn locations(&self) -> Vec<[f64; 2]> {
        self.inner.locations()
    }

    fn places(&self) -> Vec<Option<[f64; 3]>> {
        self.inner.places()
    }
}

impl fmt::Debug for Adjusted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Adjusted")
            .field("offsets", &self.offsets)
            .field("scales", &self.scales)
            .field("has_map", &self.map.is_some())
            .finish_non_exhaustive()
    }
}
