//! `--targets auto`.

use crate::{Folder, numbers};

const TRACK: &str = "track run/frames.csv --scenario radar-open --targets auto";

fn open_field(flags: &str) -> Folder {
    let folder = Folder::new();
    folder.ok(&format!("simulate --scenario radar-open --out run {flags}"));
    folder
}

#[test]
fn files_score_as_eval_does_and_smoothing_gains() {
    let folder = open_field("--runs 6 --steps 80");
    assert!(!folder.path("run/init.csv").exists());
    let ospa = |flags: &str| {
        folder.ok(&format!("{TRACK} --out found.csv {flags}"));
        folder.number("score found.csv run/truth.csv", "ospa")
    };
    let eval = folder.json("eval --scenario radar-open --targets auto --runs 6 --steps 80");
    let filtered = ospa("--plot found.svg --truth run/truth.csv");
    assert!((filtered - eval["ospa"].as_f64().unwrap()).abs() < 1e-4);
    assert!(filtered < 0.6 && eval["flock"] == "compact-radar");
    assert!(eval["born"].as_f64().unwrap() > 4.0 && eval["labels"] == eval["born"]);
    for key in [
        "missed_targets",
        "false_targets",
        "detection_delay",
        "label_switches",
    ] {
        assert_eq!(eval[key], 0.0, "{key}");
    }
    assert!(ospa("--smooth") < 0.7 * filtered && ospa("--lag 3") < 0.8 * filtered);
}

#[test]
fn a_step_without_targets_is_written_and_scored() {
    let folder = Folder::new();
    let radar = lf_io::ScenarioFile::load("radar-open").unwrap().to_toml();
    folder.write("rare.toml", radar.replace("initial = 3.25", "initial = 0"));
    folder.ok("simulate --scenario rare.toml --steps 100 --format npy --out run");
    folder.ok("track run/frames.npy --scenario rare.toml --out found.csv");
    let found = folder.read("found.csv");
    assert!(found.lines().next().unwrap().ends_with("vy_std,existence"));
    let (found, truth) = (numbers(&found), numbers(&folder.read("run/truth.csv")));
    assert_eq!(found.len(), truth.len());
    assert!(found[0].iter().rev().take(9).all(|cell| cell.is_nan()));
    assert!(found.last().unwrap().last().unwrap() > &0.99);
    let score = folder.json("score found.csv run/truth.csv");
    let eval = folder.number("eval --scenario rare.toml --steps 100 --runs 1", "ospa");
    assert!((score["ospa"].as_f64().unwrap() - eval).abs() < 1e-4);
}

#[test]
fn eval_can_hide_a_fixed_count_or_tell_the_births() {
    let folder = Folder::new();
    let eval = |flags: &str| folder.json(&format!("eval --runs 2 --steps 30 {flags}"));
    let hidden = eval("--scenario radar --targets auto --true-targets 4");
    assert!(hidden["born"] == 4.0 && hidden["labels"] == 4.0 && hidden["targets"] == 4);
    let empty = eval("--scenario radar-open --true-targets 0");
    assert!(empty["ospa"] == 0.0 && empty["detection_delay"].is_null());
    let (told, found) = (
        eval("--scenario radar-open --told"),
        eval("--scenario radar-open"),
    );
    assert_eq!(told["born"], found["born"]);
    assert!(told["ospa"].as_f64() < found["ospa"].as_f64());
    assert!(
        eval("--scenario radar-open --targets 2")
            .get("born")
            .is_none()
    );
}

#[test]
fn newcomers_are_numbered_after_the_targets_of_an_init_file() {
    let folder = Folder::simulated("--targets 2 --steps 5");
    let init = folder.read("run/init.csv");
    let mut lines = init.lines();
    let (header, first) = (lines.next().unwrap(), lines.next().unwrap());
    folder.write("one.csv", format!("{header}\n0,1{}\n", &first[3..]));
    let rows = numbers(&folder.ok(&format!("{TRACK} --init one.csv")).out);
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| row[2])),
        [1.0, 2.0].repeat(5)
    );
}

#[test]
fn what_cannot_be_counted_is_refused() {
    let folder = open_field("--steps 3");
    folder.refuses(2, &format!("{TRACK} --out found.npy"), "write CSV");
    folder.refuses(2, "eval --scenario radar --targets auto", "[births]");
    folder.refuses(2, "eval --scenario radar --told", "--targets auto");
    folder.refuses(2, "eval --scenario radar --targets some", "`auto`");
    folder.refuses(
        1,
        "track run/frames.csv --scenario ranging --targets auto",
        "add up",
    );
    assert!(!folder.path("found.npy").exists());
}
