//! Cargo commands on the workspace. They run in the user's folder, so relative paths keep working.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::libtorch::LibTorch;
use crate::process::{Failed, cannot_run};

pub struct Cargo {
    variables: Vec<(&'static str, OsString)>,
}

impl Cargo {
    pub fn plain() -> Self {
        Self {
            variables: Vec::new(),
        }
    }

    pub fn with_libtorch() -> Result<Self> {
        Ok(Self {
            variables: LibTorch::ensure()?.variables()?,
        })
    }

    /// `cargo` followed by `words`, which are split at spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = self.program(env::var_os("CARGO").unwrap_or("cargo".into()));
        command
            .args(words.split(' '))
            .arg("--manifest-path")
            .arg(root().join("Cargo.toml"));
        command
    }

    /// Builds a `--bin` or an `--example`, and returns the command that runs it.
    ///
    /// `cargo run` takes one package, and so unifies features differently from a build of the
    /// whole workspace. That would compile `torch-sys` again, which takes minutes.
    pub fn build(&self, kind: &str, name: &str) -> Result<Command> {
        let mut build = self.command("build --release --workspace");
        build.args([kind, name, "--message-format=json-render-diagnostics"]);
        let executable = artifacts(&mut build, name)?
            .iter()
            .find_map(|message| message["executable"].as_str().map(PathBuf::from))
            .with_context(|| format!("cargo built no executable named {name}"))?;
        Ok(self.program(executable))
    }

    /// Builds the shared library `name`, among the packages and targets that `selection` names.
    pub fn build_library(&self, selection: &str, name: &str) -> Result<PathBuf> {
        let mut build = self.command(&format!("build --release {selection}"));
        build.arg("--message-format=json-render-diagnostics");
        artifacts(&mut build, name)?
            .iter()
            .find_map(|message| message["filenames"][0].as_str().map(PathBuf::from))
            .with_context(|| format!("cargo built no library named {name}"))
    }

    fn program(&self, path: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(path);
        command.envs(self.variables.iter().cloned());
        command
    }
}

/// Runs `build`, and gives what it says of the target `name`.
fn artifacts(build: &mut Command, name: &str) -> Result<Vec<Value>> {
    let output = build.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| cannot_run(build))?;
    Failed::check(output.status)?;
    Ok(String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok())
        .filter(|message| message["target"]["name"] == name)
        .collect())
}

pub fn root() -> PathBuf {
    // The value at run time stays right when a built checkout is moved.
    let xtask = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    let mut folder = PathBuf::from(xtask);
    folder.pop();
    folder
}

/// A path below the workspace root, as seen from the current folder. It is relative where it can
/// be, because weights files record the command that made them.
pub fn in_workspace(path: &str) -> PathBuf {
    let (root, current) = (root(), env::current_dir().unwrap_or_default());
    match current.strip_prefix(&root) {
        Ok(below) => below
            .iter()
            .map(|_| Path::new(".."))
            .chain([Path::new(path)])
            .collect(),
        Err(_) => root.join(path),
    }
}
