//! Logs with times and tags.

use std::fmt::Write;
use std::fs::File;

use crate::{Folder, numbers};

const TRACK: &str = "track hall/run0.log.csv --scenario ranging";

fn hall(flags: &str) -> Folder {
    let folder = Folder::new();
    folder.ok(&format!("simulate --scenario ranging --out hall {flags}"));
    folder
}

/// A scenario of four sensors round a hall whose corner is at `x, y`.
fn scenario(model: &str, [x, y]: [f64; 2], more: &str) -> String {
    let corners = [[x, y], [x + 20.0, y], [x + 20.0, y + 12.0], [x, y + 12.0]];
    let noise = if model == "bearing" { 0.02 } else { 0.2 };
    format!(
        "[motion]\nmodel = 'constant-velocity'\nsigma = 0.3\n{more}\n\
         [sensor]\nmodel = '{model}'\npositions = {corners:?}\nnoise_std = {noise}\n"
    )
}

#[test]
fn every_kind_of_log_is_tracked_from_no_start_and_scores_as_eval_does() {
    let folder = Folder::new();
    for model in ["range", "bearing", "tdoa", "position"] {
        folder.write("site.toml", scenario(model, [0.0; 2], ""));
        let scenes = "--scenario site.toml --seed 3 --targets 2 --duration 10";
        folder.ok(&format!("simulate {scenes} --out log"));
        let err = folder
            .ok("track log/run0.log.csv --scenario site.toml --seed 3 --out e.csv")
            .err;
        assert!(!err.contains("warning"), "{model}: {err}");
        let score = folder.number("score e.csv log/run0.truth.csv", "ospa");
        let eval = folder.number(&format!("eval {scenes} --runs 1"), "ospa");
        assert!(
            score < 0.25 && (score - eval).abs() < 1e-9,
            "{model}: {score}, {eval}"
        );
    }
}

#[test]
fn targets_whose_signals_add_up_are_found_in_a_log_in_any_order() {
    let (folder, radar) = (Folder::new(), lf_io::ScenarioFile::load("radar").unwrap());
    folder.write("timed.toml", radar.to_toml().replace("dt = 1.0", ""));
    let eval = folder.json("eval --scenario timed.toml --targets 3 --duration 2 --runs 3");
    assert!(
        eval["ospa"].as_f64().unwrap() < 1.0 && eval["swaps"] == 0.0,
        "{eval}"
    );
}

#[test]
fn a_log_at_even_times_equals_the_same_data_as_steps() {
    let folder = Folder::new();
    // The first frame sees the start itself, as the first frame of a log does.
    let start = "[start]\nmean = [8, 0, 5, 0]\nstd = [1, 0.2, 1, 0.2]\nobserved = true";
    folder.write(
        "steps.toml",
        scenario("range", [0.0; 2], "dt = 0.25") + start,
    );
    folder.write("times.toml", scenario("range", [0.0; 2], "") + start);
    folder.ok("simulate --scenario steps.toml --steps 40 --out run");
    let mut log = "time,sensor,value\n".to_owned();
    for (step, row) in numbers(&folder.read("run/frames.csv")).iter().enumerate() {
        for (sensor, value) in row[2..].iter().enumerate() {
            writeln!(log, "{},s{sensor},{value}", 1.7e9 + 0.25 * step as f64).unwrap();
        }
    }
    folder.write("log.csv", log);
    for flags in ["", "--filter ekf", "--smooth", "--lag 1"] {
        let states = |line: &str| {
            let rows = numbers(&folder.ok(&format!("track {line} {flags}")).out);
            Vec::from_iter(rows.iter().flat_map(|row| row[row.len() - 8..].to_vec()))
        };
        let steps = states("run/frames.csv --scenario steps.toml");
        for other in [
            "log.csv --scenario times.toml",
            "log.csv --scenario steps.toml",
        ] {
            let other = states(other);
            assert_eq!((steps.len(), other.len()), (320, 320));
            assert!(
                steps.iter().zip(other).all(|(a, b)| (a - b).abs() < 1e-4),
                "{flags}"
            );
        }
    }
}

#[test]
fn a_tags_result_does_not_depend_on_the_other_tags() {
    let folder = hall("--tags 4 --duration 5");
    let only = |text: &str| {
        let lines = text
            .lines()
            .filter(|line| line.contains(",tag2,") || line.starts_with("time"));
        Vec::from_iter(lines).join("\n")
    };
    folder.write("alone.csv", only(&folder.read("hall/run0.log.csv")));
    for flags in ["", "--filter bootstrap", "--smooth", "--lag 0.3"] {
        let alone = folder
            .ok(&format!("track alone.csv --scenario ranging {flags}"))
            .out;
        assert!(alone.starts_with("time,tag,x,vx,y,vy,x_std,") && alone.lines().count() > 80);
        assert_eq!(
            only(&folder.ok(&format!("{TRACK} {flags}")).out),
            alone.trim_end(),
            "{flags}"
        );
    }
}

