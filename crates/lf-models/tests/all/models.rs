use approx::assert_relative_eq;
use lf_models::nalgebra::{DMatrix, DVector};
use lf_models::rand::seq::SliceRandom;
use lf_models::{
    ConstantVelocity, LinearMotion, LinearSensor, Model, Motion, Noise, PathLoss, Radar,
    SyntheticMatrices, displace, grid, random,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

#[test]
fn constant_velocity_has_the_textbook_matrices() {
    let motion = ConstantVelocity::new(2.0, 0.5).unwrap();
    let transition = matrix([
        [1., 2., 0., 0.],
        [0., 1., 0., 0.],
        [0., 0., 1., 2.],
        [0., 0., 0., 1.],
    ]);
    let noise = matrix([
        [2. / 3., 0.5, 0., 0.],
        [0.5, 0.5, 0., 0.],
        [0., 0., 2. / 3., 0.5],
        [0., 0., 0.5, 0.5],
    ]);
    assert_eq!(motion.transition(), Some(transition));
    assert_relative_eq!(motion.noise().covariance(), noise, epsilon = 1e-15);
    let mut next = [0.0; 4];
    motion.mean(&[1.0, 2.0, 3.0, -4.0], &mut next);
    assert_eq!(next, [5.0, 2.0, -5.0, -4.0]);

    let solid = ConstantVelocity::with_axes(3, 1.0, 0.1).unwrap();
    assert_eq!(solid.names(), ["x", "vx", "y", "vy", "z", "vz"]);
    assert_eq!(solid.positions(), [0, 2, 4]);
}

#[test]
fn linear_motion_multiplies_and_may_take_absolute_values() {
    let motion = LinearMotion::new(matrix([[1., 2.], [-3., 0.5]]), unit_noise(2)).unwrap();
    let mut next = [7.0; 2];
    motion.mean(&[1.0, 2.0], &mut next);
    assert_eq!(next, [5.0, -2.0]);
    let folded = motion.absolute();
    folded.mean(&[1.0, 2.0], &mut next);
    assert_eq!((next, folded.transition()), ([5.0, 2.0], None));
}

#[test]
fn radar_readings_saturate_fall_off_and_add_up() {
    let model = in_the_plane(Radar::paper(20.0).unwrap());
    let places = model.sensor().locations();
    assert_eq!(
        [places[0], places[1], places[13], places[168]],
        [[40., 40.], [50., 40.], [40., 50.], [160., 160.]]
    );
    let one = expected(&model, &[43.0, 9.0, 40.0, 9.0]);
    assert_eq!(one[0], 20.0);
    assert_relative_eq!(one[1], 500.0 / 49.0);
    assert_relative_eq!(one[13], 500.0 / 109.0);
    let two = expected(&model, &at_rest(&[[43.0, 40.0], [50.0, 40.0]]));
    assert_eq!((two[0], two[1]), (25.0, one[1] + 20.0));
}

#[test]
fn path_loss_falls_by_decades_and_adds_powers() {
    let receivers = vec![[0.0, 0.0, 9.0], [6.0, 100.0, 1.0], [6.0, 0.0, 1.0]];
    let model = in_the_plane(PathLoss::new(receivers, 1.0, -40.0, 3.0, unit_noise(3)).unwrap());
    let (one, two) = (
        expected(&model, &at_rest(&[[6.0, 0.0]])),
        expected(&model, &at_rest(&[[6.0, 0.0]; 2])),
    );
    for (channel, level) in [-70.0, -100.0, -10.0].into_iter().enumerate() {
        assert_near(one[channel], level, 1e-9);
        assert_near(two[channel], level + 10.0 * 2f64.log10(), 1e-9);
    }
}

#[test]
fn a_linear_sensor_sees_the_sum_of_the_targets() {
    let model = in_the_plane(
        LinearSensor::new(matrix([[1., 0., 2., 0.], [0., 0., -1., 3.]]), unit_noise(2)).unwrap(),
    );
    assert_eq!(model.observed(), [0, 2, 3]);
    assert_eq!(
        expected(&model, &[1., 2., 3., 4., 10., 20., 30., 40.]),
        [77.0, 99.0]
    );
}

#[test]
fn the_plain_likelihood_is_the_density_of_the_readings_present() {
    let model = |noise| -> Model {
        in_the_plane(LinearSensor::new(DMatrix::identity(3, 4), noise).unwrap())
    };
    let (frame, state) = ([2.0, f32::NAN, -1.0], [1.0, 5.0, 1.0, 0.0]);
    let independent = Noise::independent(vec![0.5, 1.0, 2.0]).unwrap();
    assert_near(
        model(independent.clone()).log_likelihood(&frame, &state),
        -2.5,
        1e-12,
    );
    let heavy = model(independent.heavy_tailed(4.0).unwrap());
    assert_near(
        heavy.log_likelihood(&frame, &state),
        -2.5 * (2.0f64 * 1.25).ln(),
        1e-12,
    );

    let marginal = correlated_noise(3)
        .covariance()
        .remove_row(1)
        .remove_column(1);
    let residual = DVector::from_vec(vec![1.0, -2.0]);
    let exact = -0.5 * residual.dot(&(marginal.try_inverse().unwrap() * &residual));
    assert_near(
        model(correlated_noise(3)).log_likelihood(&frame, &state),
        exact,
        1e-12,
    );
}

#[test]
fn displacement_has_the_stated_spread() {
    let regular = grid([0.0; 2], 10.0, [100, 50]).unwrap();
    let mut moved = regular.clone();
    displace(&mut moved, 2.0, 1).unwrap();
    let squares: f64 = moved
        .as_flattened()
        .iter()
        .zip(regular.as_flattened())
        .map(|(a, b)| (a - b).powi(2))
        .sum();
    assert_near(squares / 1e4, 4.0, 5.0 * 4.0 * (2.0f64 / 1e4).sqrt());
}

#[test]
fn the_synthetic_matrices_follow_the_recipe() {
    for seed in 0..30 {
        let drawn = SyntheticMatrices::draw(10, 8, seed).unwrap();
        assert_eq!(drawn, SyntheticMatrices::draw(10, 8, seed).unwrap());
        assert_ne!(drawn, SyntheticMatrices::draw(10, 8, seed + 1).unwrap());
        let graph = &drawn.transition;
        for matrix in [graph, &drawn.motion_covariance, &drawn.sensor_covariance] {
            assert_eq!(*matrix, matrix.transpose());
            assert_near(matrix.symmetric_eigenvalues().amax(), 1.0, 1e-9);
        }
        assert!(drawn.motion_covariance.clone().cholesky().is_some());
        assert!(drawn.sensor_covariance.clone().cholesky().is_some());
        assert!(graph.min() == 0.0 && graph.trace() == 0.0);
        assert!(
            graph
                .row_iter()
                .all(|row| row.iter().filter(|edge| **edge > 0.0).count() >= 2)
        );
        // The Laplacian has one zero eigenvalue for each connected part.
        let laplacian = DMatrix::from_diagonal(&graph.column_sum()) - graph;
        assert_eq!(
            laplacian
                .symmetric_eigenvalues()
                .iter()
                .filter(|value| **value < 1e-9)
                .count(),
            1
        );

        let state = DVector::from_fn(10, |row, _| 2f64.powi(row as i32));
        assert_eq!(
            (&drawn.observation * state).as_slice(),
            [513., 258., 132., 72., 48., 48., 72., 132.]
        );
        assert_eq!(
            [0.0, 10.0].map(|snr| drawn.noise_variance(snr)),
            [10.0, 1.0]
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_radar_likelihood_ignores_target_order(targets in 2..12usize, seed: u64) {
        let model = in_the_plane(Radar::paper(20.0).unwrap());
        let mut places = scattered(targets, 200.0, seed);
        let frame = frame(&model, &at_rest(&scattered(targets, 200.0, !seed)), seed);
        let before = model.log_likelihood(&frame, &at_rest(&places));
        places.shuffle(&mut random(seed));
        prop_assert!((model.log_likelihood(&frame, &at_rest(&places)) / before - 1.0).abs() < 1e-12);
    }
}
