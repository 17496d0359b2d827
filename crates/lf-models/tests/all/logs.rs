//! Simulated logs, against the closed forms of their statistics.

use lf_models::{
    Bearing, ConstantVelocity, Model, Noise, Placement, Position, Reading, Reporting, Scenario,
    Schedule, Sensor, SensorGroup, Tdoa,
};

const CORNERS: [[f64; 3]; 3] = [[0.0, 0.0, 0.0], [10.0, 0.0, 0.0], [20.0, 5.0, 0.0]];

fn scenario(sigma: f64, sensor: impl Sensor + 'static) -> Scenario {
    Scenario::new(Model::new(ConstantVelocity::timed(2, sigma).unwrap(), sensor).unwrap())
}

fn fixes(sigma: f64, noise: Noise) -> Scenario {
    scenario(sigma, Position::new(vec![0, 2], noise).unwrap())
}

fn white(size: usize, std: f64) -> Noise {
    Noise::isotropic(size, std).unwrap()
}

/// Each frame's time, truth and readings.
fn log(scenario: &Scenario, frames: usize) -> Vec<(f64, Vec<f64>, Vec<Reading>)> {
    let mut log = scenario.begin_log(1, frames, 5).unwrap();
    let next = || {
        let frame = log.advance()?;
        Some((frame.time, frame.truth.to_vec(), frame.readings.to_vec()))
    };
    std::iter::from_fn(next).collect()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}

#[test]
fn times_are_uneven_and_velocities_spread_with_the_interval() {
    let log = log(&fixes(0.7, white(2, 1.0)), 10_000);
    let intervals = || log.windows(2).map(|pair| pair[1].0 - pair[0].0);
    assert!(intervals().all(|interval| (0.069..0.131).contains(&interval)));
    assert!(intervals().any(|interval| interval < 0.08) && (mean(intervals()) - 0.1).abs() < 1e-4);
    let changes = log
        .windows(2)
        .map(|pair| (pair[1].1[1] - pair[0].1[1]).powi(2));
    let spread = mean(
        changes
            .zip(intervals())
            .map(|(change, interval)| change / interval),
    );
    assert!((spread / 0.49 - 1.0).abs() < 0.05, "{spread}");
}

#[test]
fn a_target_roams_its_area_and_never_leaves_it() {
    let area = vec![[0.0, 20.0], [0.0, 10.0]];
    let log = log(&fixes(0.5, white(2, 1.0)).with_area(area).unwrap(), 10_000);
    let along = |component: usize| log.iter().map(move |frame| frame.1[component]);
    assert!(
        along(0).all(|x| (0.0..=20.0).contains(&x)) && along(2).all(|y| (0.0..=10.0).contains(&y))
    );
    assert!(along(0).any(|x| x < 4.0) && along(0).any(|x| x > 16.0));
    assert!(mean(along(2).map(|y| f64::from(y == 0.0 || y == 10.0))) < 0.01);
    // Turning round adds little to the changes of speed that the motion has anyway.
    let changes = log
        .windows(2)
        .map(|pair| (pair[1].1[3] - pair[0].1[3]).powi(2));
    let spread = mean(changes) / (0.25 * 0.1);
    assert!(spread < 1.15, "{spread}");
}

#[test]
fn readings_describe_the_target_a_lag_earlier() {
    for lag in [0.35, -0.35] {
        let mut reporting = Reporting::default();
        reporting.lag = lag;
        let straight = fixes(0.0, white(2, 1e-6)).with_start_speed(2.0).unwrap();
        for (_, truth, readings) in log(&straight.with_reporting(reporting).unwrap(), 30) {
            assert!((readings[0].value - (truth[0] - lag * truth[1])).abs() < 1e-4);
        }
    }
}

#[test]
fn noise_forgets_at_the_stated_rate_and_keeps_its_law() {
    let errors = |noise: Noise| {
        let mut group = SensorGroup::new(2);
        group.noise_memory = 0.2;
        let log = log(&fixes(0.1, noise).with_groups(vec![group]).unwrap(), 20_000);
        Vec::from_iter(
            log.iter()
                .map(|(_, truth, readings)| readings[0].value - truth[0]),
        )
    };
    let gaussian = errors(white(2, 2.0));
    let product = |apart| mean(gaussian.iter().zip(&gaussian[apart..]).map(|(a, b)| a * b)) / 4.0;
    assert!((product(0) - 1.0).abs() < 0.06, "{}", product(0));
    assert!((product(2) - (-1f64).exp()).abs() < 0.04, "{}", product(2));
    // A twentieth of Student's t with 4 degrees of freedom lies beyond 2.776.
    let heavy = errors(white(2, 2.0).heavy_tailed(4.0).unwrap());
    let beyond = mean(
        heavy
            .iter()
            .map(|error| f64::from(error.abs() > 2.0 * 2.776)),
    );
    assert!((beyond - 0.05).abs() < 0.01, "{beyond}");
}

#[test]
fn sensors_take_turns_but_a_reference_has_none() {
    let sensor = Tdoa::new(CORNERS.to_vec(), 1, Placement::plane(0.0), white(3, 1e-6)).unwrap();
    let (mut group, mut schedule) = (SensorGroup::new(3), Schedule::default());
    (group.reference, schedule.take_turns, schedule.dropout) = (Some(1), true, 0.25);
    let scenario = scenario(0.3, sensor).with_groups(vec![group]).unwrap();
    let log = log(&scenario.with_schedule(schedule).unwrap(), 2_000);
    assert!((mean(log.iter().map(|frame| frame.2.len() as f64)) - 0.75).abs() < 0.04);
    for (frame, (_, truth, readings)) in log.iter().enumerate() {
        let distance = |at: usize| (truth[0] - CORNERS[at][0]).hypot(truth[2] - CORNERS[at][1]);
        for reading in readings {
            assert_eq!(
                (reading.channel, reading.reference),
                (frame % 2 * 2, Some(1))
            );
            assert!((reading.value - distance(reading.channel) + distance(1)).abs() < 1e-4);
        }
    }
}

#[test]
fn bearings_stay_within_one_turn() {
    let sensor = Bearing::new(CORNERS.to_vec(), Placement::plane(0.0), white(3, 30.0)).unwrap();
    let log = log(
        &scenario(0.0, sensor.in_degrees())
            .with_start_speed(0.0)
            .unwrap(),
        100,
    );
    let west = || log.iter().map(|frame| frame.2[1].value);
    assert!(west().all(|angle| (60.0..=180.0).contains(&angle.abs())));
    assert!(west().any(|angle| angle < 0.0) && west().any(|angle| angle > 0.0));
}
