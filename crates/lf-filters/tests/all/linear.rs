//! Linear Gaussian models, where the exact answer is known.

use approx::assert_abs_diff_eq;
use lf_filters::{Filter, Flock, Kalman, Method, ParticleFilter, Proposal};
use lf_models::nalgebra::{DMatrix, DVector};
use lf_models::{
    LinearMotion, LinearSensor, Model, Noise, Random, Scenario, Start, SyntheticMatrices,
};

use crate::support::*;

struct Linear {
    model: Model,
    observation: DMatrix<f64>,
    start: Start,
    frames: Vec<Vec<f32>>,
}

impl Linear {
    /// The synthetic setting X1 at 0 dB.
    fn x1(steps: usize) -> Self {
        let drawn = SyntheticMatrices::draw(10, 8, 1).unwrap();
        let noise = |covariance: &DMatrix<f64>| {
            Noise::correlated(covariance * drawn.noise_variance(0.0)).unwrap()
        };
        let motion =
            LinearMotion::new(drawn.transition.clone(), noise(&drawn.motion_covariance)).unwrap();
        let sensor =
            LinearSensor::new(drawn.observation.clone(), noise(&drawn.sensor_covariance)).unwrap();
        let scenario = Scenario::new(Model::new(motion, sensor).unwrap())
            .with_prior(vec![1.0; 10])
            .unwrap();
        let scenario = scenario
            .with_start_std(vec![1.0; 10])
            .unwrap()
            .with_observed_start(true);
        Self::new(&scenario, drawn.observation, 1, steps)
    }

    /// Constant velocity, seen through mixtures of the positions.
    fn plane(targets: usize, start_std: f64, steps: usize) -> Self {
        Self::plane_with_start(targets, start_std, steps, false)
    }

    fn plane_with_start(targets: usize, start_std: f64, steps: usize, observed: bool) -> Self {
        let observation = matrix([[1., 0., 0., 0.], [0.5, 0., 1., 0.], [-1., 0., 0.3, 0.]]);
        let sensor = LinearSensor::new(
            observation.clone(),
            Noise::independent(vec![0.8, 1.0, 1.5]).unwrap(),
        )
        .unwrap();
        let scenario = Scenario::new(in_the_plane(sensor))
            .with_start_std([0.5, 0.2, 0.3, 0.1].map(|std| std * start_std).into());
        Self::new(
            &scenario.unwrap().with_observed_start(observed),
            observation,
            targets,
            steps,
        )
    }

    fn new(scenario: &Scenario, observation: DMatrix<f64>, targets: usize, steps: usize) -> Self {
        let scene = scenario.simulate(targets, steps, 2).unwrap();
        Self {
            model: scenario.model().clone(),
            observation,
            start: scene.start().clone(),
            frames: frames(&scene),
        }
    }

    fn with_missed_readings(mut self) -> Self {
        self.frames[1][0] = f32::NAN;
        self.frames[2][1..].fill(f32::NAN);
        self.frames[4].fill(f32::NAN);
        self
    }

    /// The textbook Kalman filter: each step's mean and covariance.
    fn posteriors(&self) -> Vec<(DVector<f64>, DMatrix<f64>)> {
        let (targets, motion) = (self.start.targets(), self.model.motion());
        let each = |block: DMatrix<f64>| DMatrix::identity(targets, targets).kronecker(&block);
        let (f, q) = (
            each(motion.transition().unwrap()),
            each(motion.noise().covariance()),
        );
        let mut mean = DVector::from_column_slice(self.start.states());
        let mut p = each(DMatrix::from_diagonal(
            &DVector::from_column_slice(self.start.std()).map(|std| std * std),
        ));
        let step = |(step, frame): (usize, &Vec<f32>)| {
            if step > 0 || !self.start.is_observed() {
                (mean, p) = (&f * &mean, &f * &p * f.transpose() + &q);
            }
            let present: Vec<usize> = (0..frame.len()).filter(|c| !frame[*c].is_nan()).collect();
            if !present.is_empty() {
                let h = DMatrix::repeat(1, targets, 1.0)
                    .kronecker(&self.observation.select_rows(&present));
                let r = self
                    .model
                    .sensor()
                    .noise()
                    .covariance()
                    .select_rows(&present)
                    .select_columns(&present);
                let z = DVector::from_iterator(
                    present.len(),
                    present.iter().map(|&c| f64::from(frame[c])),
                );
                let gain =
                    &p * h.transpose() * (&h * &p * h.transpose() + r).try_inverse().unwrap();
                (mean, p) = (&mean + &gain * (z - &h * &mean), &p - &gain * &h * &p);
            }
            (mean.clone(), p.clone())
        };
        self.frames.iter().enumerate().map(step).collect()
    }

