//! `lflock-train` from start to end, and its refusals.

use std::fs;

use lf_net::tch::Cuda;

use crate::support::*;

const WARNING: &str = "does not help";

/// Writes ten runs of 6 to 15 frames to `logs`. The truth is positions only, and skips step 3.
fn record(folder: &Folder) {
    let sensors: String = (0..16).map(|sensor| format!(",s{sensor}")).collect();
    let mut frames = format!("run,step{sensors}\n");
    let mut init = String::from("run,x,vx,y,vy\n");
    let mut truth = String::from("run,step,x,y\n");
    for run in 0..10 {
        let scene = shifted().simulate(1, 6 + run, run as u64).unwrap();
        init += &format!("{run}{}\n", cells(scene.start().states()));
        for (step, frame) in (1..).zip(scene.frames()) {
            frames += &format!("{run},{step}{}\n", cells(frame));
            if step != 3 {
                let state = scene.truth(step - 1);
                truth += &format!("{run},{step}{}\n", cells(&[state[0], state[2]]));
            }
        }
    }
    fs::create_dir(folder.path("logs")).unwrap();
    for (name, text) in [("frames", frames), ("init", init), ("truth", truth)] {
        fs::write(folder.path(&format!("logs/{name}.csv")), text).unwrap();
    }
}

fn cells(values: &[impl std::fmt::Display]) -> String {
    values.iter().map(|value| format!(",{value}")).collect()
}

#[track_caller]
fn assert_fails(folder: &Folder, options: &str, code: i32, cause: &str) {
    let output = folder.command(options).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{options}: {message}");
    assert!(message.contains(cause), "{options}: {message}");
    assert!(message.lines().count() < 10, "{options}: {message}");
    assert!(
        output.stdout.is_empty() && !folder.path("w").exists(),
        "{options}"
    );
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads() {
    let folder = Folder::new();
    let [one, three, other] = ["--threads 1", "--threads 3", "--seed 1"].map(|option| {
        let (_, log) = folder.run(&format!("--supervised --targets 1,2 --updates 100 --set recipe.loss.density=0.1 --out w {option}"));
        assert!(!log.contains(WARNING), "{log}");
        folder.weights("w").values().to_vec()
    });
    assert_eq!(one, three);
    assert_ne!(one, other);
}

#[test]
fn recordings_of_different_lengths_train_from_positions_alone() {
    let folder = Folder::new();
    record(&folder);
    let (table, _) = folder.run("--data logs --supervised --updates 150 --out w");
    let row: Vec<&str> = table.lines().last().unwrap().split(',').collect();
    let [with_flock, plain] = [1, 2].map(|column| row[column].parse::<f64>().unwrap());
    assert_eq!((row[0], row[4]), ("truth", "2"));
    assert!(with_flock < 0.7 * plain, "{table}");
}

#[test]
fn a_few_runs_of_frames_give_routes_unless_a_network_is_asked_for() {
    let folder = Folder::new();
    record(&folder);
    for (option, is_routes) in [("--minutes=1", true), ("--updates=1", false)] {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_lflock-train"));
        command.args("--scenario shifted.toml --data logs --supervised --out w".split(' '));
        succeeded(
            command
                .arg(option)
                .current_dir(folder.path(""))
                .output()
                .unwrap(),
        );
        let body = folder.weights("w").architecture().body;
        assert_eq!(matches!(body, lf_infer::Body::Routes { .. }), is_routes);
    }
}

#[test]
fn a_flock_that_does_not_help_is_reported() {
    let folder = Folder::new();
    record(&folder);
    // A bad truth file stops only the training that needs it.
    fs::write(
        folder.path("logs/truth.csv"),
        "run,step,x,y\n0,1,here,there\n",
    )
    .unwrap();
    assert_fails(&folder, "--data logs --supervised --out w", 1, "truth.csv");
    let (table, log) =
        folder.run("--data logs --updates 1 --set recipe.learning_rate=1e-9 --out w");
    assert!(
        log.contains(WARNING) && log.contains("without the truth"),
        "{log}"
    );
    assert!(table.lines().last().unwrap().starts_with("teacher,"));
}

#[test]
fn bad_options_end_with_a_message() {
    let folder = Folder::new();
    let absent_device = format!("--out w --device cuda:{}", Cuda::device_count());
    for (options, code, cause) in [
        ("", 2, "--out"),
        ("--out w --threads 0", 2, "--threads"),
        ("--out w --device abacus", 2, "--device"),
        (&absent_device, 1, "LibTorch"),
        ("--out w --minutes nan", 1, "minutes"),
        ("--out w --torch-threads 0", 1, "threads"),
        ("--out w --set recipe.bach=3", 1, "bach"),
        ("--out w --from shifted.toml", 1, "shifted.toml"),
        ("--out w --data nowhere", 1, "nowhere"),
        ("--out nowhere/w", 1, "nowhere"),
        ("--out w --checkpoint nowhere/c", 1, "nowhere"),
    ] {
        assert_fails(&folder, options, code, cause);
    }
}

#[test]
fn an_output_is_never_an_input() {
    let folder = Folder::new();
    record(&folder);
    folder.run("--updates 1 --out old");
    for (options, input) in [
        ("--out ./shifted.toml", "shifted.toml"),
        ("--data logs --out logs/../logs/truth.csv", "logs/truth.csv"),
        ("--from old --out old", "old"),
        ("--from old --checkpoint old --out w", "old"),
    ] {
        let before = fs::read(folder.path(input)).unwrap();
        assert_fails(&folder, &format!("--updates 1 {options}"), 1, "input");
        assert_eq!(fs::read(folder.path(input)).unwrap(), before);
    }
    assert_fails(
        &folder,
        "--updates 1 --checkpoint ./w --out w",
        1,
        "same file",
    );
}
