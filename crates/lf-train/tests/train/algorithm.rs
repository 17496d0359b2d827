//! Algorithm 3's bookkeeping: which steps give updates, and which runs stay.

use lf_train::{Data, Episode, Progress, Recipe, Trainer};

use crate::support::*;

/// A run whose truth is `offset` away from frame number `from` on.
fn jumping(from: usize, offset: f64) -> Episode {
    let scene = shifted().simulate(1, STEPS, 0).unwrap();
    with_edited_truth(&shifted(), &scene, |step, value| {
        if step + 1 >= from {
            value + offset
        } else {
            value
        }
    })
}

/// The progress after each batch of training on `runs`.
fn batches(mut recipe: Recipe, runs: Vec<Episode>) -> Vec<Progress> {
    recipe.stray = recipe.stray.or(Some(10.0));
    let data = Data::simulated(simulated()).with_recorded(runs, 1.0);
    let (outcome, batches) = watched(Trainer::new(recipe, data));
    assert!(
        outcome
            .weights
            .values()
            .iter()
            .all(|value| value.is_finite())
    );
    batches
}

/// The running totals of updates, skipped updates and eliminated runs.
fn tallies(batches: &[Progress]) -> Vec<[u64; 3]> {
    let tally = |batch: &Progress| [batch.updates, batch.skipped, batch.eliminated];
    batches.iter().map(tally).collect()
}

#[test]
fn a_straying_run_leaves_the_batch() {
    let strayed = batches(tiny(8), vec![jumping(4, 50.0)]);
    assert_eq!(tallies(&strayed), [[4, 0, 6], [8, 0, 12]]);

    let mut lenient = tiny(20);
    lenient.stray = Some(100.0);
    let kept = batches(lenient, vec![jumping(4, 50.0)]);
    assert_eq!(tallies(&kept), [[10, 0, 0], [20, 0, 0]]);
}

#[test]
fn the_other_runs_go_on_without_it() {
    let mut recipe = tiny(10);
    recipe.batch = 30;
    let batches = batches(recipe, vec![jumping(4, 50.0), jumping(4, 0.0)]);
    assert!(
        matches!(tallies(&batches)[..], [[10, 0, 1..30]]),
        "{batches:?}"
    );
}

#[test]
fn an_update_that_is_not_finite_is_skipped_and_counted() {
    // The square of this error overflows `f32`.
    let batches = batches(tiny(9), vec![jumping(3, 1e30)]);
    assert_eq!(tallies(&batches), [[2, 1, 6], [4, 2, 12], [6, 3, 18]]);
}

#[test]
fn only_chosen_steps_give_updates() {
    let mut recipe = tiny(4);
    recipe.loss_steps = vec![1, 3, 4];
    // The runs leave after frame 3, so frame 4 gives nothing.
    let batches = batches(recipe, vec![jumping(3, 50.0)]);
    assert_eq!(tallies(&batches), [[2, 0, 6], [4, 0, 12]]);
}

#[test]
fn steps_without_truth_give_no_updates_and_eliminate_nothing() {
    let batches = batches(tiny(12), vec![jumping(7, f64::NAN)]);
    assert_eq!(tallies(&batches), [[6, 0, 0], [12, 0, 0]]);
}

#[test]
fn a_recipe_that_cannot_work_is_refused() {
    let refuse = |edit: fn(&mut Recipe), cause: &str| {
        let mut recipe = tiny(5);
        edit(&mut recipe);
        assert_refused(
            Trainer::new(recipe, Data::simulated(simulated())).run(),
            cause,
        );
    };
    refuse(|recipe| recipe.loss_steps = vec![STEPS + 1], "loss_steps");
    refuse(|recipe| recipe.particles.clear(), "particles");
    refuse(|recipe| recipe.particles = vec![0], "particles");
    refuse(|recipe| recipe.sub_batch = recipe.batch + 1, "sub-batch");
    refuse(|recipe| recipe.updates = Some(0), "updates");
    refuse(|recipe| recipe.learning_rate = f64::NAN, "learning_rate");
    refuse(|recipe| recipe.variety = 2.0, "variety");
    refuse(|recipe| recipe.stray = Some(0.0), "stray");
    refuse(|recipe| recipe.loss.accuracy = -1.0, "loss");
    refuse(
        |recipe| (recipe.map, recipe.map_points) = (true, Some(1)),
        "map",
    );
}

#[test]
fn data_that_cannot_work_is_refused() {
    let scene = shifted().simulate(1, STEPS, 0).unwrap();
    for (data, cause) in [
        (Data::simulated(simulated().with_targets(vec![])), "targets"),
        (
            Data::simulated(simulated().with_targets(vec![0])),
            "targets",
        ),
        (Data::simulated(simulated().with_crossing(1.5)), "crossing"),
        (
            Data::simulated(simulated().with_validation(0)),
            "validation",
        ),
        (
            Data::recorded(vec![unlabelled(&shifted(), &scene)]).unwrap(),
            "needs the truth",
        ),
    ] {
        assert_refused(Trainer::new(tiny(5), data).run(), cause);
    }
    assert_refused(Data::recorded(Vec::new()), "too few");
}
