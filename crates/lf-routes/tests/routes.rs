//! Learning routes in a simulated hall, and tracking with them where they hold and where not.

use std::f64::consts::TAU;

use lf_eval::{Comparison, FilterKind, Request, Tracker, track_run};
use lf_io::{ScenarioFile, Site, SiteRun, Truth};
use lf_models::{Reading, random};
use lf_routes::{Learned, Learner};
use rand::RngExt;
use rand_distr::StandardNormal;

const NOISE: f64 = 0.5;
const FRAMES: usize = 100;

/// Four anchors at the corners of a square of 20 m.
struct Hall {
    file: ScenarioFile,
    corner: [f64; 2],
    /// The size of a bias that depends on the place, as reflections give.
    ripple: f64,
}

impl Hall {
    fn at(corner: [f64; 2]) -> Self {
        let anchors = [[0.0, 0.0], [20.0, 0.0], [0.0, 20.0], [20.0, 20.0]];
        let anchors = anchors.map(|[x, y]| [corner[0] + x, corner[1] + y, 0.0]);
        let text = format!(
            "motion = {{ model = 'constant-velocity', sigma = 0.4 }}
            sensor = {{ model = 'range', positions = {anchors:?}, noise_std = {NOISE} }}"
        );
        Self {
            file: ScenarioFile::parse(&text).unwrap(),
            corner,
            ripple: 0.0,
        }
    }

    /// One lap of a circle in about 25 s, read at uneven times.
    fn lap(&self, centre: [f64; 2], radius: f64, seed: u64) -> SiteRun {
        let (scenario, mut random) = (self.file.build(), random(seed));
        let (mut run, mut truth, mut time) =
            (SiteRun::timed(format!("lap{seed}")), Vec::new(), 0.0);
        for _ in 0..FRAMES {
            let (sine, cosine) = (TAU * time / 25.0).sin_cos();
            let (x, y) = (centre[0] + radius * cosine, centre[1] + radius * sine);
            let state = [self.corner[0] + x, 0.0, self.corner[1] + y, 0.0];
            let readings = [0, 1, 2, 3].map(|anchor| {
                let range = scenario
                    .model()
                    .expected(&Reading::new(anchor, 0.0), &state);
                let ripple =
                    self.ripple * (x + anchor as f64).sin() * (y - 2.0 * anchor as f64).cos();
                Reading::new(
                    anchor,
                    range + ripple + NOISE * random.sample::<f64, _>(StandardNormal),
                )
            });
            run.push(time, &readings);
            truth.push((time, vec![state[0], state[2]]));
            time += random.random_range(0.15..0.35);
        }
        run.with_truth(Truth::new(2, truth))
    }

    /// Laps of the route that is learned.
    fn laps(&self, seeds: std::ops::Range<u64>) -> Vec<SiteRun> {
        seeds.map(|seed| self.lap([6.0, 6.0], 4.0, seed)).collect()
    }

    fn tracker(&self) -> Tracker {
        Request::default().resolve(&self.file, 1).unwrap()
    }

    fn learn(&self, runs: Vec<SiteRun>) -> Learned {
        Learner::new(&self.file, &self.tracker())
            .learn(&Site::new(runs), 0)
            .unwrap()
    }

    /// The error with the flock as a share of that without, and the coverage with it.
    fn test(&self, learned: &Learned, runs: &[SiteRun], smooth: bool) -> (f64, f64) {
        let scenario = self.file.build();
        let score = |tracker: Tracker| {
            let track = |run| track_run(&tracker, &scenario, run, 0, smooth).unwrap();
            let tracks = Vec::from_iter(runs.iter().map(track));
            let beliefs = tracks.iter().map(|own| match smooth {
                true => &own.smoothed[..],
                false => &own.filtered[..],
            });
            Comparison::of_runs(scenario.model(), runs.iter().zip(beliefs), 3.0, 10.0, 1.0)
                .unwrap()
                .unwrap()
        };
        let flock = score(
            self.tracker()
                .with_flock("routes", &learned.weights)
                .unwrap(),
        );
        (
            flock.ospa / score(self.tracker()).ospa,
            flock.coverage.unwrap(),
        )
    }
}

