//! Progress, repeatability, the page, and input that is short or spoilt.

use std::ops::ControlFlow;

use lf_calibrate::{Calibrator, Error};
use lf_io::{Site, SiteRun, Truth};
use lf_models::Reading;
use lf_models::rand::RngExt;

use crate::simulated::*;

#[test]
fn progress_rises_to_one_and_can_cancel() {
    let file = ranging("offset = 1");
    let (calibrator, site) = (Calibrator::new(&file).unwrap(), logs(&file.build()));
    let mut shares = Vec::new();
    let watched = calibrator.fit_with(&site, |progress| {
        shares.push(progress.done);
        ControlFlow::Continue(())
    });
    assert!(watched.is_ok() && shares.is_sorted() && shares.len() > 10);
    assert_eq!(shares.last(), Some(&1.0));
    let stop = |progress: lf_calibrate::Progress| match progress.done > 0.4 {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    assert!(matches!(
        calibrator.fit_with(&site, stop),
        Err(Error::Cancelled)
    ));
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let file = ranging("offset = [1, 0, 2, 0, 1, 0]");
    let site = logs(&file.build());
    for site in [without_truth(site.clone()), site] {
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| calibrate(&file, &site).file().unwrap().to_toml())
        });
        assert_eq!(one, three);
    }
}

#[test]
fn a_calibrated_scenario_can_be_calibrated_again() {
    let file = ranging("offset = 1\nscale = 1.1");
    let world = file.build();
    let once = calibrate(&file, &logs(&world));
    let drifted = ranging("offset = 1.5\nscale = 1.05").build();
    let twice = calibrate(once.file().unwrap(), &logs(&drifted));
    assert_found(&twice, "offset", 0.0, &[1.5], 0.03);
    assert_found(&twice, "scale", 1.0, &[1.05], 0.003);
}

#[test]
fn the_page_is_well_formed_and_names_stay_text() {
    let names = "names = ['<script>', 'a&b', 'c', 'd', 'e', 'f']";
    let file = hall(
        &format!("model = 'range'\n{ANCHORS}\n{names}\nnoise_std = 0.1"),
        "[actual.sensor]\noffset = 1",
    );
    let page = calibrate(&file, &logs(&file.build())).to_html().unwrap();
    let page = roxmltree::Document::parse(page.trim_start_matches("<!DOCTYPE html>")).unwrap();
    let count = |tag| {
        page.descendants()
            .filter(|node| node.tag_name().name() == tag)
            .count()
    };
    assert!(count("script") == 0 && count("table") >= 2);
    assert!(count("svg") >= 2);
    assert!(
        page.descendants()
            .any(|node| node.text() == Some("<script>"))
    );
}

#[test]
fn too_little_data_and_a_truth_on_another_clock_are_refused() {
    let file = ranging("");
    let refusal = |run: SiteRun| {
        Calibrator::new(&file)
            .unwrap()
            .fit(&Site::new(vec![run]))
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(log(&file.build(), 10, 0)).contains("at least 24 frames"));
    let late = Truth::new(2, [(1e6, vec![0.0; 2]), (1e6 + 1.0, vec![1.0; 2])]);
    assert!(
        refusal(log(&file.build(), 99, 0).with_truth(late))
            .contains("run 0: the truth covers only 0")
    );
    let mut foreign = SiteRun::timed("foreign");
    foreign.push(0.0, &[Reading::new(6, 1.0)]);
    assert!(refusal(foreign).contains("only 6 sensors"));
}

/// `run` with gaps, wild readings, one sensor silent and one stuck.
fn spoilt(run: &SiteRun, seed: u64) -> SiteRun {
    let (mut random, mut spoilt) = (lf_models::random(seed), SiteRun::timed("spoilt"));
    for (index, (time, frame)) in run.times().iter().zip(run.frames()).enumerate() {
        let mut readings = frame[..5].to_vec();
        readings[4].value = 127.0;
        if random.random_bool(0.1) {
            readings[random.random_range(0..4)].value =
                [-200.0, 1e300, f64::INFINITY, 0.0][index % 4];
        }
        if index % 200 < 170 {
            spoilt.push(*time, &readings);
        }
    }
    spoilt.with_truth(run.truth().unwrap().clone())
}

#[test]
fn spoilt_logs_still_give_the_sound_sensors_offsets() {
    let file = ranging("offset = 1");
    for seed in 0..2 {
        let site = Site::new(vec![spoilt(&log(&file.build(), 500, seed), seed)]);
        for site in [without_truth(site.clone()), site] {
            let found = calibrate(&file, &site);
            for sensor in &found.sensors()[..4] {
                assert!((sensor.change("offset").unwrap().after - 1.0).abs() < 0.15);
            }
            assert!(
                found
                    .notes()
                    .iter()
                    .any(|note| note.contains("No readings could be used from 5"))
            );
            assert!(!found.to_html().unwrap().contains("NaN"));
        }
    }
}

#[test]
fn a_short_log_of_a_target_that_stands_still_does_no_harm() {
    let file = ranging("");
    let (world, mut run) = (file.build(), SiteRun::timed("still"));
    let exact = |channel| {
        Reading::new(
            channel,
            world
                .model()
                .expected(&Reading::new(channel, 0.0), &[5.0, 0.0, 5.0, 0.0]),
        )
    };
    (0..30).for_each(|second| run.push(second.into(), &Vec::from_iter((0..6).map(exact))));
    let truth = Truth::new(2, (0..30).map(|second| (second.into(), vec![5.0; 2])));
    for run in [run.clone(), run.with_truth(truth)] {
        let found = calibrate(&file, &Site::new(vec![run]));
        assert!(found.to_html().is_ok());
        assert!(fresh_error(found.scenario(), &world) < 2.0 * fresh_error(&world, &world));
    }
}
