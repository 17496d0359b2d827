//! What training achieves, and what it may know.

use lf_filters::Method;
use lf_infer::{Architecture, Body, PaperSize, Weights};
use lf_io::ScenarioFile;
use lf_models::{Scenario, Scene};
use lf_train::{Data, Episode, Net, Recipe, Simulated, Trainer};

use crate::support::*;

fn x1() -> Scenario {
    ScenarioFile::load("x1").unwrap().build()
}

#[test]
fn a_short_supervised_run_undoes_a_wrong_model() {
    let outcome = train(tiny(150), simulated());
    let (score, provenance) = (outcome.score, outcome.weights.provenance());
    assert!(
        score.helps() && score.with_flock < 0.7 * score.plain,
        "{score:?}"
    );
    assert!(outcome.finished && provenance.supervised);
    assert_eq!(
        (provenance.updates, provenance.filter.as_str()),
        (150, "app")
    );
    assert_eq!(provenance.validation, Some(score.with_flock));
}

#[test]
fn a_short_unsupervised_run_of_the_papers_network_lowers_the_true_error() {
    let mut recipe = Recipe::new(Net::Paper, x1().model(), false);
    recipe.body = Body::Paper(PaperSize {
        embedding: 12,
        widening: 1,
        embeddings: 1,
        blocks: 1,
        attentions: 1,
    });
    (recipe.resample_below, recipe.teacher_particles) = (Some(0.0), 100);
    (recipe.particles, recipe.validation_particles) = (vec![12], 12);
    (recipe.batch, recipe.sub_batch, recipe.validations) = (4, 4, 2);
    (
        recipe.updates,
        recipe.learning_rate,
        recipe.loss.teacher_points,
    ) = (Some(100), 0.01, 8);
    let outcome = train(recipe, Simulated::new(x1()).with_validation(32));
    let truth = outcome.score_against_truth().unwrap().unwrap();
    assert!(outcome.score.helps() && truth.helps(), "{truth:?}");
    assert_ne!(truth.plain, outcome.score.plain);

    let (names, shares): (Vec<_>, Vec<_>) = outcome.progress.gradient_shares.into_iter().unzip();
    assert_eq!(names, ["accuracy", "density", "variance", "moments"]);
    assert!(shares.iter().all(|share| *share > 0.0), "{shares:?}");
}

#[test]
fn unsupervised_training_is_blind_to_the_truth() {
    let scenario = x1();
    let mut recipe = tiny(40);
    (recipe.supervised, recipe.resample_below) = (false, Some(0.0));
    (recipe.filter, recipe.teacher) = (Method::Sis, Method::Sis);
    let train_on = |episode: &dyn Fn(&Scene) -> Episode| {
        let runs = (0..10).map(|seed| episode(&scenario.simulate(1, 8, seed).unwrap()));
        let data = Data::recorded(runs.collect()).unwrap();
        Trainer::new(recipe.clone(), data).run().unwrap()
    };
    let blind = train_on(&|scene| unlabelled(&scenario, scene));
    // Otherwise the best weights could be the untrained ones every time.
    assert!(blind.score.with_flock < 0.99 * blind.score.plain);
    assert_eq!(blind.score_against_truth().unwrap(), None);
    for offset in [0.0, 1e3] {
        let told = train_on(&|scene| with_edited_truth(&scenario, scene, |_, x| x + offset));
        assert_eq!(told.weights.values(), blind.weights.values());
        assert_eq!(told.weights.architecture(), blind.weights.architecture());
        assert_eq!(told.score, blind.score);
        assert!(told.score_against_truth().unwrap().is_some());
    }
}

#[test]
fn mixed_target_counts_give_weights_for_yet_another_count() {
    let mixed = simulated().with_targets(vec![1, 2]).with_crossing(0.5);
    let mixed = mixed.with_validation(96).with_validation_targets(vec![3]);
    // The tiny network is too narrow for near targets too: it then helps for only some seeds.
    let mut recipe = tiny(400);
    (recipe.body, recipe.learning_rate) = (
        Body::Compact {
            width: 24,
            depth: 1,
        },
        0.01,
    );
    let outcome = train(recipe, mixed);
    assert!(outcome.weights.architecture().reach.is_some());
    assert!(outcome.score.helps(), "{:?}", outcome.score);
}

#[test]
fn fine_tuning_starts_from_the_weights_and_keeps_their_architecture() {
    let trained = train(tiny(100), simulated());
    let mut recipe = tiny(1);
    recipe.body = Body::Compact { width: 3, depth: 2 };
    let tune = |weights: Weights| {
        let trainer = Trainer::new(recipe.clone(), Data::simulated(simulated()));
        trainer.with_initial(weights).run()
    };
    let tuned = tune(trained.weights.clone()).unwrap();
    assert_eq!(tuned.weights.architecture(), trained.weights.architecture());
    assert!(trained.score.helps() && tuned.score.with_flock <= trained.score.with_flock);

    let foreign = Weights::new(Architecture::new(recipe.body, x1().model()), 0).unwrap();
    assert_refused(tune(foreign), "another size");
}

#[test]
fn a_ruinous_learning_rate_leaves_the_first_weights_as_the_best() {
    let mut recipe = tiny(20);
    recipe.learning_rate = 1e3;
    let calibrated = shifted().with_actual(shifted().model().clone()).unwrap();
    let outcome = train(recipe, Simulated::new(calibrated).with_validation(16));
    let (best, last) = (outcome.score, outcome.progress.score.unwrap());
    assert!(last.with_flock > 1.5 * last.plain, "{last:?}");
    assert!(
        (best.with_flock / best.plain - 1.0).abs() < 0.05 && !best.helps(),
        "{best:?}"
    );
}
