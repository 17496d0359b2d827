use std::cell::RefCell;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::rc::Rc;

use lf_filters::Method;
use lf_infer::{Body, Weights};
use lf_io::ScenarioFile;
use lf_models::{Scenario, Scene};
use lf_train::{Data, Episode, Error, Net, Outcome, Progress, Recipe, Simulated, Trainer};
use tempfile::TempDir;

/// Short runs under a small radar, whose sensors all stand 1.5 m from where the filter thinks.
const SHIFTED: &str = include_str!("fixtures/shifted.toml");
pub const STEPS: usize = 10;

pub fn shifted() -> Scenario {
    ScenarioFile::parse(SHIFTED).unwrap().build()
}

pub fn simulated() -> Simulated {
    Simulated::new(shifted()).with_validation(16)
}

/// A supervised recipe for a tiny compact network.
pub fn tiny(updates: u64) -> Recipe {
    let mut recipe = Recipe::new(Net::Compact, shifted().model(), true);
    recipe.body = Body::Compact { width: 8, depth: 1 };
    (recipe.filter, recipe.map, recipe.teacher_particles) = (Method::App, false, 100);
    (recipe.particles, recipe.validation_particles) = (vec![16, 24], 24);
    (recipe.batch, recipe.sub_batch, recipe.validations) = (6, 4, 4);
    (recipe.updates, recipe.learning_rate) = (Some(updates), 0.02);
    recipe
}

pub fn train(recipe: Recipe, simulated: Simulated) -> Outcome {
    Trainer::new(recipe, Data::simulated(simulated))
        .run()
        .unwrap()
}

/// The outcome, and the progress after each batch.
pub fn watched(trainer: Trainer) -> (Outcome, Vec<Progress>) {
    let seen = Rc::new(RefCell::new(Vec::new()));
    let log = seen.clone();
    let trainer = trainer.with_observer(move |progress| log.borrow_mut().push(progress.clone()));
    (trainer.run().unwrap(), seen.take())
}

/// `scene` as a run whose true states have passed through `edit`, which is given the step's index.
pub fn with_edited_truth(
    scenario: &Scenario,
    scene: &Scene,
    edit: impl Fn(usize, f64) -> f64,
) -> Episode {
    let mut truth = Vec::new();
    for step in 0..scene.frames().len() {
        truth.extend(scene.truth(step).iter().map(|value| edit(step, *value)));
    }
    unlabelled(scenario, scene).with_truth(truth).unwrap()
}

pub fn unlabelled(scenario: &Scenario, scene: &Scene) -> Episode {
    let frames = scene.frames().flatten().copied().collect();
    Episode::new(scenario.model(), scene.start().clone(), frames).unwrap()
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(message.contains(cause), "{message}");
}

/// A folder to run `lflock-train` in. It holds `shifted.toml`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        std::fs::write(folder.path("shifted.toml"), SHIFTED).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn weights(&self, name: &str) -> Weights {
        Weights::load(self.path(name)).unwrap()
    }

    /// The command for a tiny network, with more `options`, which are split at spaces.
    pub fn command(&self, options: &str) -> Command {
        const TINY: &str = "--scenario shifted.toml --filter app --particles 16 \
            --set validation_runs=16 --set recipe={batch=6,sub_batch=4,learning_rate=0.02} \
            --set recipe={body.compact={width=8,depth=1},map=false,teacher_particles=100}";
        let mut command = Command::new(env!("CARGO_BIN_EXE_lflock-train"));
        command
            .args(TINY.split_whitespace())
            .args(options.split_whitespace());
        command
            .current_dir(self.0.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// Runs a command that must succeed, and gives its standard output and its log.
    #[track_caller]
    pub fn run(&self, options: &str) -> (String, String) {
        succeeded(self.command(options).output().unwrap())
    }
}

#[track_caller]
pub fn succeeded(output: Output) -> (String, String) {
    assert!(output.status.success(), "{output:?}");
    let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    texts.into()
}
