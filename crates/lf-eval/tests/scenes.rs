//! Scenes, their evaluation and their plots, through the public API.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_relative_eq;
use lf_eval::{Error, FilterKind, Mean, SceneScore, Scenes, StepSet, Summary, Tracker, Trails};
use lf_filters::{Method, ParticleFilter, Resampling};
use lf_infer::{Architecture, Body, Weights};
use lf_models::{Model, Scenario};

fn radar(targets: usize) -> Scenes {
    let scenes = Scenes::new(Scenario::paper_radar(), targets, 3).unwrap();
    scenes.with_steps(12).unwrap()
}

fn model() -> Model {
    Scenario::paper_radar().model().clone()
}

fn app() -> Tracker {
    Tracker::new(Method::App, &model()).with_particles(30)
}

fn untimed(mut scores: Vec<SceneScore>) -> Vec<SceneScore> {
    scores.iter_mut().for_each(|score| score.step_us = 0.0);
    scores
}

fn scores(tracker: &Tracker, runs: Range<usize>) -> Vec<SceneScore> {
    untimed(radar(2).evaluate(tracker, runs, |_| ()).unwrap())
}

/// Paths of three steps that stand still, each at its own `x`.
fn still_paths(count: u8) -> impl Iterator<Item = Vec<f64>> {
    (0..count).map(|path| [f64::from(path), 0.0, 50.0, 0.0].repeat(4))
}

fn paths_used(scenes: &Scenes, runs: Range<usize>) -> BTreeSet<u8> {
    let starts = runs.flat_map(|run| scenes.begin(run).unwrap().start().states().to_vec());
    starts.step_by(4).map(|x| x as u8).collect()
}

#[test]
fn shards_and_threads_give_the_scores_of_one_job() {
    let on_threads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(|| scores(&app(), 0..5))
    };
    let whole = on_threads(1);
    assert_eq!(on_threads(3), whole);
    let shards = [0..2, 2..2, 2..5].map(|runs| scores(&app(), runs));
    assert_eq!(shards.concat(), whole);
    assert_ne!(whole[0].ospa, whole[1].ospa);
}

#[test]
fn a_factory_and_a_trace_meet_the_same_scenes_and_seeds() {
    let (scenes, ended) = (radar(2), AtomicUsize::new(0));
    let own = scenes.evaluate_with(
        |start, seed| {
            Ok(Box::new(ParticleFilter::new(
                Method::App,
                &model(),
                start,
                30,
                seed,
            )?))
        },
        0..3,
        |_| _ = ended.fetch_add(1, Ordering::Relaxed),
    );
    let own = untimed(own.unwrap());
    assert_eq!(own, scores(&app(), 0..3));
    assert_eq!(ended.into_inner(), 3);

    let trace = scenes.trace(&app(), 2).unwrap();
    assert_eq!(trace.score.ospa, own[2].ospa);
    assert_eq!(trace.estimates.tracks()[1].len(), 12);
    let ekf = scenes.trace(&Tracker::new(FilterKind::Ekf, &model()), 2);
    assert_eq!(ekf.unwrap().truth.tracks(), trace.truth.tracks());
}

#[test]
fn supplied_paths_are_not_repeated() {
    let single = radar(1).with_paths(still_paths(9)).unwrap();
    assert_eq!(single.steps(), 3);
    assert_eq!(paths_used(&single, 0..9).len(), 9);

    let several = radar(4).with_paths(still_paths(5)).unwrap();
    assert!((0..20).all(|run| paths_used(&several, run..run + 1).len() == 4));
    assert_eq!(paths_used(&several, 0..20).len(), 5);
    let short = several.with_steps(2).unwrap();
    assert_eq!(short.begin(0).unwrap().remaining(), 2);
}

#[test]
fn paths_that_cannot_serve_are_refused() {
    let unfit = |scenes: Result<Scenes, Error>| matches!(scenes, Err(Error::Unfit(_)));
    assert!(unfit(radar(3).with_paths(still_paths(2))));
    assert!(unfit(radar(1).with_paths([vec![0.0; 8], vec![0.0; 12]])));
    assert!(unfit(radar(1).with_paths([vec![0.0; 4]])));
    let scenes = radar(1).with_paths(still_paths(2)).unwrap();
    assert!(unfit(scenes.with_steps(4)));
}

#[test]
fn every_setting_reaches_the_filter() {
    let sis = Tracker::new(Method::Sis, &model()).with_particles(30);
    let body = Body::Compact { width: 4, depth: 1 };
    let mut weights = Weights::new(Architecture::new(body, &model()), 0).unwrap();
    weights.values_mut().iter_mut().for_each(|x| *x += 0.05);
    let flocked = sis.clone().with_flock("test", &weights).unwrap();
    let trackers = [
        sis.clone().with_particles(31),
        sis.clone().with_resampling(Resampling::Residual),
        sis.clone().with_resample_below(0.0),
        flocked.clone().with_flock_steps(1..=6),
        flocked,
        sis,
    ];
    let ospa = |tracker: &Tracker| scores(tracker, 0..1)[0].ospa.to_bits();
    assert_eq!(BTreeSet::from_iter(trackers.iter().map(ospa)).len(), 6);
    let ekf = Tracker::new(FilterKind::Ekf, &model());
    assert!(ekf.with_flock("test", &weights).is_err());
}

#[test]
fn a_summary_holds_means_and_standard_errors() {
    let mut three = scores(&app(), 0..3);
    for (score, ospa) in three.iter_mut().zip([1.0, 2.0, 6.0]) {
        (score.ospa, score.coverage, score.wild_readings) = (ospa, vec![1.0, 0.5], 2);
    }
    let summary = Summary::of(&three);
    assert_relative_eq!(summary.ospa, 3.0);
    assert_relative_eq!(summary.ospa_stderr, f64::sqrt(7.0 / 3.0));
    assert_eq!((summary.coverage, summary.wild_readings), (0.75, 6));
    assert!(Mean::of([1.0]).stderr.is_nan());
    assert!(Summary::of(&[]).ospa.is_nan());
}

#[test]
fn long_trails_are_thinned_evenly_and_keep_their_ends() {
    let mut trails = Trails::new(&model());
    (0..50_000).for_each(|step| trails.push(&[step.into(), 0.0, 7.0, 0.0]));
    let track = &trails.tracks()[0];
    assert!((1_000..=2_001).contains(&track.len()));
    let (last, rest) = track.split_last().unwrap();
    assert_eq!((rest[0], *last), ([0.0, 7.0], [49_999.0, 7.0]));
    assert!(rest.windows(2).all(|pair| pair[1][0] - pair[0][0] == 32.0));
}

#[test]
fn malformed_step_sets_are_refused() {
    for text in ["", "0", "5-2", "-3", "1,,2", "1-2-3", "all"] {
        assert!(text.parse::<StepSet>().is_err(), "{text}");
    }
}
