//! The programs that are measured from outside: `lflock` as it is and as it was released, and the
//! Python peers. Each is built or installed on first use, below `target/bench`.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

/// Version 0.1.0.
const RELEASED_COMMIT: &str = "35ba7439aea821712d1cca2f3c83ce2d03cc2647";
const PEERS: [&str; 2] = ["filterpy==2.0.0", "stonesoup==1.9.1"];

pub struct Programs {
    /// Cargo's target folder.
    target: PathBuf,
    /// The workspace's root.
    root: PathBuf,
    current: OnceCell<PathBuf>,
    released: OnceCell<PathBuf>,
}

impl Programs {
    /// `released` is a binary of the released commit, if one is at hand.
    pub fn new(released: Option<PathBuf>) -> Result<Self> {
        let program = env::current_exe()?;
        let target = program
            .ancestors()
            .nth(2)
            .context("the benchmark is not in Cargo's target folder")?;
        Ok(Self {
            target: target.to_owned(),
            root: Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."),
            current: OnceCell::new(),
            released: released.map(OnceCell::from).unwrap_or_default(),
        })
    }

    /// The path of a file that the benchmark keeps.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        let folder = self.target.join("bench");
        fs::create_dir_all(&folder).with_context(|| folder.display().to_string())?;
        Ok(folder.join(name))
    }

    /// Saves `content` in such a file.
    pub fn save(&self, name: &str, content: &str) -> Result<PathBuf> {
        let path = self.file(name)?;
        fs::write(&path, content).with_context(|| path.display().to_string())?;
        Ok(path)
    }

    /// `lflock`, built from the working tree.
    pub fn current(&self) -> Result<Command> {
        once(&self.current, || build(&self.root, &self.target))
    }

    /// `lflock`, built from the released commit.
    pub fn released(&self) -> Result<Command> {
        once(&self.released, || {
            let source = self.file(&RELEASED_COMMIT[..7])?;
            if !source.is_dir() {
                let (archive, partial) =
                    (self.file("released.tar")?, self.file("released.partial")?);
                let mut git = Command::new("git");
                git.current_dir(&self.root)
                    .args(["archive", RELEASED_COMMIT, "--output"])
                    .arg(&archive);
                output(&mut git).context("this needs the project's history, or --released")?;
                fs::create_dir_all(&partial)?;
                output(
                    Command::new("tar")
                        .arg("-xf")
                        .arg(&archive)
                        .arg("-C")
                        .arg(&partial),
                )?;
                fs::rename(partial, &source)?;
                fs::remove_file(archive)?;
            }
            build(&source, &source.join("target"))
        })
    }

    /// Python, in an environment that has the peers.
    pub fn python(&self) -> Result<Command> {
        let environment = self.file("python")?;
        let python = environment.join(if cfg!(windows) {
            "Scripts/python.exe"
        } else {
            "bin/python"
        });
        let installed = environment.join(PEERS.join("-"));
        if !installed.is_file() {
            eprintln!("Installing {} from PyPI (once)", PEERS.join(" and "));
            output(
                Command::new("python3")
                    .args(["-m", "venv"])
                    .arg(&environment),
            )?;
            output(
                Command::new(&python)
                    .args(["-m", "pip", "install", "--quiet"])
                    .args(PEERS),
            )?;
            fs::write(installed, "")?;
        }
        let mut command = Command::new(python);
        command
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1");
        Ok(command)
    }
}

fn once(path: &OnceCell<PathBuf>, make: impl FnOnce() -> Result<PathBuf>) -> Result<Command> {
    let made = path.get().cloned().map_or_else(make, Ok)?;
    Ok(Command::new(path.get_or_init(|| made)))
}

/// With `--workspace` the dependencies have the features that they were already built with.
fn build(source: &Path, target: &Path) -> Result<PathBuf> {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or(OsString::from("cargo")));
    cargo
        .args([
            "build",
            "--release",
            "--workspace",
            "--bin",
            "lflock",
            "--target-dir",
        ])
        .arg(target);
    output(cargo.current_dir(source))?;
    Ok(target
        .join("release")
        .join(format!("lflock{}", env::consts::EXE_SUFFIX)))
}

/// What `command` prints. Its errors go to the terminal.
pub fn output(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("cannot run {name}"))?;
    ensure!(output.status.success(), "{name} failed: {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

/// The numbers called `keys` in the JSON object that `command` prints.
pub fn figures<const N: usize>(command: &mut Command, keys: [&str; N]) -> Result<[f64; N]> {
    let object: serde_json::Value = serde_json::from_str(&output(command)?)?;
    let figures = keys.map(|key| object[key].as_f64().unwrap_or(f64::NAN));
    ensure!(
        figures.iter().all(|figure| figure.is_finite()),
        "expected {keys:?} in {object}"
    );
    Ok(figures)
}
