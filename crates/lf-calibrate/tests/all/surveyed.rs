//! Ranges with truth.

use lf_io::{Site, SiteRun, Truth};

use crate::simulated::*;

const OFFSETS: [f64; 6] = [0.9, 0.5, -0.3, 0.1, 0.2, 0.7];

#[test]
fn offsets_scales_positions_and_noise_are_recovered() {
    let file = ranging(&format!(
        "offset = {OFFSETS:?}\nscale = [1.05, 1, 0.95, 1.1, 1, 1]\nnoise_std = [0.05, 0.05, 0.05, 0.05, 0.05, 0.2]\n{}",
        ANCHORS.replace("[10, 12, 2]", "[11.5, 12.5, 2]")
    ));
    let world = file.build();
    let found = calibrate(&file, &logs(&world));
    assert_found(&found, "offset", 0.0, &OFFSETS, 0.2);
    assert_found(
        &found,
        "scale",
        1.0,
        &[1.05, 1.0, 0.95, 1.1, 1.0, 1.0],
        0.01,
    );
    assert_found(
        &found,
        "noise_std",
        0.1,
        &[0.05, 0.05, 0.05, 0.05, 0.05, 0.2],
        0.02,
    );
    assert!(worst_place(found.scenario(), &world) < 0.15);
    for (sensor, real) in found.sensors().iter().zip(OFFSETS) {
        let offset = sensor.change("offset").unwrap();
        assert!(
            (offset.after - real).abs() < 3.5 * offset.error.unwrap(),
            "{offset:?}"
        );
        assert_eq!(sensor.map, None);
    }
    assert!(found.after().error < 0.1 * found.before().error);
    assert!(fresh_error(found.scenario(), &world) < 0.08);
}

#[test]
fn a_lag_is_recovered() {
    for lag in [0.4, -1.5] {
        let file = ranging(&format!("[actual.report]\nlag = {lag}"));
        let found = calibrate(&file, &logs(&file.build()));
        assert!((found.scenario().reporting().lag - lag).abs() < 0.02);
    }
}

#[test]
fn sigma_and_tails_are_recovered() {
    let file = ranging("noise_dof = 3\nnoise_std = 0.5\n[actual.motion]\nsigma = 0.08");
    let found = calibrate(&file, &logs(&file.build()));
    let model = found.scenario().model();
    let sigma = model.motion().constant_velocity().unwrap().sigma();
    assert!((0.05..0.2).contains(&sigma), "{sigma}");
    assert!((0..6).all(|channel| {
        model
            .sensor()
            .noise()
            .dof_of(channel)
            .is_some_and(|dof| dof <= 4.0)
    }));
}

#[test]
fn a_right_model_is_left_as_it_is() {
    let file = ranging("");
    let world = file.build();
    for first in [0, 10, 20] {
        let site = Site::new(
            (first..first + 4)
                .map(|seed| log(&world, 100, seed))
                .collect(),
        );
        for site in [without_truth(site.clone()), site] {
            let found = calibrate(&file, &site);
            let mut changes = found.sensors().iter().flat_map(|sensor| &sensor.changes);
            assert!(changes.all(|change| change.key == "noise_std"));
            assert!(fresh_error(found.scenario(), &world) < 1.02 * fresh_error(&world, &world));
        }
    }
}

#[test]
fn a_map_finds_a_wall_and_fades_away_from_the_runs() {
    let bump = "0, 0, 0, 0, 0, 0, 1.5, 0, -1, 0, 0, 0, 0, 0, 0,";
    let values = format!("{bump}{}", "0,".repeat(5 * 15));
    let file = ranging(&format!(
        "map = {{ area = [[0, 20], [0, 12]], shape = [5, 3], values = [{values}] }}"
    ));
    let world = file.build();
    let site = Site::new((0..8).map(|seed| log(&world, 150, seed)).collect());
    let found = calibrate(&file, &site);
    let reading = lf_models::Reading::new(0, 0.0);
    let fresh = log(&world, 400, 50);
    let misfit = |scenario: &lf_models::Scenario| -> f64 {
        let states = fresh
            .truth()
            .unwrap()
            .samples()
            .map(|(_, at)| [at[0], 0.0, at[1], 0.0]);
        let miss = |state: [f64; 4]| {
            scenario.model().expected(&reading, &state) - world.actual().expected(&reading, &state)
        };
        states.map(|state| miss(state).abs()).sum()
    };
    assert!(misfit(found.scenario()) < 0.35 * misfit(&world));
    let text = found.file().unwrap().to_toml();
    let mut plain: toml::Table = text.parse().unwrap();
    plain["sensor"]
        .as_table_mut()
        .unwrap()
        .remove("map")
        .unwrap();
    let plain = lf_io::ScenarioFile::parse(&plain.to_string())
        .unwrap()
        .build();
    let far = [40.0, 0.0, 6.0, 0.0];
    assert_eq!(
        found.scenario().model().expected(&reading, &far),
        plain.model().expected(&reading, &far)
    );
}

