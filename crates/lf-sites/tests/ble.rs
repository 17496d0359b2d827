//! Runs `lf-ble` on a made-up office, in the layout of the Bluetooth data set.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use lf_infer::Weights;
use lf_io::{Recordings, ScenarioFile};
use rand::RngExt;
use tempfile::TempDir;

/// Each receiver's name, place, and an offset in dB that one path-loss law cannot hold.
const RECEIVERS: [(&str, [f64; 2], f64); 4] = [
    ("door", [0.0, 0.0], 4.0),
    ("lamp", [10.0, 0.0], -4.0),
    ("shelf", [0.0, 8.0], 2.0),
    ("window", [10.0, 8.0], -2.0),
];
const TEST: &str = "rectangular_with_rotation";
/// Straight walks of 25 seconds, from one point to another.
const TRACKS: [(&str, [f64; 2], [f64; 2]); 7] = [
    ("rectangular_without_rotation", [2.0, 1.0], [2.0, 7.0]),
    ("straight_01", [9.0, 2.0], [1.0, 2.0]),
    ("straight_02", [1.0, 4.0], [9.0, 4.0]),
    ("straight_04", [9.0, 6.0], [1.0, 6.0]),
    ("straight_05", [8.0, 7.0], [8.0, 1.0]),
    ("zigzagging_without_rotation", [1.0, 1.0], [9.0, 7.0]),
    (TEST, [8.0, 3.0], [2.0, 5.0]),
];

struct Office(TempDir);

impl Office {
    fn new() -> Self {
        let office = Self(TempDir::new().unwrap());
        for folder in ["cnf", "trk"] {
            fs::create_dir(office.path(folder)).unwrap();
        }
        let dongles = RECEIVERS
            .iter()
            .enumerate()
            .map(|(index, (name, [x, y], _))| {
                format!(r#""a{index}": [[{x}, {y}, 2.5], 255, "{name}"]"#)
            });
        let dongles = Vec::from_iter(dongles).join(", ");
        fs::write(
            office.path("cnf/tetam.dev"),
            format!("Dongles:{{{dongles}}}\n"),
        )
        .unwrap();

        let mut random = lf_models::random(0);
        for (name, from, to) in TRACKS {
            let mut rows = String::new();
            for tick in 0..50 {
                let time = f64::from(tick) / 2.0;
                let [x, y] = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * time / 25.0);
                for (index, (_, at, offset)) in RECEIVERS.iter().enumerate() {
                    let distance = (x - at[0]).hypot(y - at[1]).hypot(1.0);
                    let power =
                        -55.0 - 20.0 * distance.log10() + offset + random.random_range(-3.0..3.0);
                    writeln!(rows, "{},a{index},b,{power:.0},{x},{y},1.5,0", 1e9 + time).unwrap();
                }
            }
            fs::write(office.track(name), rows).unwrap();
        }
        office
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn track(&self, name: &str) -> PathBuf {
        self.path(&format!("trk/{name}_all_sensors.mbd"))
    }

    fn append(&self, track: &str, rows: &str) {
        let old = fs::read_to_string(self.track(track)).unwrap();
        fs::write(self.track(track), old + rows).unwrap();
    }

    fn run(&self, args: &[&str]) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lf-ble"));
        command.args(["--data", ".", "--out", "out", "--scale", "tiny"]);
        command.args(args).current_dir(&self.0).output().unwrap()
    }

