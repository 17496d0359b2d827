//! What each receiver really reads at each place: the path-loss law plus a Gaussian process.
//!
//! A receiver's departure from the law is a linear model with a Gaussian prior. Its features are
//! an offset, the log-distance, and Gaussian bumps on a grid over the room.

use anyhow::{Context, Result};
use lf_models::nalgebra::{DMatrix, DVector};
use lf_models::{ConstantVelocity, Model, Noise, Random, Scenario, Sensor, Targets};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::data_set::{Point, Track};
use crate::path_loss::{PathLoss, START_STD, Settings};

/// Bumps along each side of the room. Each falls to `1 / e` at its neighbour.
const BUMPS: usize = 16;
const FEATURES: usize = 2 + BUMPS * BUMPS;
/// Prior deviations: of the offset and the bumps' sum in dB, and of the exponent.
const OFFSET_STD: f64 = 4.0;
const FIELD_STD: f64 = 3.0;
const EXPONENT_STD: f64 = 0.3;
/// The fit's noise in dB. It exceeds one frame's, since successive frames are not independent.
const FIT_STD: f64 = 5.0;

/// `[low, high]` along each axis.
pub type Room = [[f64; 2]; 2];

/// One possible map.
#[derive(Clone)]
pub struct RadioMap {
    pub law: PathLoss,
    pub room: Room,
    /// The features' coefficients, for each receiver.
    coefficients: Vec<DVector<f64>>,
}

/// All the maps that the training tracks leave possible.
pub struct Posterior {
    pub mean: RadioMap,
    /// A square root of each receiver's covariance.
    roots: Vec<DMatrix<f64>>,
    /// What the mean leaves of each receiver's readings, with NaN for a missed one.
    pub residuals: Vec<Vec<f64>>,
}

impl RadioMap {
    /// The bumps' heights along each axis.
    fn bumps(&self, at: Point) -> [[f64; BUMPS]; 2] {
        [0, 1].map(|axis| {
            let [low, high] = self.room[axis];
            let place = (at[axis] - low) / (high - low) * (BUMPS - 1) as f64;
            std::array::from_fn(|bump| (-(place - bump as f64).powi(2)).exp())
        })
    }

    /// Scaled so that every coefficient has a standard normal prior. The second differs between
    /// receivers, and is left for [`aim`](Self::aim).
    fn features(&self, at: Point) -> DVector<f64> {
        let [across, along] = self.bumps(at);
        // The squares of the bumps' heights add up to π / 2.
        let scale = FIELD_STD / std::f64::consts::FRAC_PI_2.sqrt();
        DVector::from_fn(FEATURES, |index, _| match index.checked_sub(2) {
            Some(bump) => scale * across[bump % BUMPS] * along[bump / BUMPS],
            None => OFFSET_STD,
        })
    }

    fn aim(&self, receiver: usize, at: Point, features: &mut DVector<f64>) {
        // Measured from a typical distance, so that the exponent leaves the offset alone.
        features[1] = EXPONENT_STD * (self.law.loss(receiver, at) - 9.0);
    }

    /// The law's scenario, with this map as the filter's own sensor model.
    pub fn scenario(&self, settings: Settings) -> Result<Scenario> {
        let noise = self
            .law
            .scenario(settings)?
            .build()
            .model()
            .sensor()
            .noise()
            .clone();
        let motion = ConstantVelocity::new(1.0, settings.sigma)?;
        let model = Model::new(motion, MapSensor(self.clone(), noise))?;
        Ok(Scenario::new(model).with_start_std(START_STD.into())?)
    }

    /// Writes each receiver's mean reading for a beacon at `at`.
    pub fn expect(&self, at: Point, readings: &mut [f64]) {
        let mut features = self.features(at);
        for (receiver, reading) in readings.iter_mut().enumerate() {
            self.aim(receiver, at, &mut features);
            *reading = self.law.expect(receiver, at) + features.dot(&self.coefficients[receiver]);
        }
    }
}

impl Posterior {
    pub fn fit(law: &PathLoss, tracks: &[Track]) -> Result<Self> {
        let mut map = RadioMap {
            law: law.clone(),
            room: room(law, tracks),
            coefficients: Vec::new(),
        };
        let frames: Vec<_> = tracks.iter().flat_map(Track::located).collect();
        let (mut roots, mut residuals) = (Vec::new(), Vec::new());
        for receiver in 0..law.names.len() {
            let rows = frames.iter().map(|(at, frame)| {
                let mut features = map.features(*at);
                map.aim(receiver, *at, &mut features);
                (
                    features,
                    f64::from(frame[receiver]) - law.expect(receiver, *at),
                )
            });
            let rows: Vec<_> = rows.collect();
            let mut precision = DMatrix::identity(FEATURES, FEATURES);
            let mut pull = DVector::zeros(FEATURES);
            for (features, excess) in rows.iter().filter(|(_, excess)| !excess.is_nan()) {
                precision.syger(FIT_STD.powi(-2), features, features, 1.0);
                pull.axpy(excess * FIT_STD.powi(-2), features, 1.0);
            }
            let factor = precision.cholesky().context("the radio map has no fit")?;
            let mean = factor.solve(&pull);
            let left = rows
                .iter()
                .map(|(features, excess)| excess - features.dot(&mean));
            residuals.push(left.collect());
            let mut root = DMatrix::identity(FEATURES, FEATURES);
            factor.l().tr_solve_lower_triangular_mut(&mut root);
            roots.push(root);
            map.coefficients.push(mean);
        }
        Ok(Self {
            mean: map,
            roots,
            residuals,
        })
    }

    pub fn draw(&self, random: &mut Random) -> RadioMap {
        let mut map = self.mean.clone();
        for (coefficients, root) in map.coefficients.iter_mut().zip(&self.roots) {
            let normal = DVector::from_fn(FEATURES, |_, _| random.sample(StandardNormal));
            coefficients.gemv(1.0, root, &normal, 1.0);
        }
        map
    }
}

/// The box round the receivers and the tracks, at least a metre wide.
fn room(law: &PathLoss, tracks: &[Track]) -> Room {
    let walked = tracks.iter().flat_map(Track::path);
    let points: Vec<Point> = law.locations().chain(walked).collect();
    [0, 1].map(|axis| {
        let values = || points.iter().map(|point| point[axis]);
        let low = values().fold(f64::MAX, f64::min);
        [low, values().fold(low + 1.0, f64::max)]
    })
}

/// A map as a sensor, for one beacon.
struct MapSensor(RadioMap, Noise);

impl Sensor for MapSensor {
    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        for state in targets {
            self.0.expect([state[0], state[2]], readings);
        }
    }

    fn noise(&self) -> &Noise {
        &self.1
    }

    fn observed(&self) -> Option<Vec<usize>> {
        Some(vec![0, 2])
    }
}
