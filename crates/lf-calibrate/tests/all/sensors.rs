//! Every other built-in kind of sensor.

use lf_io::{ScenarioFile, Site, SiteRun, Truth};

use crate::simulated::*;

#[test]
fn bearings_may_face_any_way() {
    let facing = [179.0, -90.0, 3.0, 45.0, -150.0, 0.0];
    let sensor =
        format!("model = 'bearing'\n{ANCHORS}\ndegrees = true\nclockwise = true\nnoise_std = 2");
    let file = hall(&sensor, &format!("[actual.sensor]\nfacing = {facing:?}"));
    let world = file.build();
    let found = calibrate(&file, &logs(&world));
    assert_found(&found, "facing", 0.0, &facing, 0.5);
    assert!(fresh_error(found.scenario(), &world) < 0.3);
}

#[test]
fn facings_are_found_without_truth() {
    let facing = [0.2, -0.1, 0.05, 0.0, -0.25, 0.1];
    let sensor = format!("model = 'bearing'\n{ANCHORS}\nnoise_std = 0.03");
    let file = hall(&sensor, &format!("[actual.sensor]\nfacing = {facing:?}"));
    let found = calibrate(&file, &without_truth(logs(&file.build())));
    assert_found(&found, "facing", 0.0, &facing, 0.015);
}

#[test]
fn time_differences_give_offsets_and_the_place_of_their_reference() {
    let offsets = [0.0, 0.5, -0.4, 0.3, 0.0, 0.8];
    let moved = ANCHORS.replace("[0, 0, 2]", "[1, -0.5, 2]");
    let sensor = format!("model = 'tdoa'\n{ANCHORS}\nnoise_std = 0.05");
    let file = hall(
        &sensor,
        &format!("[actual.sensor]\noffset = {offsets:?}\n{moved}"),
    );
    let world = file.build();
    let found = calibrate(&file, &logs(&world));
    assert_found(&found, "offset", 0.0, &offsets, 0.1);
    assert!(worst_place(found.scenario(), &world) < 0.1);
    let blind = calibrate(&file, &without_truth(logs(&world)));
    assert!(fresh_error(blind.scenario(), &world) < fresh_error(&world, &world));
}

#[test]
fn path_loss_gives_each_power_and_exponent() {
    let (powers, exponents) = (
        [-52.0, -60.0, -57.0, -65.0, -55.0, -61.0],
        [2.0, 2.8, 1.6, 2.2, 3.0, 2.0],
    );
    let sensor =
        format!("model = 'path-loss'\n{ANCHORS}\npower_at_1m = -59\nexponent = 2\nnoise_std = 1");
    let file = hall(
        &sensor,
        &format!("[actual.sensor]\npower_at_1m = {powers:?}\nexponent = {exponents:?}"),
    );
    let found = calibrate(&file, &logs(&file.build()));
    assert_found(&found, "power_at_1m", -59.0, &powers, 1.0);
    assert_found(&found, "exponent", 2.0, &exponents, 0.1);
}

#[test]
fn kinds_may_be_mixed() {
    let file = ScenarioFile::parse(&format!(
        "[motion]\nmodel = 'constant-velocity'\nsigma = 0.4\n[simulation]\nrate = 2\n\
         [[sensor]]\nmodel = 'position'\nnoise_std = 0.2\n[[sensor]]\nmodel = 'range'\n{ANCHORS}\nnoise_std = 0.1\n\
         [[actual.sensor]]\noffset = [2, -1]\n[[actual.sensor]]\noffset = 0.5"
    ))
    .unwrap();
    let site = logs(&file.build());
    for site in [without_truth(site.clone()), site] {
        let offsets = [2.0, -1.0, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5];
        assert_found(&calibrate(&file, &site), "offset", 0.0, &offsets, 0.05);
    }
}

#[test]
fn a_radar_with_several_targets_gives_its_gain_and_places() {
    let file = ScenarioFile::parse(
        "[motion]\nmodel = 'constant-velocity'\ndt = 1\nsigma = 0.1\n[sensor]\nmodel = 'radar'\nsnr = 20\n\
         saturation_distance = 5\nnoise_std = 1\ngrid = { spacing = 10, shape = [4, 4] }\n\
         [actual.sensor]\nsnr = 15\noffset = 2\njitter = { std = 1, seed = 3 }",
    )
    .unwrap();
    let world = file.build();
    let found = calibrate(&file, &scenes(&world, 8, 3, 50));
    assert_found(&found, "scale", 1.0, &[0.75], 0.02);
    assert_found(&found, "offset", 0.0, &[2.0], 0.1);
    assert!(worst_place(found.scenario(), &world) < 0.4);
}

#[test]
fn a_linear_sensor_may_see_more_than_the_truth_gives() {
    let file = ScenarioFile::parse(
        "[motion]\nmodel = 'linear'\nmatrix = [[0.9, 0.2], [0, 0.8]]\nnoise_std = 0.3\npositions = [0]\n\
         [sensor]\nmodel = 'linear'\nmatrix = [[1, 0], [1, 1], [0, 1]]\ncovariance = [[0.04, 0.01, 0], [0.01, 0.04, 0], [0, 0, 0.04]]\n\
         [actual.sensor]\noffset = [1, -2, 0.5]",
    )
    .unwrap();
    let found = calibrate(&file, &scenes(&file.build(), 8, 1, 100));
    assert_found(&found, "offset", 0.0, &[1.0, -2.0, 0.5], 0.2);
}

#[test]
fn a_truth_without_heights_still_calibrates_in_space() {
    let file = ScenarioFile::parse(
        "[motion]\nmodel = 'constant-velocity'\naxes = 3\nsigma = 0.4\n[simulation]\nrate = 2\n[sensor]\nmodel = 'range'\n\
         positions = [[0, 0, 0], [10, 0, 8], [10, 10, 0], [0, 10, 8], [5, 0, 0], [5, 10, 8]]\nnoise_std = 0.1\n\
         [actual.sensor]\noffset = [1, 0.5, 0, 1, 0.7, 0.2]",
    )
    .unwrap();
    let flatten = |run: SiteRun| {
        let truth = Truth::new(
            2,
            run.truth()
                .unwrap()
                .samples()
                .map(|(time, at)| (time, at[..2].to_vec())),
        );
        run.with_truth(truth)
    };
    let whole = logs(&file.build());
    for site in [
        Site::new(whole.runs.iter().cloned().map(flatten).collect()),
        whole,
    ] {
        assert_found(
            &calibrate(&file, &site),
            "offset",
            0.0,
            &[1.0, 0.5, 0.0, 1.0, 0.7, 0.2],
            0.08,
        );
    }
}
