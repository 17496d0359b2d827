//! The folder in which LibTorch and the Python tools are kept between checkouts.

use std::env;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub fn folder() -> Result<PathBuf> {
    // The XDG specification says to ignore a relative path.
    let chosen = env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute());
    let base = chosen.or_else(|| Some(env::home_dir()?.join(".cache")));
    Ok(base
        .context("there is no home folder to keep downloads in; set XDG_CACHE_HOME")?
        .join("learning-flock"))
}

/// Holds off others that would fetch `what`, until the file is dropped or this process ends.
pub fn lock(cache: &Path, what: &str) -> Result<File> {
    let attempt = || -> io::Result<File> {
        fs::create_dir_all(cache)?;
        let file = File::create(cache.join(format!("{}.lock", what.to_lowercase())))?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                eprintln!("Waiting for another process to fetch {what}");
                file.lock()?;
            }
            Err(TryLockError::Error(error)) => return Err(error),
        }
        Ok(file)
    };
    attempt().with_context(|| {
        format!(
            "cannot write to {}; set XDG_CACHE_HOME to a folder that you can write to",
            cache.display()
        )
    })
}

pub fn remove(folder: &Path) -> Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result.with_context(|| format!("cannot remove {}", folder.display())),
    }
}
