//! `lflock-train` on a site's logs, and its choice between routes and a network.

use std::fmt::Write;
use std::fs;
use std::process::{Command, Output};

use lf_infer::Body;
use lf_io::ScenarioFile;
use rand::RngExt;

use crate::support::*;

/// Writes `bend.toml`, and a log in which `tags` each drive round one bend under a camera.
fn record(tags: usize) -> Folder {
    let (folder, mut random) = (Folder::new(), lf_models::random(0));
    let (mut log, mut truth) = (
        String::from("time,tag,x,y\n"),
        String::from("time,tag,x,y\n"),
    );
    for time in (0..80).map(|frame| f64::from(frame) / 4.0) {
        let [east, north] = [8.0 * (time / 5.0).cos(), 8.0 * (time / 5.0).sin()];
        for tag in 0..tags {
            let [x, y] = [east, north].map(|actual| actual + random.random_range(-0.5..0.5));
            writeln!(log, "{time},cart{tag},{x},{y}").unwrap();
            writeln!(truth, "{time},cart{tag},{east},{north}").unwrap();
        }
    }
    let scenario = "motion = { model = 'constant-velocity', sigma = 0.5 }
        sensor = { model = 'position', noise_std = 0.3 }";
    fs::create_dir(folder.path("logs")).unwrap();
    for (name, text) in [
        ("logs/day.log.csv", &*log),
        ("logs/day.truth.csv", &truth),
        ("bend.toml", scenario),
    ] {
        fs::write(folder.path(name), text).unwrap();
    }
    folder
}

fn run(folder: &Folder, options: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lflock-train"));
    command.args(options.split_whitespace());
    command.current_dir(folder.path("")).output().unwrap()
}

const LOGS: &str = "--scenario bend.toml --data logs";

#[test]
fn logs_with_several_tags_and_no_starts_give_routes() {
    let folder = record(4);
    let (table, log) = succeeded(run(
        &folder,
        &format!("{LOGS} --supervised --minutes 3 --updates 9 --out w"),
    ));
    let row = Vec::from_iter(table.lines().last().unwrap().split(','));
    let [with_flock, plain] = [1, 2].map(|column| row[column].parse::<f64>().unwrap());
    assert!(with_flock < 0.7 * plain && row[4] == "4", "{table}");
    assert!(log.contains("ignore --updates"), "{log}");
    let scenario = ScenarioFile::load(folder.path("bend.toml")).unwrap();
    assert_eq!(
        folder.weights("w").provenance().fingerprint,
        scenario.fingerprint()
    );

    let tuned = run(&folder, "--scenario shifted.toml --from w --out tuned");
    assert!(String::from_utf8_lossy(&tuned.stderr).contains("cannot be fine-tuned"));
}

#[test]
fn one_pass_gives_weights_that_change_nothing_and_says_so() {
    let folder = record(1);
    let (_, log) = succeeded(run(&folder, &format!("{LOGS} --supervised --out w")));
    assert!(
        log.contains("does not help") && log.contains("change nothing"),
        "{log}"
    );
    assert!(matches!(
        folder.weights("w").architecture().body,
        Body::Routes { filtered: 0, .. }
    ));
}

#[test]
fn what_logs_cannot_train_is_refused() {
    let folder = record(1);
    for (options, cause) in [
        (format!("{LOGS} --out w"), "add --supervised"),
        (
            format!("{LOGS} --supervised --net compact --out w"),
            "a network needs frames",
        ),
        (
            format!("{LOGS} --supervised --out logs/day.log.csv"),
            "input",
        ),
        (
            "--scenario radar --net routes --out w".into(),
            "needs --data",
        ),
    ] {
        let output = run(&folder, &options);
        assert_eq!(output.status.code(), Some(1));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
        assert!(!folder.path("w").exists());
    }
}