#[test]
fn deviations_become_honest_although_errors_last() {
    let file = ranging("noise_std = 0.5\nnoise_memory = 4");
    let world = file.build();
    let site = Site::new((0..6).map(|seed| log(&world, 200, seed)).collect());
    let found = calibrate(&file, &site);
    assert!(found.before().coverage.unwrap() < 0.5);
    let (run, scenario) = (log(&world, 2_000, 77), found.scenario());
    let tracker =
        lf_eval::Tracker::new(lf_filters::Method::Joint, scenario.model()).with_recovery(true);
    let tracked = lf_eval::track_run(&tracker, scenario, &run, 0, true).unwrap();
    for beliefs in [&tracked.filtered, &tracked.smoothed] {
        let pairs = beliefs.iter().zip(run.truth().unwrap().samples());
        let covered = pairs.filter(|(belief, (_, truth))| {
            (belief.mean(0)[0] - truth[0]).abs() < 1.96 * belief.covariance(0)[0].sqrt()
        });
        let share = covered.count() as f64 / 2_000.0;
        assert!((0.88..0.99).contains(&share), "{share}");
    }
}

#[test]
fn the_result_simulates_a_site_like_the_real_one() {
    let file = ranging("offset = 1.0\nnoise_std = 0.3\nnoise_memory = 2");
    let found = calibrate(&file, &logs(&file.build()));
    let like = found.scenario();
    assert!((like.schedule().rate - 2.0).abs() < 0.05 && !like.schedule().take_turns);
    assert!((like.schedule().duration - 75.0).abs() < 1.0);
    assert!((1.0..4.0).contains(&like.groups()[0].noise_memory));
    let sigma = like.actual().motion().constant_velocity().unwrap().sigma();
    assert!((0.3..0.55).contains(&sigma), "{sigma}");
    // The scenario that was given is as wrong on the likeness as on the site.
    let [real, alike] = [&file.build(), like].map(|world| fresh_error(&file.build(), world));
    assert!(
        (0.7..1.4).contains(&(alike / real)),
        "{alike} against {real}"
    );
}

#[test]
fn runs_without_truth_add_what_the_others_miss() {
    let file = ranging(&format!("offset = {OFFSETS:?}"));
    let world = file.build();
    let mut site = without_truth(logs(&world));
    site.runs.push(log(&world, 30, 9));
    let found = calibrate(&file, &site);
    assert!(found.has_truth());
    assert!(
        found
            .notes()
            .iter()
            .any(|note| note.contains("runs without truth"))
    );
    assert_found(&found, "offset", 0.0, &OFFSETS, 0.05);
}

#[test]
fn a_site_far_from_the_origin_is_calibrated_alike() {
    let far =
        "positions = [[5e5, 5e6, 2], [500020, 5e6, 2], [500020, 5000012, 2], [5e5, 5000012, 2]]";
    let near = "positions = [[0, 0, 2], [20, 0, 2], [20, 12, 2], [0, 12, 2]]";
    let file = |positions| {
        let text = format!(
            "[motion]\nmodel = 'constant-velocity'\nsigma = 0.4\n[sensor]\nmodel = 'range'\n{positions}\nnoise_std = 0.1\n[actual.sensor]\noffset = [1, 0, 0.5, -1]"
        );
        lf_io::ScenarioFile::parse(&text).unwrap()
    };
    let moved = |run: &SiteRun| {
        let samples = run
            .truth()
            .unwrap()
            .samples()
            .map(|(time, at)| (time, vec![at[0] + 5e5, at[1] + 5e6]));
        run.clone().with_truth(Truth::new(2, samples))
    };
    let site = logs(&file(near).build());
    let here = calibrate(&file(near), &site);
    let there = calibrate(
        &file(far),
        &Site::new(site.runs.iter().map(moved).collect()),
    );
    let offsets = Vec::from_iter(
        here.sensors()
            .iter()
            .map(|own| own.change("offset").unwrap().after),
    );
    assert_found(&there, "offset", 0.0, &offsets, 1e-3);
    assert!((there.after().error / here.after().error - 1.0).abs() < 0.05);
}
