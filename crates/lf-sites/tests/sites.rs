//! Runs `lf-sites` on a made-up yard, whose anchors all read long.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use rand::RngExt;
use tempfile::TempDir;

const ANCHORS: [[f64; 2]; 4] = [[0.0, 0.0], [12.0, 0.0], [0.0, 12.0], [12.0, 12.0]];

/// Walks along one aisle: three to train on, and two to test.
fn write_site(folder: &Path) {
    let mut random = lf_models::random(0);
    for (lap, part) in ["train", "train", "train", "test", "test"]
        .iter()
        .enumerate()
    {
        let (mut log, mut truth) = (String::from("time,a,b,c,d\n"), String::from("time,x,y\n"));
        for time in (0..80).map(|frame| f64::from(frame) / 4.0) {
            let (x, y) = (1.0 + time / 2.0, 3.0);
            let range =
                |at: [f64; 2]| (x - at[0]).hypot(y - at[1]) + 2.0 + random.random_range(-0.5..0.5);
            writeln!(
                log,
                "{time},{}",
                ANCHORS.map(range).map(|range| range.to_string()).join(",")
            )
            .unwrap();
            writeln!(truth, "{time},{x},{y}").unwrap();
        }
        fs::create_dir_all(folder.join(part)).unwrap();
        fs::write(folder.join(format!("{part}/lap{lap}.log.csv")), log).unwrap();
        fs::write(folder.join(format!("{part}/lap{lap}.truth.csv")), truth).unwrap();
    }
    let scenario = format!(
        "motion = {{ model = 'constant-velocity', sigma = 0.5 }}
        [sensor]
        model = 'range'
        names = ['a', 'b', 'c', 'd']
        positions = {ANCHORS:?}
        noise_std = 1.0
        noise_dof = 4"
    );
    fs::write(folder.join("scenario.toml"), scenario).unwrap();
}

fn run(folder: &TempDir, args: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lf-sites"));
    command.args(["--out", "out"]).args(args.split(' '));
    command.current_dir(folder).output().unwrap()
}

#[test]
fn each_step_gains_and_the_results_are_saved() {
    let folder = TempDir::new().unwrap();
    write_site(&folder.path().join("sites/yard"));
    fs::create_dir(folder.path().join("sites/licences")).unwrap();
    let output = run(&folder, "--data sites");
    assert!(output.status.success(), "{output:?}");
    let table = String::from_utf8(output.stdout).unwrap();
    let rows = Vec::from_iter(table.lines().map(|row| Vec::from_iter(row.split(','))));
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| row[0])),
        ["site", "yard", "geometric mean"]
    );
    assert_eq!(rows[1][1..8], rows[2][1..8]);
    let error = |heading: &str| -> f64 {
        let column = rows[0].iter().position(|own| *own == heading);
        rows[1][column.unwrap()].parse().unwrap()
    };
    assert!(
        error("calibrated") < 0.5 * error("uncalibrated").min(error("ekf")),
        "{table}"
    );
    assert!(
        error("flock").max(error("smoothed")) < error("calibrated"),
        "{table}"
    );

    let saved = |name: &str| fs::read(folder.path().join("out").join(name)).unwrap();
    assert_eq!(saved("sites.csv"), table.as_bytes());
    assert!(
        String::from_utf8(saved("tracks.svg"))
            .unwrap()
            .contains("yard")
    );
    let weights = lf_infer::Weights::from_bytes(&saved("yard/flock.safetensors")).unwrap();
    let calibrated = lf_io::ScenarioFile::load(folder.path().join("out/yard/site.toml")).unwrap();
    assert_eq!(weights.provenance().fingerprint, calibrated.fingerprint());
}

#[test]
fn a_folder_that_is_laid_out_otherwise_is_named() {
    let folder = TempDir::new().unwrap();
    write_site(&folder.path().join("yard"));
    fs::remove_dir_all(folder.path().join("yard/test")).unwrap();
    for (args, cause) in [
        ("--data nowhere", "nowhere"),
        ("--data yard/train", "has a scenario.toml"),
        ("--data . --only attic", "no site `attic`"),
        ("--data yard", "test"),
    ] {
        let output = run(&folder, args);
        assert_eq!(output.status.code(), Some(1));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}
