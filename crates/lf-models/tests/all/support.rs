use lf_models::nalgebra::DMatrix;
use lf_models::rand::RngExt;
use lf_models::{ConstantVelocity, Model, Noise, PathLoss, Reading, Sensor, random};

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected} ± {tolerance}"
    );
}

pub fn matrix<const R: usize, const C: usize>(rows: [[f64; C]; R]) -> DMatrix<f64> {
    DMatrix::from_row_slice(R, C, rows.as_flattened())
}

pub fn in_the_plane(sensor: impl Sensor + 'static) -> Model {
    Model::new(ConstantVelocity::new(1.0, 0.1).unwrap(), sensor).unwrap()
}

pub fn unit_noise(size: usize) -> Noise {
    Noise::isotropic(size, 1.0).unwrap()
}

/// Unequal variances, and a correlation of 0.6 between neighbours.
pub fn correlated_noise(size: usize) -> Noise {
    let std = |channel: usize| 0.7 + 0.3 * (channel % 3) as f64;
    let entry = |a: usize, b: usize| std(a) * std(b) * 0.6f64.powi(a.abs_diff(b) as i32);
    Noise::correlated(DMatrix::from_fn(size, size, entry)).unwrap()
}

/// Points in `[0, side]²`.
pub fn scattered(count: usize, side: f64, seed: u64) -> Vec<[f64; 2]> {
    let mut random = random(seed);
    (0..count)
        .map(|_| [(); 2].map(|()| random.random_range(0.0..side)))
        .collect()
}

pub fn at_rest(positions: &[[f64; 2]]) -> Vec<f64> {
    positions
        .iter()
        .flat_map(|&[x, y]| [x, 0.0, y, 0.0])
        .collect()
}

pub fn path_loss(noise: Noise) -> PathLoss {
    let receivers = scattered(noise.size(), 40.0, 8)
        .iter()
        .map(|&[x, y]| [x, y, 2.5])
        .collect();
    PathLoss::new(receivers, 1.0, -60.0, 2.2, noise).unwrap()
}

pub fn readings(frame: &[f32]) -> Vec<Reading> {
    Reading::of_frame(frame).collect()
}

pub fn expected(model: &Model, states: &[f64]) -> Vec<f64> {
    let mut readings = vec![f64::NAN; model.frame_size()];
    model
        .sensor()
        .expect(states.chunks_exact(model.state_size()), &mut readings);
    readings
}

/// Readings within one standard deviation of the expected ones, so that none is wild.
pub fn frame(model: &Model, states: &[f64], seed: u64) -> Vec<f32> {
    let mut random = random(seed);
    let readings = expected(model, states)
        .into_iter()
        .zip(model.sensor().noise().std());
    readings
        .map(|(mean, std)| (mean + std * random.random_range(-1.0..1.0)) as f32)
        .collect()
}
