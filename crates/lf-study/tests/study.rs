//! Runs `lf-study reproduce` at the tiny scale, as a user would.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use lf_infer::{Shipped, Weights};
use tempfile::tempdir;

fn attempt(out: &Path, args: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_lf-study"))
        .args(["reproduce", "--scale", "tiny", "--out"])
        .arg(out)
        .args(args)
        .output()
        .unwrap()
}

/// The log of a run that must succeed.
fn reproduce(out: &Path, args: &[&str]) -> String {
    let output = attempt(out, args);
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{log}");
    log
}

/// How many accuracy parts a run had to make.
fn made(log: &str) -> usize {
    let (before, _) = log.split_once(" accuracy parts to make").unwrap();
    before.split_whitespace().last().unwrap().parse().unwrap()
}

/// The text of each file in `folder` whose name ends in `ending`.
fn files(folder: &Path, ending: &str) -> BTreeMap<String, String> {
    let names = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    names
        .map(|name| name.into_string().unwrap())
        .filter(|name| name.ends_with(ending))
        .map(|name| (name.clone(), fs::read_to_string(folder.join(name)).unwrap()))
        .collect()
}

/// Every table that holds no time.
fn accuracy(out: &Path) -> BTreeMap<String, String> {
    let mut tables = files(out, ".csv");
    let timed = ["latency", "claims", "break-even"];
    tables.retain(|name, _| !timed.iter().any(|word| name.contains(word)));
    assert!(!tables.is_empty());
    tables
}

/// In an accuracy table, all rows of one setting must have as many scenes.
fn check_equal_scenes(name: &str, text: &str) {
    let mut counts = BTreeMap::new();
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let rows = reader.deserialize::<BTreeMap<String, String>>();
    for row in rows
        .map(Result::unwrap)
        .filter(|_| name.contains("accuracy"))
    {
        let setting = ["scenario", "snr", "targets"].map(|column| row[column].clone());
        let first = counts.entry(setting).or_insert(row["scenes"].clone());
        assert_eq!(*first, row["scenes"], "{name}");
    }
}

#[test]
fn every_experiment_runs_and_merged_shards_equal_one_run() {
    let (whole, sharded) = (tempdir().unwrap(), tempdir().unwrap());
    let parts = made(&reproduce(whole.path(), &["--threads", "2"]));

    let report = fs::read_to_string(whole.path().join("report.html")).unwrap();
    let (tables, plots) = (files(whole.path(), ".csv"), files(whole.path(), ".svg"));
    let names = [
        "synthetic",
        "calibrated",
        "mismatched",
        "multi-target",
        "flock",
        "frontier",
        "ablation",
    ];
    for name in names {
        assert!(report.contains(&format!("id=\"{name}\"")), "{name}");
        assert!(tables[&format!("{name}-claims.csv")].lines().count() > 1);
        assert!(plots.keys().any(|plot| plot.starts_with(name)), "{name}");
    }
    assert!(tables["headline-ospa.csv"].contains("radar-mismatched"));
    assert_eq!(tables["range-gains.csv"].lines().count(), 1 + 125);
    tables
        .iter()
        .for_each(|(name, text)| check_equal_scenes(name, text));
    assert!(plots.values().all(|svg| report.contains(svg)));
    assert!(report.contains("cargo xtask reproduce --scale tiny"));
    for (name, text) in tables.iter().chain([(&"report".into(), &report)]) {
        assert!(!text.contains(whole.path().to_str().unwrap()), "{name}");
        assert!(!text.contains("NaN"), "{name}");
    }

    let shard = |share| {
        made(&reproduce(
            sharded.path(),
            &["--shard", share, "--threads", "1"],
        ))
    };
    let first = shard("1/2");
    let early = attempt(sharded.path(), &["--merge"]);
    assert_eq!(early.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&early.stderr).contains("parts are missing"));
    assert!(!sharded.path().join("report.html").exists());
    assert_eq!(first + shard("2/2"), parts);
    assert_eq!(made(&reproduce(sharded.path(), &["--merge"])), 0);
    assert_eq!(accuracy(sharded.path()), accuracy(whole.path()));
}

