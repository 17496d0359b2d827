//! The built-in presets.

use lf_infer::Body;
use lf_io::ScenarioFile;
use lf_train::{Grid, Outcome, Preset};

use crate::support::*;

/// One update of a preset's own network and loss, on as little data as will do.
fn one_update(name: &str) -> Outcome {
    let brief = "steps = 1
        validation_runs = 1
        [recipe]
        particles = [20]
        validation_particles = 20
        teacher_particles = 50
        batch = 1
        sub_batch = 1
        loss_steps = []
        updates = 1";
    let preset = Preset::named(name).unwrap().with(brief).unwrap();
    let scenario = ScenarioFile::load(&preset.scenario).unwrap();
    let text = scenario
        .to_toml()
        .replace("steps = 100", "steps = 1")
        .replace("steps = 12", "steps = 1");
    let simulated = preset
        .simulated(&ScenarioFile::parse(&text).unwrap())
        .unwrap();
    train(preset.recipe, simulated)
}

#[test]
fn every_preset_trains() {
    for name in Preset::names() {
        assert_eq!(one_update(name).progress.updates, 1, "{name}");
    }
}

#[test]
fn the_synthetic_network_has_the_papers_size() {
    assert_eq!(one_update("x1").weights.values().len(), 419_094);
}

#[test]
fn every_preset_reads_back_from_its_printed_form() {
    for name in Preset::names() {
        let preset = Preset::named(name).unwrap();
        let printed = toml::to_string(&preset).unwrap();
        assert_eq!(Preset::default().with(&printed).unwrap(), preset);
    }
}

#[test]
fn a_change_keeps_the_other_settings_and_replaces_a_choice() {
    let mut expected = Preset::named("y1").unwrap();
    expected.recipe.body = Body::Compact { width: 5, depth: 1 };
    expected.recipe.loss.grid = Grid::Random { points: 9 };
    let changes = "base = 'y1'
        recipe.body.compact = { width = 5, depth = 1 }
        recipe.loss.grid.random.points = 9";
    assert_eq!(Preset::default().with(changes).unwrap(), expected);
    assert_refused(Preset::default().with("recipe.bach = 1"), "bach");
    assert_refused(Preset::named("y4"), "compact-radar");
}