    fn exact(&self) -> Vec<f64> {
        let numbers = |(mean, p): (DVector<f64>, DMatrix<f64>)| {
            [mean.as_slice(), p.diagonal().map(f64::sqrt).as_slice()].concat()
        };
        self.posteriors().into_iter().flat_map(numbers).collect()
    }

    fn filter(&self, method: Method, particles: usize, seed: u64) -> ParticleFilter {
        ParticleFilter::new(method, &self.model, &self.start, particles, seed).unwrap()
    }
}

#[test]
fn the_kalman_filter_matches_the_textbook() {
    for case in [
        Linear::x1(12),
        Linear::plane(1, 0.0, 50),
        Linear::plane(1, 100.0, 20),
        Linear::plane(3, 1.0, 20),
    ] {
        let case = case.with_missed_readings();
        let mut kalman = Kalman::new(&case.model, &case.start).unwrap();
        for (frame, (mean, covariance)) in case.frames.iter().zip(case.posteriors()) {
            assert_abs_diff_eq!(
                kalman.step(frame).unwrap().states(),
                mean.as_slice(),
                epsilon = 1e-4
            );
            assert_abs_diff_eq!(
                kalman.covariance(),
                covariance.as_slice(),
                epsilon = 1e-6 * covariance.amax()
            );
        }
    }
}

#[test]
fn a_precise_sum_of_correlated_components_is_never_wild() {
    let covariance = DMatrix::from_fn(10, 10, |a, b| if a == b { 1.0 } else { 0.9 });
    let motion = LinearMotion::new(
        DMatrix::identity(10, 10) * 0.5,
        Noise::correlated(covariance).unwrap(),
    )
    .unwrap();
    let observation = DMatrix::repeat(1, 10, 1.0);
    let sensor = LinearSensor::new(observation.clone(), Noise::isotropic(1, 0.1).unwrap()).unwrap();
    let case = Linear::new(
        &Scenario::new(Model::new(motion, sensor).unwrap()),
        observation,
        1,
        200,
    );
    let mut kalman = Kalman::new(&case.model, &case.start).unwrap();
    track(&mut kalman, &case.frames);
    assert_eq!(kalman.counters().wild_readings, 0);
}

#[test]
fn the_ekf_follows_the_tangent_of_the_motion() {
    let motion = LinearMotion::new(
        matrix([[1., 2.], [0., 1.]]),
        Noise::isotropic(2, 1.0).unwrap(),
    )
    .unwrap()
    .absolute();
    let model = Model::new(
        motion,
        LinearSensor::new(matrix([[1., 0.]]), Noise::isotropic(1, 1.0).unwrap()).unwrap(),
    )
    .unwrap();
    let start = Start::new(vec![-9.0, 1.0], 2)
        .unwrap()
        .with_std(&[1.0; 2])
        .unwrap();
    assert!(Kalman::new(&model, &start).is_err());
    let mut ekf = Kalman::extended(&model, &start).unwrap();
    assert_eq!(ekf.step(&[f32::NAN]).unwrap().states(), [7.0, 1.0]);
    assert_abs_diff_eq!(
        ekf.covariance(),
        &[6.0, -2.0, -2.0, 2.0][..],
        epsilon = 1e-5
    );
}

#[test]
fn the_joint_filter_equals_the_kalman_filter() {
    let cases = [
        ("X1", Linear::x1(12)),
        ("known start", Linear::plane(1, 0.0, 30)),
        ("unsure start", Linear::plane(1, 1.0, 30)),
        ("two targets", Linear::plane(2, 3.0, 10)),
    ];
    for (name, case) in cases {
        let case = case.with_missed_readings();
        for particles in [40, 101] {
            let found = numbers(&track(
                &mut case.filter(Method::Joint, particles, 1),
                &case.frames,
            ));
            let off = found
                .iter()
                .zip(case.exact())
                .map(|(found, exact)| (found - exact).abs())
                .fold(0.0, f64::max);
            assert!(off < 2e-3, "{name} with {particles} particles is {off} off");
        }
    }
}

