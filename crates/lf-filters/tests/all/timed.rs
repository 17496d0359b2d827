//! Uneven times, any subset of sensors, many tracks and far origins.

use std::sync::Arc;

use lf_filters::nalgebra::{Matrix2, Matrix4, RowVector4, Vector4};
use lf_filters::{Filter, Kalman, Method, ParticleFilter};
use lf_models::rand::RngExt;
use lf_models::{
    Bearing, Combined, ConstantVelocity, Model, Noise, Placement, Position, Range, Reading,
    Scenario, Sensor, Start, Tdoa, random,
};

use crate::sites::{self, POSTS, Site};
use crate::support::*;

#[test]
fn with_uneven_times_both_gaussian_filters_are_the_exact_one() {
    let (sigma, std) = (0.4, [0.3, 0.5]);
    let sensor = Position::new(vec![0, 2], Noise::independent(std.into()).unwrap()).unwrap();
    let model = Model::new(ConstantVelocity::timed(2, sigma).unwrap(), sensor).unwrap();
    let start = Start::new(vec![1.0, 0.5, -2.0, 0.0], 4)
        .unwrap()
        .with_std(&[1.0; 4])
        .unwrap();
    let mut filters: [Box<dyn Filter>; 2] = [
        Box::new(Kalman::new(&model, &start).unwrap()),
        Box::new(ParticleFilter::new(Method::Joint, &model, &start, 50, 1).unwrap()),
    ];
    let mut engine = sites::joint(&model);
    let mut track = engine.begin(Some(&start), 0).unwrap();
    let (mut mean, mut covariance) = (
        Vector4::from_column_slice(start.states()),
        Matrix4::identity(),
    );
    let mut random = random(3);
    for step in 0..200 {
        let dt: f64 = [0.0, 0.01, 0.3, 2.0, 60.0][step % 5] * random.random_range(0.5..1.5);
        let moves = Matrix2::identity().kronecker(&Matrix2::new(1.0, dt, 0.0, 1.0));
        let noise =
            Matrix2::new(dt.powi(3) / 3.0, dt * dt / 2.0, dt * dt / 2.0, dt) * sigma * sigma;
        mean = moves * mean;
        covariance = moves * covariance * moves.transpose() + Matrix2::identity().kronecker(&noise);
        let mut readings = Vec::new();
        for channel in [&[0, 1][..], &[1], &[], &[1, 0], &[0], &[0, 0, 1]][step % 6] {
            let row = RowVector4::from_fn(|_, c| f64::from(c == 2 * channel));
            let variance = (row * covariance * row.transpose())[0] + std[*channel] * std[*channel];
            let surprise = variance.sqrt() * random.random_range(-1.7..1.7);
            readings.push(Reading::new(*channel, (row * mean)[0] + surprise));
            let gain = covariance * row.transpose() / variance;
            (mean, covariance) = (mean + gain * surprise, covariance - gain * row * covariance);
        }
        engine.advance(&mut track, Some(dt), &readings).unwrap();
        let mut answers = vec![(
            engine.belief().states().to_vec(),
            engine.belief().std().collect(),
        )];
        for filter in &mut filters {
            let estimate = filter.advance(Some(dt), &readings).unwrap();
            answers.push((estimate.states().to_vec(), estimate.std().to_vec()));
        }
        for (states, std) in answers {
            for c in 0..4 {
                assert_near(states[c], mean[c], 1e-6);
                assert_near(std[c], covariance[(c, c)].sqrt(), 1e-6);
            }
        }
    }
}

#[test]
fn even_intervals_are_the_same_as_steps() {
    let site = Site::named("range");
    let (start, frames) = site.run(1, 10, 1);
    let timed = Model::from_shared(
        Arc::new(ConstantVelocity::timed(2, 0.5).unwrap()),
        site.model().shared_sensor(),
    );
    let by_time = every_filter(&timed.unwrap(), &start, 40);
    for ((name, mut stepped), (_, mut timed)) in every_filter(site.model(), &start, 40)
        .into_iter()
        .zip(by_time)
    {
        // Its first draw is of one whole step's noise.
        if name == "app-published" {
            continue;
        }
        for frame in &frames {
            let values = Vec::from_iter(frame.readings.iter().map(|own| own.value as f32));
            let found = timed.advance(Some(site.dt), &frame.readings).unwrap();
            approx::assert_abs_diff_eq!(
                found.states(),
                stepped.step(&values).unwrap().states(),
                epsilon = 1e-5
            );
        }
    }
}

#[test]
fn a_bad_interval_or_channel_is_refused_and_changes_nothing() {
    let site = Site::named("range");
    let (start, frames) = site.run(1, 1, 1);
    for (_, mut filter) in every_filter(site.model(), &start, 20) {
        assert!(filter.advance(Some(-1.0), &frames[0].readings).is_err());
        assert!(filter.advance(Some(f64::NAN), &frames[0].readings).is_err());
        assert!(filter.advance(None, &[Reading::new(5, 1.0)]).is_err());
        assert!(
            filter
                .advance(None, &[Reading::new(0, 1.0).against(5)])
                .is_err()
        );
        assert_eq!(filter.counters().steps, 0);
    }
}

