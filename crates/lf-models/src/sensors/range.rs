use super::placement::{Stations, at_stations, squared_distance};
use crate::{Batch, Error, Noise, Placement, Sensor, error};

/// The distance in three dimensions from each anchor to the target.
#[derive(Debug, Clone)]
pub struct Range {
    stations: Stations,
}

impl Range {
    /// Anchors at `x, y, z`.
    pub fn new(anchors: Vec<[f64; 3]>, placement: Placement, noise: Noise) -> Result<Self, Error> {
        let stations = Stations::new(anchors, placement, noise)?;
        Ok(Self { stations })
    }
}

impl Sensor for Range {
    fn expect_rows(&self, batch: &mut Batch) {
        self.stations.sum(batch, |channel| {
            let anchor = self.stations.points[channel];
            move |target| squared_distance(target, anchor).sqrt()
        });
    }

    fn sees_one_target(&self) -> bool {
        true
    }

    at_stations!();
}

/// Time differences of arrival, as lengths: the distance to each anchor less that to a reference.
///
/// A reading may name [another reference](crate::Reading::against).
#[derive(Debug, Clone)]
pub struct Tdoa {
    stations: Stations,
    reference: [f64; 3],
}

impl Tdoa {
    /// Anchors at `x, y, z`, of which number `reference` is the usual reference.
    pub fn new(
        anchors: Vec<[f64; 3]>,
        reference: usize,
        placement: Placement,
        noise: Noise,
    ) -> Result<Self, Error> {
        let stations = Stations::new(anchors, placement, noise)?;
        let count = stations.points.len();
        error::require(reference < count, "reference", || {
            format!("must be one of the {count} sensors, not number {reference}")
        })?;
        Ok(Self {
            reference: stations.points[reference],
            stations,
        })
    }
}

impl Sensor for Tdoa {
    fn expect_rows(&self, batch: &mut Batch) {
        self.stations.sum(batch, |channel| {
            let (anchor, reference) = (self.stations.points[channel], self.reference);
            move |target| {
                squared_distance(target, anchor).sqrt() - squared_distance(target, reference).sqrt()
            }
        });
    }

    fn sees_one_target(&self) -> bool {
        true
    }

    at_stations!();
}
