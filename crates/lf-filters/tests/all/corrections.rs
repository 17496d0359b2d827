use std::sync::mpsc::channel;

use lf_filters::{
    Context, Correction, Corrector, Estimate, Filter, Flock, Method, OnSteps, ParticleFilter, Stage,
};
use lf_models::Scenario;

use crate::support::*;

const STAGES: [Stage; 3] = [Stage::Predicted, Stage::Weighted, Stage::Updated];

struct At<F>(Stage, F);

fn at(stage: Stage, change: impl FnMut(&mut Flock, &Context) + Send) -> impl Correction {
    At(stage, change)
}

impl<F: FnMut(&mut Flock, &Context) + Send> Correction for At<F> {
    fn correct(&mut self, flock: &mut Flock, context: &Context) {
        (self.1)(flock, context);
    }
    fn stage(&self) -> Stage {
        self.0
    }
    fn wants_forecast(&self) -> bool {
        true
    }
    fn state_size(&self) -> Option<usize> {
        Some(4)
    }
}

fn everywhere() -> impl Iterator<Item = (Method, Stage)> {
    Method::ALL
        .iter()
        .flat_map(|&method| STAGES.map(|stage| (method, stage)))
}

/// Six steps on two targets. Frames that are all missed leave a correction's effect in plain view.
fn run(
    method: Method,
    blind: bool,
    correction: Option<Box<dyn Correction>>,
) -> (Vec<Estimate>, usize) {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(2, 6, 1).unwrap();
    let mut filter = ParticleFilter::new(method, radar.model(), scene.start(), 50, 1).unwrap();
    if let Some(correction) = correction {
        filter = filter.with_correction(correction).unwrap();
    }
    let frames = if blind {
        vec![vec![f32::NAN; 169]; 6]
    } else {
        frames(&scene)
    };
    (
        track(&mut filter, &frames),
        filter.counters().dropped_corrections,
    )
}

#[test]
fn a_correction_sees_a_normalised_flock_once_a_step() {
    for (method, stage) in everywhere() {
        let (sender, seen) = channel();
        let witness = at(stage, move |flock, context| {
            for target in 0..2 {
                assert_near(flock.weights(target).iter().sum::<f32>().into(), 1.0, 1e-5);
                assert_near(
                    flock
                        .log_weights(target)
                        .iter()
                        .map(|log| log.exp())
                        .sum::<f32>()
                        .into(),
                    1.0,
                    1e-5,
                );
                let (slope, curvature) = context.forecast.unwrap().likelihood(target).unwrap();
                assert!(slope[0] != 0.0 && slope[1] == 0.0 && curvature[0] > 0.0);
            }
            sender
                .send((context.step, flock.has_split_weights()))
                .unwrap();
        });
        let (estimates, dropped) = run(method, false, Some(Box::new(witness)));
        let split = stage == Stage::Predicted
            && matches!(method, Method::App | Method::AppPublished | Method::Trapp);
        assert!(
            seen.try_iter().eq((1..=6).map(|step| (step, split))),
            "{method} at {stage:?}"
        );
        assert_eq!(dropped, 0);
        approx::assert_abs_diff_eq!(
            numbers(&estimates)[..],
            numbers(&run(method, false, None).0)[..],
            epsilon = 1e-3
        );
    }
}

#[test]
fn a_shift_on_a_chosen_step_moves_that_target_from_then_on() {
    for (method, stage) in everywhere() {
        let shift = at(stage, |flock, _| {
            flock.component_mut(1, 2).iter_mut().for_each(|y| *y += 3.0)
        });
        let (moved, plain) = (
            run(
                method,
                true,
                Some(Box::new(OnSteps::new(shift, |step| step == 3))),
            )
            .0,
            run(method, true, None).0,
        );
        let change =
            |step: usize, index: usize| moved[step].states()[index] - plain[step].states()[index];
        assert_near(change(1, 6), 0.0, 1e-3);
        assert_near(change(2, 6), 3.0, 1e-3);
        assert_near(change(2, 2), 0.0, 1e-3);
        assert!(change(5, 6) > 2.9, "{method} at {stage:?} forgot the shift");
    }
}

#[test]
fn changed_weights_reach_the_estimate() {
    for (method, stage) in everywhere() {
        let favour = at(stage, |flock, _| {
            let xs = flock.component(1, 0).to_vec();
            flock
                .log_weights_mut(1)
                .iter_mut()
                .zip(&xs)
                .for_each(|(log, x)| *log += 1e3 * (x - xs[0]));
        });
        let (moved, plain) = (
            run(
                method,
                true,
                Some(Box::new(OnSteps::new(favour, |step| step == 6))),
            )
            .0,
            run(method, true, None).0,
        );
        assert!(
            moved[5].states()[4] > plain[5].states()[4] + plain[5].std()[4],
            "{method} at {stage:?}"
        );
    }
}

#[test]
fn a_correction_that_is_not_finite_is_undone_and_counted() {
    let faults: [fn(&mut Flock); 7] = [
        |flock| flock.component_mut(1, 3)[49] = f32::NAN,
        |flock| flock.component_mut(0, 0)[0] = f32::INFINITY,
        |flock| flock.component_mut(0, 2).fill(1e30),
        |flock| flock.log_weights_mut(1)[7] = f32::NAN,
        |flock| flock.log_weights_mut(0)[7] = f32::INFINITY,
        |flock| flock.log_weights_mut(1).fill(f32::NEG_INFINITY),
        |flock| *flock = Flock::new(2, 4, 49).unwrap(),
    ];
    for (method, stage) in everywhere() {
        let untouched = run(
            method,
            false,
            Some(Box::new(OnSteps::new(at(stage, |_, _| ()), |_| false))),
        )
        .0;
        for fault in faults {
            let faulty = OnSteps::new(at(stage, move |flock, _| fault(flock)), |step| {
                step % 2 == 0
            });
            let (estimates, dropped) = run(method, false, Some(Box::new(faulty)));
            assert_eq!(dropped, 3, "{method} at {stage:?}");
            approx::assert_abs_diff_eq!(
                numbers(&estimates)[..],
                numbers(&untouched)[..],
                epsilon = 1e-3
            );
        }
    }
}

#[test]
fn a_correction_for_another_state_size_is_refused() {
    let mut corrector = Corrector::new(at(Stage::Weighted, |_, _| panic!("must not run")));
    let refusal = corrector
        .apply(&mut Flock::new(1, 3, 5).unwrap(), &Context::default())
        .unwrap_err();
    assert!(
        refusal
            .to_string()
            .contains("4 components, but this state has 3")
    );
}
