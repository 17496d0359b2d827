use lf_models::Model;

use crate::Dynamics;
use crate::mover::diagonal;

/// With nothing known of a target, it may have been moving at random for this many seconds or steps.
const WANDER: usize = 100;
/// The size of a site whose sensors stand nowhere: for a linear sensor, and for any other.
const BOUNDLESS: f64 = 1e8;
const UNSTATED: f64 = 100.0;

/// Where a model's targets could be, and how they could be moving, before any reading.
///
/// Points here have a coordinate for each observed component.
#[derive(Debug, Clone)]
pub(crate) struct Terrain {
    /// For each channel. Empty if no sensor stands anywhere.
    pub places: Vec<Option<[f64; 3]>>,
    pub centre: Vec<f64>,
    /// Half the diagonal of the sensors' bounding box, and the usual distance between neighbours.
    pub extent: f64,
    pub spacing: f64,
    /// The covariance of a state of which nothing is known, and that state.
    pub vague: Vec<f64>,
    pub anywhere: Vec<f64>,
    /// The distance that such a target typically covers in a second, or in a step of no length.
    pub speed: f64,
}

impl Terrain {
    pub fn of(model: &Model) -> Self {
        let (observed, size) = (model.observed(), model.state_size());
        let mut places = model.sensor().places();
        if !(2..=3).contains(&observed.len()) || places.iter().all(Option::is_none) {
            places.clear();
        }
        let (centre, extent, spacing) = match Bounds::of(places.iter().flatten().copied()) {
            Some(bounds) if bounds.extent() > 0.0 => (
                bounds.centre()[..observed.len()].to_vec(),
                bounds.extent(),
                bounds.spacing(),
            ),
            Some(bounds) => (
                bounds.centre()[..observed.len()].to_vec(),
                UNSTATED,
                UNSTATED,
            ),
            None if model.sensor().is_linear() => (vec![0.0; observed.len()], BOUNDLESS, BOUNDLESS),
            None => (vec![0.0; observed.len()], UNSTATED, UNSTATED),
        };
        let mut variances = wander(model);
        // A target that barely accelerates may still be moving, and fixes are often of vehicles.
        let (boost, slowest) = if places.is_empty() {
            (100.0, 1e-2)
        } else {
            (1.0, (spacing / 20.0).powi(2))
        };
        variances
            .iter_mut()
            .for_each(|variance| *variance = (*variance * boost).max(slowest));
        observed.iter().for_each(|&c| variances[c] = 0.0);
        let speed = speed(model, &variances);
        let mut anywhere = vec![0.0; size];
        for (&c, &coordinate) in observed.iter().zip(&centre) {
            (anywhere[c], variances[c]) = (coordinate, extent * extent);
        }
        Self {
            places,
            centre,
            extent,
            spacing,
            vague: diagonal(variances.into_iter()),
            anywhere,
            speed,
        }
    }

    /// Where a channel's sensor stands.
    pub fn place(&self, channel: usize) -> Option<[f64; 3]> {
        self.places.get(channel).copied().flatten()
    }
}

/// Each component's variance after a long time of the motion's noise.
fn wander(model: &Model) -> Vec<f64> {
    let (size, mut dynamics) = (model.state_size(), Dynamics::new(model));
    let (mut mean, mut covariance) = (vec![0.0; size], vec![0.0; size * size]);
    // A motion that takes no intervals stays at one step.
    dynamics.set(Some(1.0)).ok();
    for _ in 0..WANDER {
        dynamics.move_mean(&mut mean);
        dynamics.move_covariance(&mut covariance);
    }
    let variances = covariance.iter().step_by(size + 1);
    variances
        .map(|variance| variance.min(BOUNDLESS * BOUNDLESS))
        .collect()
}

/// How far the observed components spread in a unit of time, from a state of these `variances`.
fn speed(model: &Model, variances: &[f64]) -> f64 {
    let (size, mut dynamics) = (model.state_size(), Dynamics::new(model));
    let mut covariance = diagonal(variances.iter().copied());
    dynamics.set(Some(1.0)).ok();
    dynamics.move_mean(&mut vec![0.0; size]);
    dynamics.move_covariance(&mut covariance);
    widest(model, &covariance).sqrt() / 2.0
}

/// The largest variance of an observed component.
#[inline]
pub(crate) fn widest(model: &Model, covariance: &[f64]) -> f64 {
    let variances = model
        .observed()
        .iter()
        .map(|c| covariance[c * (model.state_size() + 1)]);
    variances.fold(0.0, f64::max)
}

/// The box round some places.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    low: [f64; 3],
    high: [f64; 3],
    count: usize,
}

impl Bounds {
    pub fn of(mut places: impl Iterator<Item = [f64; 3]>) -> Option<Self> {
        let first = places.next()?;
        let (mut low, mut high, mut count) = (first, first, 1);
        for place in places {
            low = [0, 1, 2].map(|axis| low[axis].min(place[axis]));
            high = [0, 1, 2].map(|axis| high[axis].max(place[axis]));
            count += 1;
        }
        Some(Self { low, high, count })
    }

    pub fn centre(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| f64::midpoint(self.low[axis], self.high[axis]))
    }

    pub fn half_sides(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| (self.high[axis] - self.low[axis]) / 2.0)
    }

    pub fn extent(&self) -> f64 {
        self.half_sides()
            .iter()
            .map(|half| half * half)
            .sum::<f64>()
            .sqrt()
    }

    /// The side of the square that holds one place, or their distance along a line.
    fn spacing(&self) -> f64 {
        let ([x, y, _], count) = (self.half_sides(), self.count as f64);
        (4.0 * x * y / count)
            .sqrt()
            .max(2.0 * self.extent() / count)
    }
}