/// The target moves along the line behind the first post, where its bearing wraps round.
#[test]
fn each_sensor_agrees_with_a_very_large_bootstrap_filter() {
    for axes in [2, 3] {
        let placement = if axes == 2 {
            Placement::plane(1.0)
        } else {
            Placement::space()
        };
        // Posts of one height would leave the target's height with two peaks.
        let posts = Vec::from_iter(
            POSTS
                .iter()
                .zip([2.5, 14.0, -9.0, 14.0, 0.0])
                .map(|(&[x, y, _], z)| [x, y, z]),
        );
        let noise = |std| Noise::isotropic(5, std).unwrap();
        let range = Arc::new(
            Range::new(
                posts.clone(),
                placement,
                noise(0.5).heavy_tailed(4.0).unwrap(),
            )
            .unwrap(),
        );
        let bearing = Arc::new(Bearing::new(posts.clone(), placement, noise(0.05)).unwrap());
        let fixes = Position::new(
            (0..axes).map(|axis| 2 * axis).collect(),
            Noise::isotropic(axes, 0.5).unwrap(),
        );
        let sensors: [Arc<dyn Sensor>; 5] = [
            range.clone(),
            bearing.clone(),
            Arc::new(Tdoa::new(posts, 1, placement, noise(0.3)).unwrap()),
            Arc::new(fixes.unwrap()),
            Arc::new(Combined::new(vec![range, bearing]).unwrap()),
        ];
        for (kind, sensor) in sensors.into_iter().enumerate() {
            let motion = Arc::new(ConstantVelocity::with_axes(axes, 0.5, 0.3).unwrap());
            let model = Model::from_shared(motion, sensor).unwrap();
            let state = |step: u8| {
                [-6.0 - 0.1 * f64::from(step), -0.2, 0.0, 0.0, 1.0, 0.0]
                    .into_iter()
                    .take(2 * axes)
            };
            let scenario = Scenario::new(model.clone())
                .with_start_std(vec![0.3; 2 * axes])
                .unwrap();
            let scene = scenario
                .play(vec![(0..=10).flat_map(state).collect()], 2)
                .unwrap()
                .into_scene()
                .unwrap();
            let wrap = |value: &f32| {
                if kind == 1 {
                    value.sin().atan2(value.cos())
                } else {
                    *value
                }
            };
            let frames = Vec::from_iter(
                scene
                    .frames()
                    .map(|frame| Vec::from_iter(frame.iter().map(wrap))),
            );
            assert!(
                kind != 1
                    || [3.0, -3.0]
                        .iter()
                        .all(|side| frames.iter().any(|frame| frame[0] / side > 1.0))
            );

            let filter = |method, particles| {
                ParticleFilter::new(method, &model, scene.start(), particles, 1).unwrap()
            };
            let exact = track(&mut filter(Method::Bootstrap, 60_000), &frames);
            for mut joint in [
                filter(Method::Joint, 100),
                filter(Method::Joint, 100).economical(),
            ] {
                for (found, exact) in track(&mut joint, &frames).iter().zip(&exact) {
                    for (c, std) in exact.std().iter().enumerate() {
                        let (miss, ratio) = (
                            (found.states()[c] - exact.states()[c]) / std,
                            found.std()[c] / std,
                        );
                        assert!(
                            miss.abs() < 0.3 && (ratio - 1.0).abs() < 0.2,
                            "sensor {kind}, {axes} axes, component {c}: {miss}, {ratio}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn a_track_does_not_depend_on_the_others_of_its_engine() {
    let site = Site::named("range in turn");
    let runs = [sites::Fault::Jump, sites::Fault::Nonsense(50.0, 30)]
        .map(|fault| sites::disturbed(&site, 1, fault, 1)[0].1.clone());
    for filter in sites::filter_names() {
        let alone = runs.each_ref().map(|frames| {
            sites::follow(&mut sites::engine(filter, site.model(), 30), None, frames)
        });
        let mut engine = sites::engine(filter, site.model(), 30);
        let mut tracks = [(); 2].map(|()| engine.begin(None, 1).unwrap());
        for step in 0..runs[0].len() {
            for ((track, frames), alone) in tracks.iter_mut().zip(&runs).zip(&alone) {
                engine
                    .advance(track, Some(frames[step].interval), &frames[step].readings)
                    .unwrap();
                assert_eq!(engine.belief(), &alone[step].belief, "{filter} at {step}");
            }
        }
    }
}

#[test]
fn a_site_that_is_5000_km_away_is_tracked_as_well() {
    const SHIFT: [f64; 4] = [5e5, 0.0, 5e6, 0.0];
    let near = Site::new("range", 0.02, 0.5);
    let posts = POSTS.map(|[x, y, z]| [x + SHIFT[0], y + SHIFT[2], z]);
    let sensor = Range::new(
        posts.into(),
        Placement::plane(1.0),
        near.model().sensor().noise().clone(),
    );
    let far = near.model().with_sensor(Arc::new(sensor.unwrap())).unwrap();
    let (_, frames) = near.run(1, 300, 1);
    for filter in sites::filter_names() {
        let [here, there] = [near.model(), &far]
            .map(|model| sites::follow(&mut sites::engine(filter, model, 300), None, &frames));
        let (mut largest, mut error) = (0.0f64, 0.0);
        for ((here, there), frame) in here.iter().zip(&there).zip(&frames) {
            let back = |c: usize| there.belief.mean(0)[c] - SHIFT[c];
            largest = (0..4).fold(largest, |most, c| {
                most.max((back(c) - here.belief.mean(0)[c]).abs())
            });
            error += (back(0) - frame.truth[0]).hypot(back(2) - frame.truth[2]) / 300.0;
        }
        // Rounding changes a choice of parent sooner or later, and sampled particles then part.
        let is_sampled = !["joint", "ekf"].contains(&filter);
        assert!(
            is_sampled || largest < 1e-3,
            "{filter} differs by {largest}"
        );
        assert!(error < 1.5 * sites::mean_error(&here), "{filter}: {error}");
    }
}
