//! A warmed-up step allocates nothing. This is a binary of its own, for its global allocator.

#[path = "all/support.rs"]
mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use lf_filters::{Census, Engine, Filter, Kalman, Method, ParticleFilter, Resampling, Smoother};
use lf_infer::{Body, FlockNet};
use lf_models::{Births, Reading, Scenario, Scene};
use support::{COMPACT, paper, random_weights, seeing_everything};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// An allocator cannot be written without `unsafe`.
// SAFETY: both calls go unchanged to `System`, and the counter itself never allocates.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const WARM_UP: usize = 2;

/// Some later frames hold missed and wild readings, which take other paths.
#[track_caller]
fn assert_no_allocation(mut filter: impl Filter, scene: &Scene, name: &str) {
    for (step, frame) in scene.frames().enumerate() {
        let mut frame = frame.to_vec();
        match step {
            30 => frame.fill(f32::NAN),
            40 => frame[5] = 1e30,
            _ => {}
        }
        let before = ALLOCATIONS.get();
        filter.step(&frame).unwrap();
        let (count, targets) = (ALLOCATIONS.get() - before, scene.start().targets());
        assert!(
            step < WARM_UP || count == 0,
            "{name} with {targets} targets allocated {count} times in step {step}"
        );
    }
}

fn check_every_method(body: Option<Body>) {
    let radar = Scenario::paper_radar();
    for targets in [1, 10] {
        let scene = radar.simulate(targets, 100, 1).unwrap();
        for &method in Method::ALL {
            let mut filter =
                ParticleFilter::new(method, radar.model(), scene.start(), 50, 1).unwrap();
            if let Some(body) = body {
                let mut weights = random_weights(seeing_everything(body), 1);
                // Small corrections, so that the cloud stays finite over a whole scene.
                weights
                    .values_mut()
                    .iter_mut()
                    .for_each(|value| *value *= 0.2);
                filter = filter.with_correction(FlockNet::new(&weights)).unwrap();
            }
            assert_no_allocation(filter, &scene, method.name());
        }
    }
}

#[test]
fn the_counter_counts() {
    let before = ALLOCATIONS.get();
    let mut values = std::hint::black_box(vec![0u8; 1]);
    values.reserve(1_000);
    std::hint::black_box(values);
    assert_eq!(ALLOCATIONS.get() - before, 2);
}

#[test]
fn plain_filters_do_not_allocate() {
    check_every_method(None);
}

#[test]
fn the_papers_network_does_not_allocate() {
    check_every_method(Some(paper([9, 2, 2, 2, 2])));
}

#[test]
fn the_compact_network_does_not_allocate() {
    check_every_method(Some(COMPACT));
}

/// The same run again needs no more room than it did the first time.
#[test]
fn births_deaths_and_smoothing_do_not_allocate() {
    let field = Scenario::paper_radar().with_births(Births::new(0.2, [10.0, 30.0]).unwrap());
    let start = field.start(vec![0.0; 4]).unwrap();
    let filter = ParticleFilter::new(Method::Joint, field.model(), &start, 100, 1).unwrap();
    let census = Census::new(&field).unwrap();
    let mut engine = Engine::new(filter).unwrap().with_census(census).unwrap();
    let mut track = engine.begin(None, 0).unwrap();
    let mut smoother = Smoother::new(field.model(), Some(5.0));
    let mut counts = Vec::new();
    for _ in 0..4 {
        let (mut run, mut count) = (field.begin_open(60, 1).unwrap(), 0);
        while let Some(step) = run.advance().unwrap() {
            let readings = Vec::from_iter(Reading::of_frame(step.frame));
            let before = ALLOCATIONS.get();
            engine.advance(&mut track, None, &readings).unwrap();
            smoother.push(track.counters().steps as f64, None, engine.belief());
            while smoother.pop().is_some() {}
            count += ALLOCATIONS.get() - before;
        }
        counts.push(count);
    }
    assert_eq!(counts[3], 0, "{counts:?}");
}

#[test]
fn the_ekf_does_not_allocate() {
    let radar = Scenario::paper_radar();
    for targets in [1, 10] {
        let scene = radar.simulate(targets, 100, 1).unwrap();
        assert_no_allocation(
            Kalman::extended(radar.model(), scene.start()).unwrap(),
            &scene,
            "ekf",
        );
    }
}

/// With one target, the bootstrap filter and SIS first resample long after the warm-up.
#[test]
fn no_resampling_scheme_allocates() {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(1, 100, 1).unwrap();
    for scheme in [
        Resampling::Multinomial,
        Resampling::Systematic,
        Resampling::Stratified,
        Resampling::Residual,
    ] {
        for &method in Method::ALL {
            let filter = ParticleFilter::new(method, radar.model(), scene.start(), 50, 1).unwrap();
            assert_no_allocation(
                filter.with_resampling(scheme),
                &scene,
                &format!("{method}, {scheme:?}"),
            );
        }
    }
}

/// The first run gives the engine's searches their memory.
#[test]
fn an_engine_allocates_nothing_even_to_recover() {
    let radar = Scenario::paper_radar();
    for targets in [1, 4] {
        let scenes = [1, 2, 3].map(|seed| radar.simulate(targets, 30, seed).unwrap());
        let filter = ParticleFilter::new(Method::Joint, radar.model(), scenes[0].start(), 50, 1);
        let mut engine = Engine::new(filter.unwrap().economical()).unwrap();
        for is_warm in [false, true] {
            let (mut track, mut found) = (engine.begin(Some(scenes[0].start()), 1).unwrap(), 0);
            // The targets jump after the first scene, and there is a long gap after the second.
            for (step, frame) in scenes.iter().flat_map(Scene::frames).enumerate() {
                let readings = Vec::from_iter(Reading::of_frame(frame));
                let before = ALLOCATIONS.get();
                engine
                    .advance(&mut track, (step == 60).then_some(500.0), &readings)
                    .unwrap();
                let count = ALLOCATIONS.get() - before;
                assert!(
                    !is_warm || step < WARM_UP || count == 0,
                    "{targets} targets: {count} in step {step}"
                );
                found += usize::from(engine.belief().is_fresh(0));
            }
            assert!(found > 0);
        }
    }
}
