//! Finished jobs on disk. A file's name is a digest of all that its contents depend on, so a part
//! made with other settings or weights is never found.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use lf_io::OutputFile;

use crate::jobs::{Job, Output};
use crate::library::{Library, digest};

pub struct Parts<'a> {
    folder: PathBuf,
    library: &'a Library,
}

impl<'a> Parts<'a> {
    pub fn open(folder: &Path, library: &'a Library) -> Result<Self> {
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        let folder = folder.to_owned();
        Ok(Self { folder, library })
    }

    fn path(&self, job: &Job) -> Result<PathBuf> {
        let key = job.description(self.library)? + env!("CARGO_PKG_VERSION");
        Ok(self.folder.join(digest(key.as_bytes()) + ".json"))
    }

    pub fn load(&self, job: &Job) -> Result<Output> {
        let path = self.path(job)?;
        let read = || anyhow::Ok(serde_json::from_slice(&std::fs::read(&path)?)?);
        read().with_context(|| path.display().to_string())
    }

    pub fn save(&self, job: &Job, output: &Output) -> Result<()> {
        Ok(OutputFile::save(
            self.path(job)?,
            &[],
            &serde_json::to_vec(output)?,
        )?)
    }

    /// The jobs whose part is absent or damaged.
    pub fn missing<'j>(&self, mut jobs: Vec<&'j Job>) -> Vec<&'j Job> {
        jobs.retain(|job| self.load(job).is_err());
        jobs
    }
}