#[test]
fn a_run_remakes_only_parts_that_are_absent_or_damaged() {
    let out = tempdir().unwrap();
    let (out, parts) = (out.path(), out.path().join("parts"));
    // A lone shard leaves just the accuracy parts, as an interrupted run would.
    reproduce(out, &["calibrated", "--shard", "1/1"]);
    let before = files(&parts, ".json");
    let names = Vec::from_iter(before.keys());
    fs::remove_file(parts.join(names[0])).unwrap();
    fs::write(parts.join(names[1]), &before[names[1]][..20]).unwrap();

    assert_eq!(made(&reproduce(out, &["calibrated"])), 2);
    let after = files(&parts, ".json");
    assert!(before.iter().all(|(name, text)| after[name] == *text));
    let tables = files(out, ".csv");
    assert_eq!(made(&reproduce(out, &["calibrated"])), 0);
    assert_eq!(files(out, ".csv"), tables);

    let scored = accuracy(out);
    assert_eq!(made(&reproduce(out, &["calibrated", "--retime"])), 0);
    assert_ne!(
        files(out, "latency.csv")["calibrated-latency.csv"],
        tables["calibrated-latency.csv"]
    );
    assert_eq!(accuracy(out), scored);
}

#[test]
fn parts_of_other_settings_or_weights_are_not_reused() {
    let (out, folder) = (tempdir().unwrap(), tempdir().unwrap());
    let run = |more: &[&str]| {
        let log = reproduce(out.path(), &[&["calibrated", "mismatched"], more].concat());
        (made(&log), accuracy(out.path()))
    };
    let (parts, shipped) = run(&[]);
    let (remade, reseeded) = run(&["--seed", "1"]);
    assert_eq!(remade, parts);
    assert_ne!(reseeded, shipped);

    let y1 = Shipped::named("y1").unwrap().weights().unwrap();
    let untrained = Weights::new(y1.architecture().clone(), 0).unwrap();
    untrained
        .save(folder.path().join("y1.safetensors"))
        .unwrap();
    let (remade, replaced) = run(&["--weights", folder.path().to_str().unwrap()]);
    let [own, other] = ["calibrated-accuracy.csv", "mismatched-accuracy.csv"];
    assert_eq!(remade, shipped[own].matches(",y1,").count());
    assert_ne!(replaced[own], shipped[own]);
    assert_eq!(replaced[other], shipped[other]);
    assert_eq!(run(&[]), (0, shipped));
}

#[test]
fn retraining_happens_once_for_each_recipe() {
    let out = tempdir().unwrap();
    let run = |seed| reproduce(out.path(), &["calibrated", "--retrain", "--seed", seed]);
    assert!(run("0").contains("training y1"));
    let trained = Weights::load(out.path().join("weights/y1.safetensors")).unwrap();
    assert_eq!(trained.provenance().updates, 2);
    let again = run("0");
    assert!(!again.contains("training y1") && made(&again) == 0);
    assert!(run("1").contains("training y1"));
}

#[test]
fn an_estimate_or_bad_usage_writes_nothing() {
    let out = tempdir().unwrap();
    assert!(reproduce(out.path(), &["--estimate"]).contains("estimate for a whole run"));
    let misuses: [&[&str]; 5] = [
        &["calibratd"],
        &["--shard", "0/2"],
        &["--shard", "3/2"],
        &["--shard", "1/2", "--merge"],
        &["--shard", "1/2", "--retrain"],
    ];
    for args in misuses {
        assert_eq!(attempt(out.path(), args).status.code(), Some(2), "{args:?}");
    }
    let absent = out.path().join("absent");
    let output = attempt(out.path(), &["--weights", absent.to_str().unwrap()]);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(fs::read_dir(out.path()).unwrap().count(), 0);
}
