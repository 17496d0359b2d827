//! The built-in presets.

use lf_infer::{Body, Fade, Shipped};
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

#[test]
fn shipped_weights_fade_as_their_presets_say() {
    for shipped in Shipped::all() {
        let preset = Preset::named(shipped.name()).unwrap();
        assert_eq!(shipped.weights().unwrap().architecture().fade, preset.fade);
    }
}

#[test]
fn a_fade_goes_into_the_weights_but_not_into_their_training() {
    let folder = Folder::new();
    // With 16 particles this fade leaves nothing of the correction.
    folder.run("--updates 20 --set fade.particles=[2,4] --out faded");
    folder.run("--updates 20 --out whole");
    let (faded, whole) = (folder.weights("faded"), folder.weights("whole"));
    assert_eq!(faded.architecture().fade.particles, Some([2.0, 4.0]));
    assert_eq!(faded.values(), whole.values());
    assert_eq!(faded.provenance().validation, whole.provenance().validation);

    folder.run("--updates 1 --from faded --out tuned");
    assert_eq!(folder.weights("tuned").architecture().fade, Fade::default());
    let refused = folder.command("--set fade.signal=[2,1] --out w").output();
    assert!(String::from_utf8_lossy(&refused.unwrap().stderr).contains("0 < low < high"));
}