#[test]
fn threads_change_neither_rows_nor_warnings() {
    // Long enough for several batches. Each tag falls silent in turn, and a few readings are wild.
    let folder = hall("--tags 80 --duration 5");
    let mut log = String::new();
    for (index, line) in folder.read("hall/run0.log.csv").lines().enumerate() {
        if index % 900 == 899 {
            writeln!(log, "{},1e30", line.rsplit_once(',').unwrap().0).unwrap();
        } else if index == 0 || !line.contains(&format!(",tag{:02},", index / 2_000)) {
            writeln!(log, "{line}").unwrap();
        }
    }
    folder.write("hall/run0.log.csv", log);
    for flags in ["", "--smooth --every 0.2", "--lag 0.4"] {
        let track = |threads| {
            folder.ok(&format!(
                "{TRACK} --filter ekf --silence 1 {flags} --threads {threads}"
            ))
        };
        let (one, three) = (track(1), track(3));
        assert!(
            one.out == three.out && one.out.lines().count() > 1_500,
            "{flags}"
        );
        assert!(
            one.err.contains("tags dropped") && one.err.contains("wild"),
            "{}",
            one.err
        );
        assert_eq!(one.err, three.err);

        // A live log takes the frames strictly in turn.
        let mut live = folder.command(&format!(
            "track - --scenario ranging --filter ekf --silence 1 {flags}"
        ));
        let log = File::open(folder.path("hall/run0.log.csv")).unwrap();
        assert!(
            live.stdin(log).output().unwrap().stdout == one.out.as_bytes(),
            "{flags}"
        );
    }
}

#[test]
fn moving_a_site_by_5000_km_changes_nothing_beyond_rounding() {
    let (folder, far) = (Folder::new(), [400_000.0, 5_000_000.0]);
    for model in ["range", "bearing", "tdoa"] {
        folder.write("near.toml", scenario(model, [0.0; 2], ""));
        folder.write("far.toml", scenario(model, far, ""));
        folder.ok("simulate --scenario near.toml --duration 5 --out log");
        for flags in ["", "--smooth", "--filter ekf"] {
            let track = |site| {
                numbers(
                    &folder
                        .ok(&format!("track log/run0.log.csv --scenario {site} {flags}"))
                        .out,
                )
            };
            let shift = [0.0, far[0], 0.0, far[1], 0.0, 0.0, 0.0, 0.0, 0.0];
            for (near, moved) in track("near.toml").iter().zip(track("far.toml")) {
                let is_close = (0..9).all(|at| (near[at] + shift[at] - moved[at]).abs() < 1e-3);
                assert!(is_close, "{model} {flags}: {near:?}, {moved:?}");
            }
        }
    }
}

#[test]
fn smoothing_lowers_the_error_and_a_lag_gives_part_of_that() {
    let folder = Folder::new();
    folder.write("site.toml", scenario("range", [0.0; 2], ""));
    folder.ok("simulate --scenario site.toml --out log");
    let error = |flags: &str| {
        folder.ok(&format!(
            "track log/run0.log.csv --scenario site.toml {flags} --out e.csv"
        ));
        folder.number("score e.csv log/run0.truth.csv", "ospa")
    };
    let [filtered, lagged, smoothed] = ["", "--lag 0.2", "--smooth"].map(error);
    assert!(smoothed < lagged && lagged < filtered && smoothed < 0.7 * filtered);
}

#[test]
fn every_reports_in_the_logs_own_form_of_time() {
    let folder = Folder::new();
    folder.write("site.toml", scenario("position", [0.0; 2], ""));
    let log = "when,x,y\n2031-05-04T23:59:58.7Z,1000,2000\n2031-05-05T00:00:01.2Z,1000,2000\n";
    folder.write("log.csv", log);
    let out = folder
        .ok("track log.csv --scenario site.toml --every 1 --column time=when --unit mm")
        .out;
    let rows = Vec::from_iter(
        out.lines()
            .skip(1)
            .map(|row| Vec::from_iter(row.split(','))),
    );
    let times = Vec::from_iter(rows.iter().map(|row| &row[0][..19]));
    assert_eq!(
        times,
        [
            "2031-05-04T23:59:59",
            "2031-05-05T00:00:00",
            "2031-05-05T00:00:01"
        ]
    );
    assert!((rows[0][3].parse::<f64>().unwrap() - 2.0).abs() < 0.1);
}

#[test]
fn the_plot_shows_the_truth_too() {
    let folder = hall("--tags 2 --duration 3");
    folder.ok(&format!("{TRACK} --plot plain.svg"));
    let err = folder
        .ok(&format!(
            "{TRACK} --plot true.svg --truth hall/run0.truth.csv"
        ))
        .err;
    assert!(!err.contains("--truth"), "{err}");
    assert!(
        folder.read("true.svg").contains("Truth") && !folder.read("plain.svg").contains("Truth")
    );
}

#[test]
fn flags_that_do_not_suit_a_log_are_refused() {
    let folder = hall("--duration 1");
    folder.ok("simulate --scenario radar --steps 2 --out run");
    for (status, line, cause) in [
        (2, &format!("{TRACK} --every 0")[..], "seconds"),
        (2, &format!("{TRACK} --lag nan"), "from 0 up"),
        (2, &format!("{TRACK} --targets 2"), "`tag` column"),
        (2, &format!("{TRACK} --column time"), "ROLE=NAME"),
        (2, &format!("{TRACK} --truth hall/run0.truth.csv"), "--plot"),
        (1, &format!("{TRACK} --out e.npy"), "write CSV"),
        (
            1,
            &format!("{TRACK} --plot a.svg --truth none.csv"),
            "none.csv",
        ),
        (
            2,
            "track run/frames.csv --scenario radar --every 1",
            "a log with times",
        ),
        (
            2,
            "simulate --scenario ranging --format npy --out x",
            "`dt`",
        ),
        (
            2,
            "simulate --scenario radar --duration 5 --out x",
            "--steps",
        ),
        (1, "simulate --scenario radar --tags 2 --out x", "`dt`"),
    ] {
        folder.refuses(status, line, cause);
    }
}