#[test]
fn sis_converges_to_the_kalman_filter_on_x1() {
    let case = Linear::x1(12).with_missed_readings();
    Average::of(&case.frames, |seed| case.filter(Method::Sis, 10_000, seed)).assert_agrees(
        &Average::exact(case.exact()),
        0.06,
        "SIS",
    );
}

#[test]
fn every_consistent_method_converges_to_the_kalman_filter() {
    for observed in [false, true] {
        let case = Linear::plane_with_start(1, 1.0, 8, observed).with_missed_readings();
        for method in [Method::Bootstrap, Method::Sis, Method::App, Method::Trapp] {
            Average::of(&case.frames, |seed| case.filter(method, 40_000, seed)).assert_agrees(
                &Average::exact(case.exact()),
                0.02,
                method.name(),
            );
        }
    }
}

#[test]
fn sis_weights_grow_by_the_predictive_density() {
    let case = Linear::x1(6);
    let (motion, c) = (case.model.motion(), &case.observation);
    let precision = (c * motion.noise().covariance() * c.transpose()
        + case.model.sensor().noise().covariance())
    .try_inverse()
    .unwrap();
    let mut sis = case.filter(Method::Sis, 25, 1).resample_below(0.0).unwrap();
    sis.step(&case.frames[0]).unwrap();
    assert_near(sis.flock().unwrap().effective_size(0), 25.0, 1e-3);
    for frame in &case.frames[1..] {
        let parents = sis.flock().unwrap().clone();
        sis.step(frame).unwrap();
        let excess = DVector::from_fn(25, |particle, _| {
            let parent = DVector::from_fn(10, |component, _| {
                f64::from(parents.component(0, component)[particle])
            });
            let surprise = DVector::from_column_slice(frame).cast::<f64>()
                - c * motion.transition().unwrap() * parent;
            let growth =
                sis.flock().unwrap().log_weights(0)[particle] - parents.log_weights(0)[particle];
            f64::from(growth) + 0.5 * surprise.dot(&(&precision * &surprise))
        });
        assert_near(excess.max(), excess.min(), 1e-3);
    }
}

/// Draws a unit random walk's next state twice as widely as it moves, and half way to the reading.
struct Wide;

impl Proposal for Wide {
    fn propose(
        &mut self,
        _: usize,
        frame: &[f32],
        parents: &Flock,
        flock: &mut Flock,
        random: &mut Random,
    ) {
        let mut draws = vec![0.0; flock.particles()];
        Noise::isotropic(draws.len(), 1.0)
            .unwrap()
            .perturb(&mut draws, random);
        for (particle, draw) in draws.into_iter().map(|draw| draw as f32).enumerate() {
            let mean = flock.component(0, 0)[particle];
            assert_eq!(mean, 0.5 * parents.component(0, 0)[particle]);
            let child = 0.5 * (mean + frame[0]) + 2.0 * draw;
            flock.component_mut(0, 0)[particle] = child;
            flock.log_weights_mut(0)[particle] += 0.5 * (draw * draw - (child - mean).powi(2));
        }
    }
}

#[test]
fn a_custom_proposal_converges_to_the_kalman_filter() {
    let noise = || Noise::isotropic(1, 1.0).unwrap();
    let model = Model::new(
        LinearMotion::new(matrix([[0.5]]), noise()).unwrap(),
        LinearSensor::new(matrix([[1.0]]), noise()).unwrap(),
    )
    .unwrap();
    let case = Linear::new(
        &Scenario::new(model).with_start_std(vec![2.0]).unwrap(),
        matrix([[1.0]]),
        1,
        8,
    );
    Average::of(&case.frames, |seed| {
        ParticleFilter::from_proposal(Wide, &case.model, &case.start, 4_000, seed).unwrap()
    })
    .assert_agrees(&Average::exact(case.exact()), 0.015, "the proposal");
}
