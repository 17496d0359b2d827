//! Scoring tracks that are in memory.

use lf_eval::{Comparison, site_error};
use lf_filters::Belief;
use lf_io::{SiteRun, Truth};
use lf_models::{ConstantVelocity, Model, Noise, Position};

/// A target that rests at the origin for `frames` seconds, and is thought to be at `x` and `z`.
fn resting(frames: u32, x: impl Fn(f64) -> f64, z: f64) -> (SiteRun, Vec<Belief>) {
    let times = (0..frames).map(f64::from);
    let truth = Truth::new(3, times.clone().map(|time| (time, vec![0.0; 3])));
    let mut run = SiteRun::timed("rest").with_truth(truth);
    let unit: Vec<_> = (0..36).map(|at| f64::from(at % 7 == 0)).collect();
    let beliefs = times.map(|time| {
        run.push(time, &[]);
        let mut belief = Belief::new(6);
        belief.push(0, 1.0, &[x(time), 9.0, 0.0, 9.0, z, 9.0], &unit);
        belief
    });
    let beliefs = beliefs.collect();
    (run, beliefs)
}

#[test]
fn a_sites_error_is_planar_capped_settled_and_even_between_runs() {
    let sensor = Position::new(vec![0], Noise::independent(vec![1.0]).unwrap()).unwrap();
    let model = Model::new(ConstantVelocity::timed(3, 1.0).unwrap(), sensor).unwrap();
    let settling = resting(50, |time| if time < 5.0 { 99.0 } else { 3.0 }, 4.0);
    let (lost, brief) = (resting(6, |_| 500.0, 0.0), resting(5, |_| 1.0, 0.0));
    let tracks = [&settling, &lost, &brief].map(|(run, beliefs)| (run, &beliefs[..]));
    assert_eq!(site_error(&model, tracks).unwrap(), Some(6.5));
    assert_eq!(site_error(&model, [tracks[2]]).unwrap(), None);
    assert!(site_error(&model, [(tracks[0].0, tracks[1].1)]).is_err());

    let score = Comparison::of_runs(&model, [tracks[0], tracks[2]], 5.0, 10.0, 2.0)
        .unwrap()
        .unwrap();
    assert_eq!((score.steps, score.runs, score.rmse), (45, 1, Some(5.0)));
    assert_eq!(score.coverage, Some(1.0 / 3.0));
}
