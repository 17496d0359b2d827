//! Which LibTorch to use: the user's own, or else the one in the cache.

use std::env;
use std::ffi::OsString;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::{cache, fetch};

pub enum LibTorch {
    /// A folder with `include/` and `lib/` inside.
    Folder(PathBuf),
    /// The folder of the `torch` Python package.
    PyTorch(PathBuf),
}

impl LibTorch {
    /// Looks where `torch-sys` does, in the same order, and fetches LibTorch as a last resort.
    pub fn ensure() -> Result<Self> {
        if env::var_os("LIBTORCH_USE_PYTORCH").is_some() {
            return pytorch_folder().map(Self::PyTorch);
        }
        if let Some(folder) = env::var_os("LIBTORCH").filter(|value| !value.is_empty()) {
            // Build scripts run in other folders.
            let folder = path::absolute(folder)?;
            ensure!(
                folder.is_dir(),
                "LIBTORCH is set to {}, which is not a folder; correct it, or unset it to have LibTorch fetched",
                folder.display()
            );
            return Ok(Self::Folder(folder));
        }
        fetch::ensure_in(&cache::folder()?).map(Self::Folder)
    }

    pub fn folder(&self) -> &Path {
        let (Self::Folder(folder) | Self::PyTorch(folder)) = self;
        folder
    }

    /// What to add to the environment of builds and of the programs built.
    pub fn variables(&self) -> Result<Vec<(&'static str, OsString)>> {
        match self {
            Self::Folder(folder) => Ok(vec![("LIBTORCH", folder.into())]),
            // Without `LIBTORCH`, the programs get no run path to the libraries.
            Self::PyTorch(folder) => {
                let name = if cfg!(target_os = "macos") {
                    "DYLD_LIBRARY_PATH"
                } else if cfg!(windows) {
                    "PATH"
                } else {
                    "LD_LIBRARY_PATH"
                };
                let mut folders = vec![folder.join("lib")];
                folders.extend(env::var_os(name).iter().flat_map(env::split_paths));
                Ok(vec![(name, env::join_paths(folders)?)])
            }
        }
    }
}

fn pytorch_folder() -> Result<PathBuf> {
    let output = Command::new(if cfg!(windows) { "python" } else { "python3" })
        .args(["-c", "import torch; print(torch.__path__[0])"])
        .stderr(Stdio::inherit())
        .output();
    let output = output
        .ok()
        .filter(|output| output.status.success())
        .with_context(|| {
            format!(
                "LIBTORCH_USE_PYTORCH is set, but Python cannot import torch; run \
             `pip install torch=={}`, or unset it to have LibTorch fetched",
                fetch::VERSION
            )
        })?;
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}
