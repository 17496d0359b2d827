//! `lflock calibrate`.

use std::fs;

use crate::Folder;

const CALIBRATE: &str = "calibrate train --scenario ranging";

fn with_logs() -> Folder {
    let folder = Folder::new();
    folder.ok("simulate --scenario ranging --steps 600 --seed 1 --out train");
    folder
}

#[test]
fn a_calibrated_site_tracks_better_from_any_folder() {
    let folder = with_logs();
    let printed = folder.ok(&format!("{CALIBRATE} --out site.toml --report site.html"));
    assert!(printed.out.contains("racks") && printed.out.contains("Held out"));
    assert!(printed.err.contains("fitting the sensors"));
    assert!(folder.read("site.html").contains("<svg"));
    fs::create_dir(folder.path("moved")).unwrap();
    fs::rename(folder.path("site.toml"), folder.path("moved/site.toml")).unwrap();
    let error = |scenario| {
        let line = format!("track train/run0.log.csv --scenario {scenario} --out estimates.csv");
        folder.ok(&line);
        folder.number(
            "score estimates.csv train/run0.truth.csv --after 5",
            "distance",
        )
    };
    assert!(error("moved/site.toml") < 0.3 * error("ranging"));
    folder.ok("simulate --scenario moved/site.toml --out again");
}

#[test]
fn no_truth_reads_no_truth() {
    let folder = with_logs();
    folder.write("train/run0.truth.csv", "nonsense");
    let printed = folder.ok(&format!("{CALIBRATE} --no-truth --out site.toml"));
    assert!(printed.out.contains("Without truth"));
    folder.ok("track train/run0.log.csv --scenario site.toml --out estimates.csv");
    folder.refuses(
        1,
        &format!("{CALIBRATE} --out other.toml"),
        "run0.truth.csv",
    );
}

#[test]
fn a_refusal_writes_nothing() {
    let folder = Folder::new();
    folder.ok("simulate --scenario ranging --steps 5 --out train");
    folder.refuses(
        1,
        &format!("{CALIBRATE} --out site.toml"),
        "at least 24 frames",
    );
    folder.refuses(
        2,
        &format!("{CALIBRATE} --out site.toml --report site.toml"),
        "different",
    );
    folder.refuses(
        1,
        &format!("{CALIBRATE} --out train/run0.log.csv"),
        "run0.log.csv",
    );
    assert!(!folder.path("site.toml").exists());
}
