//! The Python package's tools, in a cached virtual environment, and its native module.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::cache;
use crate::cargo::{self, Cargo};
use crate::process::run;

const ADVICE: &str = "the Python package needs Python 3.11 or later, with venv \
    (on Debian or Ubuntu: `apt-get install python3 python3-venv`)";
const PROBE: &str = "import ensurepip, sys; assert sys.version_info >= (3, 11); print(sys.version, sys.base_prefix)";
const SYSTEM_PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };
/// The interpreter in an environment, and the native module in the package.
const PLACES: [&str; 2] = match cfg!(windows) {
    true => ["Scripts/python.exe", "_native.pyd"],
    false => ["bin/python", "_native.abi3.so"],
};

fn package() -> PathBuf {
    cargo::root().join("crates/lf-python")
}

/// Whether this checkout has the package, which the Rust crates do not need.
pub fn has_package() -> bool {
    package().is_dir()
}

/// Builds the native module and puts it among the package's sources, as `maturin develop` would.
pub fn build_module(cargo: &Cargo, selection: &str) -> Result<()> {
    let built = cargo.build_library(selection, "lf_python")?;
    let module = package().join("python/learning_flock").join(PLACES[1]);
    // Writing into a library that a running Python has loaded would crash it.
    _ = fs::remove_file(&module);
    fs::copy(built, &module).with_context(|| format!("cannot write {}", module.display()))?;
    Ok(())
}

/// A virtual environment with the package's `requirements.txt`.
pub struct Python {
    folder: PathBuf,
}

impl Python {
    /// Makes it if need be. There is one for each interpreter and list of requirements.
    pub fn ensure() -> Result<Self> {
        let probe = Command::new(SYSTEM_PYTHON).args(["-c", PROBE]).output();
        let probe = probe.context(ADVICE)?;
        ensure!(probe.status.success(), ADVICE);
        let list = package().join("requirements.txt");
        let pins = fs::read(&list).with_context(|| format!("cannot read {}", list.display()))?;
        let (mut hasher, cache) = (DefaultHasher::new(), cache::folder()?);
        (probe.stdout, pins).hash(&mut hasher);
        let python = Self {
            folder: cache.join(format!("python-{:016x}", hasher.finish())),
        };
        // An environment cannot be moved into place, so this file says that it is whole.
        let stamp = python.folder.join("complete");
        let _lock = cache::lock(&cache, "Python")?;
        if !stamp.exists() {
            eprintln!(
                "Installing the Python tools into {} (once)",
                python.folder.display()
            );
            python.install(&list)?;
            fs::write(stamp, "")?;
        }
        Ok(python)
    }

    fn install(&self, requirements: &Path) -> Result<()> {
        cache::remove(&self.folder)?;
        run(Command::new(SYSTEM_PYTHON)
            .args(["-m", "venv"])
            .arg(&self.folder))?;
        let pip = "pip install --quiet --no-compile --disable-pip-version-check --requirement";
        run(self.module(pip).arg(requirements))
    }

    /// `python -m` followed by `words`, which are split at spaces.
    fn module(&self, words: &str) -> Command {
        let mut command = Command::new(self.folder.join(PLACES[0]));
        command.arg("-m").args(words.split(' '));
        command
    }

    /// The configurations at the root say which files these check.
    pub fn lint(&self) -> Result<()> {
        let checks = ["ruff check", "ruff format --check", "mypy"];
        (checks.into_iter())
            .try_for_each(|words| run(self.module(words).current_dir(cargo::root())))
    }

    /// Runs in the package's folder. The processes that tests start find the package too.
    pub fn pytest(&self) -> Command {
        let mut command = self.module("pytest");
        command.current_dir(package());
        command.env("PYTHONPATH", package().join("python"));
        command
    }
}