#[test]
fn a_repeated_route_gains_with_honest_deviations_and_new_ground_is_untouched() {
    for corner in [[0.0, 0.0], [500_000.0, 5_000_000.0]] {
        let hall = Hall::at(corner);
        let learned = hall.learn(hall.laps(0..4));
        assert!(
            learned.by_run && learned.filtered.helps(),
            "{:?}",
            learned.filtered
        );
        for (smooth, bar) in [(false, 0.7), (true, 0.9)] {
            let (share, coverage) = hall.test(&learned, &hall.laps(10..20), smooth);
            assert!(
                share < bar && (0.85..0.99).contains(&coverage),
                "{share} {coverage}"
            );
        }
        let (share, _) = hall.test(&learned, &[hall.lap([15.0, 15.0], 4.0, 20)], false);
        assert!((share - 1.0).abs() < 1e-4, "{share}");
    }
}

#[test]
fn routes_that_cross_the_learned_one_come_to_little_harm() {
    let hall = Hall::at([0.0; 2]);
    let crossing = Vec::from_iter((0..12).map(|seed| {
        let (sine, cosine) = (seed as f64).sin_cos();
        hall.lap([6.0 + 4.0 * cosine, 6.0 + 4.0 * sine], 4.0, 100 + seed)
    }));
    let (share, _) = hall.test(&hall.learn(hall.laps(0..4)), &crossing, false);
    assert!(share < 1.05, "{share}");
}

#[test]
fn ground_that_is_covered_once_gives_weights_that_change_nothing() {
    let hall = Hall::at([0.0; 2]);
    for seed in 0..4 {
        let learned = hall.learn(hall.laps(seed..seed + 1));
        assert!(
            !learned.by_run && !learned.filtered.helps(),
            "{:?}",
            learned.filtered
        );
        let (share, _) = hall.test(&learned, &hall.laps(10..11), false);
        assert!((share - 1.0).abs() < 1e-4, "{share}");
    }
}

#[test]
fn a_map_is_not_judged_on_the_runs_that_it_was_fitted_to() {
    let mut hall = Hall::at([0.0; 2]);
    hall.ripple = 1.5;
    let site = Site::new(hall.laps(0..3));
    // A map that knows these runs' ripple better than any fit to the other folds could.
    let mut values = Vec::new();
    for anchor in [0.0, 1.0, 2.0, 3.0] {
        for point in 0..49 * 49 {
            let (x, y) = (f64::from(point % 49) / 4.0, f64::from(point / 49) / 4.0);
            values.push(hall.ripple * (x + anchor).sin() * (y - 2.0 * anchor).cos());
        }
    }
    let map = format!("area = [[0, 12], [0, 12]]\nshape = [49, 49]\nvalues = {values:?}");
    let text = format!("{}\n[sensor.map]\n{map}\n", hall.file.to_toml());
    hall.file = ScenarioFile::parse(&text).unwrap();
    let flattered = Learner::for_scenario(&hall.file.build(), &hall.tracker());
    let flattered = flattered.learn(&site, 0).unwrap().filtered.plain;
    let honest = hall.learn(site.runs).filtered.plain;
    assert!(honest > 1.1 * flattered, "{honest} {flattered}");
}

#[test]
fn threads_and_runs_without_truth_do_not_change_the_weights() {
    let hall = Hall::at([0.0; 2]);
    let on = |threads: usize, runs: Vec<SiteRun>| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| hall.learn(runs)).weights
    };
    let mut more = hall.laps(0..3);
    more.insert(1, hall.lap([15.0, 15.0], 4.0, 9).without_truth());
    let alone = on(1, hall.laps(0..3));
    assert!(alone.values().len() > 4);
    assert_eq!(alone.values(), on(3, more).values());
}

#[test]
fn what_cannot_be_learned_from_is_refused() {
    let hall = Hall::at([0.0; 2]);
    let lap = hall.lap([6.0, 6.0], 4.0, 0);
    let ekf = Tracker::new(FilterKind::Ekf, hall.file.build().model());
    for (tracker, runs, cause) in [
        (hall.tracker(), vec![], "no run has truth"),
        (
            hall.tracker(),
            vec![lap.clone().without_truth()],
            "no run has truth",
        ),
        (hall.tracker(), vec![lap.slice(0..10)], "32 are needed"),
        (ekf, vec![lap], "not for ekf"),
    ] {
        let error = Learner::new(&hall.file, &tracker)
            .learn(&Site::new(runs), 0)
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
