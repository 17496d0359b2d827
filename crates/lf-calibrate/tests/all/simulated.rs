//! Made-up sites.

use lf_calibrate::{Calibration, Calibrator};
use lf_eval::{Tracker, site_error, track_run};
use lf_filters::Method;
use lf_io::{ScenarioFile, Site, SiteRun, Truth};
use lf_models::{Reading, Scenario};

pub const ANCHORS: &str =
    "positions = [[0, 0, 2], [10, 0, 2], [20, 0, 2], [20, 12, 2], [10, 12, 2], [0, 12, 2]]";

/// A hall with the given keys of `[sensor]`, and any further sections.
pub fn hall(sensor: &str, rest: &str) -> ScenarioFile {
    let text = format!(
        "[motion]\nmodel = 'constant-velocity'\nsigma = 0.4\n[simulation]\nrate = 2\n\
         area = [[1, 19], [1, 11]]\nstart_speed = 0.7\n[sensor]\n{sensor}\n{rest}"
    );
    ScenarioFile::parse(&text).unwrap()
}

/// The hall with six ranges, whose real ones differ by the keys `actual`.
pub fn ranging(actual: &str) -> ScenarioFile {
    let sensor = format!("model = 'range'\n{ANCHORS}\nnoise_std = 0.1");
    hall(&sensor, &format!("[actual.sensor]\n{actual}"))
}

pub fn log(scenario: &Scenario, frames: usize, seed: u64) -> SiteRun {
    let mut log = scenario.begin_log(1, frames, seed).unwrap();
    let (mut run, mut truth) = (SiteRun::timed(format!("run {seed}")), Vec::new());
    while let Some(frame) = log.advance() {
        run.push(frame.time, frame.readings);
        truth.push((frame.time, scenario.model().positions_of(frame.truth)));
    }
    run.with_truth(Truth::new(scenario.model().positions().len(), truth))
}

/// Four logs with truth, of 150 frames each.
pub fn logs(scenario: &Scenario) -> Site {
    Site::new((0..4).map(|seed| log(scenario, 150, seed)).collect())
}

/// Runs of numbered steps, with starts and truth.
pub fn scenes(scenario: &Scenario, runs: u64, targets: usize, steps: usize) -> Site {
    let run = |seed| {
        let scene = scenario.simulate(targets, steps, seed).unwrap();
        let mut run = SiteRun::stepped(format!("run {seed}"), 1.0);
        for step in 0..steps {
            run.push(
                step as f64,
                &Vec::from_iter(Reading::of_frame(scene.frame(step))),
            );
        }
        let model = scenario.model();
        let truth = (0..steps).map(|step| (step as f64, model.positions_of(scene.truth(step))));
        let truth = Truth::new(model.positions().len(), truth);
        run.with_start(scene.start().clone()).with_truth(truth)
    };
    Site::new((0..runs).map(run).collect())
}

pub fn without_truth(site: Site) -> Site {
    Site::new(site.runs.into_iter().map(SiteRun::without_truth).collect())
}

pub fn calibrate(file: &ScenarioFile, site: &Site) -> Calibration {
    let calibration = Calibrator::new(file).unwrap().fit(site).unwrap();
    println!("{calibration}");
    calibration
}

/// The mean error of `scenario` on a new run of `world`.
pub fn fresh_error(scenario: &Scenario, world: &Scenario) -> f64 {
    let run = log(world, 400, 99);
    let tracker = Tracker::new(Method::Joint, scenario.model()).with_recovery(true);
    let tracked = track_run(&tracker, scenario, &run, 0, false).unwrap();
    site_error(scenario.model(), [(&run, &tracked.filtered[..])])
        .unwrap()
        .unwrap()
}

/// Checks each sensor's `key`. One that did not change is taken to be `stated`.
#[track_caller]
pub fn assert_found(
    calibration: &Calibration,
    key: &str,
    stated: f64,
    real: &[f64],
    tolerance: f64,
) {
    for (sensor, real) in calibration.sensors().iter().zip(real.iter().cycle()) {
        let found = sensor.change(key).map_or(stated, |change| change.after);
        assert!(
            (found - real).abs() < tolerance,
            "{key} of {}: {found}, not {real}",
            sensor.name
        );
    }
}

/// The greatest distance of a sensor of `scenario` from its place in `world`.
pub fn worst_place(scenario: &Scenario, world: &Scenario) -> f64 {
    let real = world.actual().sensor().locations();
    let pairs = scenario.model().sensor().locations().into_iter().zip(real);
    pairs
        .map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]))
        .fold(0.0, f64::max)
}
