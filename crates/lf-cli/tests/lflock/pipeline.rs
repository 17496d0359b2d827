//! From simulation to a score.

use crate::{Folder, LINEAR, TRACK};

#[test]
fn files_in_either_format_score_as_eval_does() {
    let scenes = "--scenario radar --seed 5 --targets 2 --runs 3 --steps 15";
    let folder = Folder::new();
    let eval = folder.json(&format!("eval {scenes} --particles 40"));
    assert!(eval["ospa"].as_f64().unwrap() < 1.5);
    for kind in ["csv", "npy"] {
        folder.ok(&format!("simulate {scenes} --format {kind} --out {kind}"));
        folder.ok(&format!(
            "track {kind}/frames.{kind} --scenario radar --seed 5 --particles 40 \
             --init {kind}/init.{kind} --out estimates.{kind}"
        ));
        let score = folder.json(&format!("score estimates.{kind} {kind}/truth.{kind}"));
        assert_eq!((&score["steps"], &score["runs"]), (&45.into(), &3.into()));
        for key in ["ospa", "gospa", "mse"] {
            let difference = score[key].as_f64().unwrap() - eval[key].as_f64().unwrap();
            assert!(difference.abs() < 1e-12, "{kind} {key}: {difference}");
        }
    }
}

#[test]
fn a_scenario_with_a_prior_needs_no_init() {
    let folder = Folder::new();
    let common = "--scenario x1 --snr -3";
    folder.ok(&format!("simulate {common} --runs 2 --out run"));
    assert!(!folder.path("run/init.csv").exists());
    folder.ok(&format!(
        "track run/frames.csv {common} --filter kalman --out e.csv"
    ));
    let score = folder.number("score e.csv run/truth.csv --cutoff none", "ospa");
    let eval = folder.number(&format!("eval {common} --runs 2 --filter kalman"), "ospa");
    assert!((score - eval).abs() < 1e-9);
}

#[test]
fn the_seed_changes_results_and_the_threads_do_not() {
    let folder = Folder::new();
    let eval = |flags: &str| {
        let scenes = "--scenario radar --targets 2 --runs 5 --steps 10";
        let mut result = folder.json(&format!("eval {scenes} {flags}"));
        assert!(result["step_us"].take().as_f64().unwrap() > 0.0);
        result
    };
    let one = eval("--threads 1");
    assert_eq!(eval("--threads 3"), one);
    assert_ne!(eval("--seed 1")["ospa"], one["ospa"]);
}

#[test]
fn supplied_paths_set_the_truth_and_its_length() {
    let folder = Folder::simulated("--runs 2 --steps 8 --format npy");
    let scenes = "--scenario radar --paths run/truth.npy";
    folder.ok(&format!("simulate {scenes} --targets 2 --out again"));
    assert_eq!(folder.read("again/truth.csv").lines().count(), 1 + 7 * 2);
    assert_eq!(folder.json(&format!("eval {scenes} --runs 3"))["steps"], 7);
    folder.refuses(1, &format!("eval {scenes} --steps 8"), "have 7 steps");
    folder.refuses(1, &format!("eval {scenes} --targets 3"), "there are 2");
    folder.refuses(
        1,
        &format!("simulate {scenes} --format npy --out run"),
        "also the input",
    );
}

#[test]
fn results_are_csv_unless_json_is_asked_for() {
    let folder = Folder::new();
    folder.write("estimates.csv", "step,target,x,y\n1,0,3,4\n2,0,0,0\n");
    folder.write("truth.csv", "step,target,x,y\n1,0,0,0\n2,0,0,0\n2,1,50,0\n");
    let score = folder.ok("score estimates.csv truth.csv --cutoff 8 --order 1");
    assert_eq!(score.out, "ospa,gospa,mse,steps,runs\n4.5,4.5,,2,1\n");

    let eval = folder.ok("eval --scenario radar --runs 2 --steps 3 --filter ekf");
    let (header, row) = eval.out.split_once('\n').unwrap();
    assert!(header.contains(",ospa,ospa_stderr,ospa_last,") && header.contains(",step_us,"));
    assert!(row.starts_with("radar,20.0,ekf,none,,1,3,2,0,"));
    assert_eq!(header.split(',').count(), row.split(',').count());
}

#[test]
fn runs_keep_their_labels_and_may_differ_in_size() {
    let folder = Folder::new();
    folder.write("line.toml", LINEAR);
    folder.write("frames.csv", "run,step,a,b\n4,1,0,0\n4,2,0,0\n9,1,3,3\n");
    let init = "run,target,x,vx,y,vy\n4,7,0,0,0,0\n9,2,1,0,1,0\n9,5,2,0,2,0\n";
    folder.write("init.csv", init);
    let track = "track frames.csv --scenario line.toml --init init.csv";
    let printed = folder.ok(track);
    let labels = Vec::from_iter(printed.out.lines().skip(1).map(|row| &row[..5]));
    assert_eq!(labels, ["4,1,7", "4,2,7", "9,1,2", "9,1,5"]);
    assert_eq!(printed.err.matches("without a flock").count(), 1);
    assert_eq!(folder.ok(&format!("{track} -q")).err, "");

    folder.write("frames.csv", "step,a,b\n1,0,0\n");
    folder.ends_with(1, track);
}

#[test]
fn track_draws_a_plot() {
    let folder = Folder::simulated("--targets 2 --runs 2 --steps 5");
    folder.ok(&format!("{TRACK} --filter trapp --plot tracks.svg"));
    let svg = folder.read("tracks.svg");
    assert!(svg.starts_with("<svg") && svg.contains("trapp") && svg.contains("Sensors"));
}

#[test]
fn simulate_warns_of_files_left_by_another_simulation() {
    let folder = Folder::simulated("--steps 2");
    let err = folder.ok("simulate --scenario x1 --out run").err;
    assert!(err.contains("init.csv is not from this simulation"));
}

#[test]
fn every_help_has_an_example() {
    for command in ["", "demo", "simulate", "track", "score", "eval", "inspect"] {
        let help = Folder::new().ok(&format!("{command} --help")).out;
        assert!(help.contains(&format!("Examples:\n  lflock {command}")));
    }
}
