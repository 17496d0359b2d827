//! The weights that a run uses, by the names of their presets.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use lf_infer::{Shipped, Weights};
use tracing::info;

pub struct Library(BTreeMap<&'static str, Entry>);

pub struct Entry {
    pub weights: Weights,
    /// Stands for the architecture and every parameter, but not for when they were made.
    pub digest: String,
}

impl Library {
    pub fn new(
        names: BTreeSet<&'static str>,
        source: impl Fn(&str) -> Result<Weights>,
    ) -> Result<Self> {
        let entry = |name| {
            let weights = source(name).with_context(|| format!("the weights {name}"))?;
            let mut bytes = serde_json::to_vec(weights.architecture())?;
            bytes.extend(
                weights
                    .values()
                    .iter()
                    .flat_map(|value| value.to_le_bytes()),
            );
            let digest = digest(&bytes);
            Ok((name, Entry { weights, digest }))
        };
        names
            .into_iter()
            .map(entry)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// Takes each set from `folder` if it is there, and else the shipped one.
    pub fn load(names: BTreeSet<&'static str>, folder: Option<&Path>) -> Result<Self> {
        if let Some(folder) = folder {
            ensure!(folder.is_dir(), "{} is not a folder", folder.display());
        }
        Self::new(names, |name| {
            if let Some(path) = folder.map(|folder| file_in(folder, name)) {
                if path.exists() {
                    return Ok(Weights::load(path)?);
                }
                info!("{} is not there; using the shipped weights", path.display());
            }
            let shipped = Shipped::named(name).context("not shipped; try --retrain")?;
            Ok(shipped.weights()?)
        })
    }

    pub fn entry(&self, name: &str) -> Result<&Entry> {
        let entry = self.0.get(name);
        entry.with_context(|| format!("the weights {name} were not loaded"))
    }

    pub fn weights(&self, name: &str) -> Result<&Weights> {
        Ok(&self.entry(name)?.weights)
    }

    pub fn entries(&self) -> impl Iterator<Item = (&'static str, &Entry)> {
        self.0.iter().map(|(name, entry)| (*name, entry))
    }
}

pub fn file_in(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.safetensors"))
}

/// Sixteen hex digits. Another Rust release may give others, which only makes parts run again.
pub fn digest(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}
