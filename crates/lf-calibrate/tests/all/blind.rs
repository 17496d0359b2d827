//! Calibration without truth.

use lf_io::ScenarioFile;

use crate::simulated::*;

#[test]
fn offsets_and_a_common_scale_are_recovered() {
    let offsets = [2.9, 2.5, 1.7, 2.1, 2.2, 2.7];
    let file = ranging(&format!("offset = {offsets:?}\nscale = 1.05"));
    let world = file.build();
    let found = calibrate(&file, &without_truth(logs(&world)));
    assert!(!found.has_truth() && found.after().coverage.is_none());
    assert_found(&found, "offset", 0.0, &offsets, 0.1);
    assert_found(&found, "scale", 1.0, &[1.05], 0.01);
    assert_found(&found, "noise_std", 0.1, &[0.1], 0.02);
    assert!(fresh_error(found.scenario(), &world) < 0.13);
}

#[test]
fn a_misplaced_anchor_is_found() {
    let file = ranging(&ANCHORS.replace("[10, 12, 2]", "[11.5, 12, 2]"));
    let world = file.build();
    let found = calibrate(&file, &without_truth(logs(&world)));
    // A shift or turn of all the anchors cannot be seen, so only their distances count.
    let spacings = |places: Vec<[f64; 2]>| {
        let pairs = places
            .iter()
            .flat_map(|a| places.iter().map(move |b| (a, b)));
        Vec::from_iter(pairs.map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])))
    };
    let real = spacings(world.actual().sensor().locations());
    let fitted = spacings(found.scenario().model().sensor().locations());
    assert!(
        real.iter()
            .zip(&fitted)
            .all(|(real, fitted)| (real - fitted).abs() < 0.1)
    );
}

#[test]
fn misplaced_radar_sensors_are_found_from_frames_and_starts() {
    let file = ScenarioFile::parse(
        "[motion]\nmodel = 'constant-velocity'\ndt = 1\nsigma = 0.1\n[sensor]\nmodel = 'radar'\nsnr = 20\n\
         saturation_distance = 5\nnoise_std = 1\ngrid = { spacing = 10, shape = [4, 4] }\n\
         [actual.sensor]\njitter = { std = 1, seed = 3 }",
    )
    .unwrap();
    let world = file.build();
    for (runs, targets) in [(24, 1), (12, 2)] {
        let found = calibrate(&file, &without_truth(scenes(&world, runs, targets, 50)));
        assert!(worst_place(found.scenario(), &world) < 0.35 * worst_place(&world, &world));
    }
}

#[test]
fn an_offset_that_close_anchors_hide_is_left_alone_and_named() {
    let sensor =
        "model = 'range'\npositions = [[-9, 5], [-9, 7], [-11, 7], [-11, 5]]\nnoise_std = 0.05";
    let file = hall(
        sensor,
        "[actual.sensor]\nnoise_std = 0.02\nnoise_memory = 3",
    );
    let world = file.build();
    let found = calibrate(&file, &without_truth(logs(&world)));
    assert_found(&found, "offset", 0.0, &[0.0], 0.05);
    assert!(
        found
            .notes()
            .iter()
            .any(|note| note.contains("cannot pin down") && note.contains("offset"))
    );
    assert!(fresh_error(found.scenario(), &world) < 1.1 * fresh_error(&world, &world));
}

#[test]
fn the_offset_of_a_lone_fix_cannot_be_seen() {
    let file = hall(
        "model = 'position'\nnoise_std = 0.1",
        "[actual.sensor]\noffset = [3, -2]\nnoise_std = 0.5",
    );
    let found = calibrate(&file, &without_truth(logs(&file.build())));
    assert_found(&found, "offset", 0.0, &[0.0], 1e-9);
    assert_found(&found, "noise_std", 0.1, &[0.5], 0.07);
    assert!(
        found
            .notes()
            .iter()
            .any(|note| note.contains("cannot pin down"))
    );
}
