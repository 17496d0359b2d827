//! The vectorised APP against the scalar one.

use lf_filters::{Method, ParticleFilter};
use lf_models::Scenario;
use lf_simd::Level;

use crate::scalar_app::ScalarApp;
use crate::support::*;

/// Both filters have the same number of particles, so their estimates have one distribution.
fn check_every_level(scenario: Scenario, targets: usize, particles: usize, largest_error: f64) {
    let scene = scenario.simulate(targets, 8, 1).unwrap();
    let scalar = Average::over(|seed| {
        let mut filter = ScalarApp::new(scene.start().states(), particles, 100 + seed);
        let estimates = scene.frames().flat_map(|frame| filter.step(frame));
        estimates.collect()
    });
    let fast = |method| {
        Average::of(&frames(&scene), |seed| {
            ParticleFilter::new(method, scenario.model(), scene.start(), particles, seed).unwrap()
        })
    };
    for level in Level::available() {
        let app = level.force(|| fast(Method::App)).unwrap();
        app.assert_agrees(&scalar, largest_error, &format!("app on {level}"));
    }
    assert!(
        fast(Method::AppPublished).distance(&scalar) > 10.0,
        "the comparison cannot tell a wrong filter"
    );
}

#[test]
fn app_agrees_with_the_scalar_one_on_near_targets() {
    let crowded = Scenario::paper_radar().with_area(vec![[92.0, 108.0]; 2]);
    check_every_level(crowded.unwrap(), 3, 2_003, 0.05);
}

#[test]
fn app_agrees_with_the_scalar_one_on_ten_targets() {
    check_every_level(Scenario::paper_radar(), 10, 101, 0.3);
}
