//! Resuming, and the checkpoint's format.

use std::fs;
use std::path::Path;

use approx::assert_relative_eq;
use lf_train::{CHECKPOINT_VERSION, Data, Recipe, Trainer};

use crate::support::*;

/// A run of `recipe-v1.toml` with seed 7, after 90 of its 100 updates.
const VERSION_1: &[u8] = include_bytes!("fixtures/checkpoint-v1.safetensors");

fn pinned_recipe() -> Recipe {
    toml::from_str(include_str!("fixtures/recipe-v1.toml")).unwrap()
}

fn trainer(recipe: Recipe, checkpoint: &Path) -> Trainer {
    Trainer::new(recipe, Data::simulated(simulated()))
        .with_seed(7)
        .with_checkpoint(checkpoint)
}

#[test]
fn a_run_resumed_between_batches_equals_the_uninterrupted_one() {
    let folder = Folder::new();
    let (path, copy) = (folder.path("whole"), folder.path("copy"));
    let (from, to) = (path.clone(), copy.clone());
    let keep_a_copy = move |progress: &lf_train::Progress| {
        if progress.updates == 40 {
            fs::copy(&from, &to).unwrap();
        }
    };
    let whole = trainer(tiny(80), &path)
        .with_observer(keep_a_copy)
        .run()
        .unwrap();
    let (resumed, batches) = watched(trainer(tiny(80), &copy));

    assert_eq!(
        Vec::from_iter(batches.iter().map(|batch| batch.updates)),
        [50, 60, 70, 80]
    );
    assert!(whole.score.helps());
    assert_eq!(resumed.weights.values(), whole.weights.values());
    assert_eq!(
        (resumed.score, resumed.progress.score),
        (whole.score, whole.progress.score)
    );
    assert!(!path.exists() && !copy.exists());
}

#[test]
fn a_version_1_checkpoint_resumes() {
    let folder = Folder::new();
    fs::write(folder.path("old"), VERSION_1).unwrap();
    let (outcome, batches) = watched(trainer(pinned_recipe(), &folder.path("old")));
    assert_eq!((batches.len(), outcome.progress.updates), (1, 100));
    // Rounding differs between processors, and resampling turns that into other particles.
    let last_biases = [-0.26027, -0.02414, 0.08387, -0.11317, 0.00346, 0.04860];
    for (found, expected) in outcome.weights.values().iter().rev().zip(last_biases) {
        assert_relative_eq!(*found, expected, epsilon = 5e-3);
    }
    assert_relative_eq!(outcome.score.with_flock, 0.695, max_relative = 0.1);
}

#[test]
fn an_unusable_checkpoint_is_explained_and_left_alone() {
    let folder = Folder::new();
    let path = folder.path("checkpoint");
    let refuse = |bytes: &[u8], trainer: Trainer, cause: &str| {
        fs::write(&path, bytes).unwrap();
        assert_refused(trainer.run(), cause);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    };
    let same_run = || trainer(pinned_recipe(), &path);

    let (mut newer, key) = (VERSION_1.to_vec(), br#""version":""#);
    let digit = newer
        .windows(key.len())
        .position(|part| part == key)
        .unwrap()
        + key.len();
    newer[digit] = b'1' + CHECKPOINT_VERSION as u8;
    refuse(&newer, same_run(), "upgrade");
    refuse(&VERSION_1[..VERSION_1.len() - 4], same_run(), "damaged");
    refuse(b"", same_run(), "damaged");

    refuse(VERSION_1, same_run().with_seed(8), "another seed");
    refuse(VERSION_1, trainer(tiny(5), &path), "another recipe");
    let other_data = Data::simulated(simulated().with_targets(vec![2]));
    let other_run = Trainer::new(pinned_recipe(), other_data).with_seed(7);
    refuse(
        VERSION_1,
        other_run.with_checkpoint(&path),
        "another scenario",
    );
}
