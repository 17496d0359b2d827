//! Drives the `lflock` binary as a user would.

mod bad_readings;
mod births;
mod calibrate;
mod cases;
mod live;
mod logs;
mod pipeline;
mod refusals;
mod score;
mod shipped;
mod weights;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use lf_infer::{Architecture, Body, Weights};
use lf_io::ScenarioFile;
use serde_json::Value;
use tempfile::TempDir;

/// Tracks what `Folder::simulated` wrote.
const TRACK: &str = "track run/frames.csv --scenario radar --init run/init.csv";

/// A scratch folder in which commands run.
struct Folder(TempDir);

/// What a command printed.
struct Printed {
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with a radar simulation in `run`.
    fn simulated(flags: &str) -> Self {
        let folder = Self::new();
        folder.ok(&format!("simulate --scenario radar --out run {flags}"));
        folder
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lflock"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    fn ends_with(&self, status: i32, line: &str) -> Printed {
        let Output {
            status: found,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "{line}: {err}");
        Printed { out, err }
    }

    fn ok(&self, line: &str) -> Printed {
        self.ends_with(0, line)
    }

    /// Checks that a command gives no result, and an error that holds `cause`.
    fn refuses(&self, status: i32, line: &str, cause: &str) {
        let Printed { out, err } = self.ends_with(status, line);
        assert!(
            err.contains("error: ") && err.contains(cause),
            "{line}: {err}"
        );
        assert_eq!(out, "", "{line}");
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json")).out).unwrap()
    }

    fn number(&self, line: &str, key: &str) -> f64 {
        self.json(line)[key].as_f64().unwrap()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Saves untrained weights for `scenario` and `bootstrap`, as changed by `edit`.
    fn save_weights(&self, name: &str, scenario: &str, edit: impl FnOnce(&mut Weights)) {
        let file = ScenarioFile::load(scenario).unwrap();
        let body = Body::Compact { width: 4, depth: 1 };
        let mut weights = Weights::new(Architecture::new(body, file.build().model()), 0).unwrap();
        weights.provenance_mut().fingerprint = file.fingerprint();
        weights.provenance_mut().filter = "bootstrap".into();
        edit(&mut weights);
        weights.save(self.path(name)).unwrap();
    }
}

/// The rows below a table's header. A cell that is no number is NaN.
fn numbers(table: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| {
        line.split(',')
            .map(|cell| cell.parse().unwrap_or(f64::NAN))
            .collect()
    };
    table.lines().skip(1).map(row).collect()
}

/// A straight walk seen by two sensors that read `x` and `y`, with no start of its own.
const LINEAR: &str = r#"
[motion]
model = "constant-velocity"
dt = 1.0
sigma = 0.1

[sensor]
model = "linear"
matrix = [[1, 0, 0, 0], [0, 0, 1, 0]]
noise_std = 1.0
"#;