    /// The table of a run that succeeds.
    fn table(&self, args: &[&str]) -> String {
        let output = self.run(args);
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn assert_refused(&self, args: &[&str], words: &[&str]) {
        let output = self.run(args);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
        assert!(!self.path("out").exists());
    }

    fn weights(&self) -> Weights {
        Weights::load(self.path("out/flock.safetensors")).unwrap()
    }
}

/// Each row of a table, as its tracker and its error.
fn scores(table: &str) -> Vec<(&str, f64)> {
    let rows = table
        .lines()
        .skip(1)
        .map(|row| Vec::from_iter(row.split(',')));
    rows.map(|cells| (cells[1], cells[2].parse().unwrap()))
        .collect()
}

#[test]
fn it_leaves_a_trained_flock_and_files_that_fit_each_other() {
    let office = Office::new();
    // Second 25 is silent, and in second 26 only the lamp hears.
    office.append(
        TEST,
        "1000000026.1,a1,b,-70,2,5,1.5\n1000000026.6,a1,b,-73,2,6,1.5\n",
    );
    let table = office.table(&[]);
    assert_eq!(
        table,
        fs::read_to_string(office.path("out/ble.csv")).unwrap()
    );
    assert!(
        fs::read_to_string(office.path("out/ble.svg"))
            .unwrap()
            .contains(TEST)
    );

    let (trackers, errors): (Vec<_>, Vec<_>) = scores(&table).into_iter().unzip();
    assert_eq!(
        trackers.join(","),
        "with flock,no flock,no truth,uncalibrated,ekf,smoothed,smoothed flock"
    );
    // Staying at the start would be 3 m off.
    assert!(errors[1] < 1.5, "{table}");
    assert!(
        errors[1] < errors[3],
        "calibration finds the offsets: {table}"
    );
    assert!(errors[0] < errors[3], "{table}");
    let trained = office.weights().provenance().clone();
    assert!(trained.validation.unwrap() <= trained.validation_plain.unwrap());

    let file = ScenarioFile::load(office.path("out/scenario.toml")).unwrap();
    assert_eq!(trained.fingerprint, file.fingerprint());
    let scenario = file.build();
    assert_eq!(
        scenario.sensor_names().unwrap(),
        RECEIVERS.map(|receiver| receiver.0)
    );

    let recordings = Recordings::read(office.path("out").join(TEST), &scenario).unwrap();
    let run = &recordings.runs[0];
    let frames: Vec<&[f32]> = run.frames().collect();
    assert_eq!(frames.len(), 26);
    assert!(frames[24].iter().all(|reading| reading.is_nan()));
    assert!(frames[25][0].is_nan() && frames[25][1] == -71.5);
    assert_eq!(run.true_positions(24), None);
    assert_eq!(run.true_positions(25), Some(&[2.0, 5.5][..]));
}

#[test]
fn test_tracks_other_files_impossible_readings_and_threads_do_not_change_training() {
    let (clean, changed) = (Office::new(), Office::new());
    fs::copy(changed.track("straight_02"), changed.track("straight_01")).unwrap();
    fs::write(changed.track("straight_03"), "not a track").unwrap();
    clean.append(
        "straight_05",
        "1000000030,a0,b,-70,8,1,1.5\n1000000030,a1,b,-200,8,1,1.5\n",
    );
    changed.append(
        "straight_05",
        "1000000030,a0,b,-70,8,1,1.5\r\n\r\n1000000030,a0,b,42,8,1,1.5\r\n",
    );

    let before = clean.table(&["--test", "straight_01", "--threads", "1"]);
    let after = changed.table(&["--test", "straight_01", "--threads", "2"]);
    assert_ne!(scores(&before), scores(&after));
    assert_eq!(clean.weights().values(), changed.weights().values());
    let scenario = |office: &Office| fs::read(office.path("out/scenario.toml")).unwrap();
    assert_eq!(scenario(&clean), scenario(&changed));
}

#[test]
fn a_bad_row_is_refused_with_its_file_line_and_cause() {
    for (row, cause) in [
        ("1000000025,a0,b,-70", "found 4 values"),
        ("1000000025,a0,b,loud,1,1,1", "the RSSI is `loud`"),
        ("NaN,a0,b,-70,1,1,1", "the time is `NaN`"),
        ("1000000025,zz,b,-70,1,1,1", "`zz` is not in tetam.dev"),
        ("1000000025,a0,b,-70,1e30,1,1", "from the origin"),
    ] {
        let office = Office::new();
        office.append("straight_02", row);
        office.assert_refused(&[], &["straight_02_all_sensors.mbd", "line 201", cause]);
    }
}

#[test]
fn missing_and_unusable_files_are_named() {
    let office = Office::new();
    office.assert_refused(
        &["--test", "attic"],
        &["cannot read", "attic_all_sensors.mbd"],
    );
    let all = TRACKS.map(|track| track.0).join(",");
    office.assert_refused(&["--test", &all], &["no track to train on"]);
    assert_eq!(office.run(&["--test", "../up"]).status.code(), Some(2));

    office.append(TEST, "5,a0,b,-70,1,1,1\n");
    office.assert_refused(&[], &[TEST, "more than a day"]);
    fs::write(office.track(TEST), "").unwrap();
    office.assert_refused(&[], &[TEST, "at least two seconds"]);

    fs::write(office.path("cnf/tetam.dev"), "\nDongles:{\"a0\": [[1, 2]").unwrap();
    office.assert_refused(&[], &["tetam.dev", "line 2"]);
    fs::remove_file(office.path("cnf/tetam.dev")).unwrap();
    office.assert_refused(&[], &["holds cnf/ and trk/"]);
}
