//! All that a run needs in order to go on, as one safetensors file.

use std::path::Path;

use lf_infer::{Architecture, Weights};
use lf_io::OutputFile;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};

use crate::optimiser::Optimiser;
use crate::{Error, Recipe};

/// The version of the checkpoint format that this release writes. It reads all up to this one.
pub const CHECKPOINT_VERSION: u32 = 1;
const FORMAT: &str = "learning-flock-checkpoint";
const TENSORS: [&str; 5] = ["values", "first_moment", "second_moment", "average", "best"];

/// What makes two runs the same run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub recipe: Recipe,
    pub data: String,
    pub seed: u64,
}

/// How far a run has come.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Tally {
    /// Batches begun. Each takes its seed from its number.
    pub batches: u64,
    pub updates: u64,
    pub skipped: u64,
    pub eliminated: u64,
    pub seconds: f64,
    /// From 0 to 1.
    pub progress: f64,
    pub validations: usize,
    /// Each validation run's error with the best weights so far.
    pub best_errors: Vec<f64>,
}

pub(crate) struct Checkpoint {
    pub identity: Identity,
    pub tally: Tally,
    pub weights: Weights,
    pub optimiser: Optimiser,
    pub best: Vec<f32>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    identity: Identity,
    tally: Tally,
    architecture: Architecture,
}

type Problem = Box<dyn std::error::Error>;

impl Checkpoint {
    pub fn new(identity: Identity, weights: Weights) -> Self {
        Self {
            identity,
            tally: Tally::default(),
            optimiser: Optimiser::new(weights.values()),
            best: weights.values().to_vec(),
            weights,
        }
    }

    /// The network with other `values`.
    pub fn weights_with(&self, values: &[f32]) -> Weights {
        let mut weights = self.weights.clone();
        weights.values_mut().copy_from_slice(values);
        weights
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let bytes = self.to_bytes().map_err(|problem| unusable(path, problem))?;
        Ok(OutputFile::save(path, &[], &bytes)?)
    }

    /// Reads a checkpoint, which must be of the run called `identity`.
    pub fn load(path: &Path, identity: &Identity) -> Result<Self, Error> {
        let read = || -> Result<Self, Problem> {
            if path.metadata()?.len() > (TENSORS.len() * lf_infer::MAX_FILE_BYTES) as u64 {
                return Err("is too large to be a checkpoint".into());
            }
            Self::from_bytes(&std::fs::read(path)?)
        };
        let checkpoint = read().map_err(|problem| unusable(path, problem))?;
        let found = &checkpoint.identity;
        let differences = [
            ("recipe", found.recipe != identity.recipe),
            ("scenario or data set", found.data != identity.data),
            ("seed", found.seed != identity.seed),
        ];
        match differences.iter().find(|(_, differs)| *differs) {
            Some((what, _)) => Err(unusable(
                path,
                format!(
                    "is the checkpoint of a run with another {what}; repeat that run's options to resume it, or delete it to start again"
                ),
            )),
            None => Ok(checkpoint),
        }
    }

    fn to_bytes(&self) -> Result<Vec<u8>, Problem> {
        let Optimiser {
            first,
            second,
            average,
        } = &self.optimiser;
        let bytes = [self.weights.values(), first, second, average, &self.best].map(|values| {
            values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect::<Vec<_>>()
        });
        let tensors: Result<Vec<_>, _> = bytes
            .iter()
            .map(|bytes| TensorView::new(Dtype::F32, vec![bytes.len() / 4], bytes))
            .collect();
        let header = Header {
            identity: self.identity.clone(),
            tally: self.tally.clone(),
            architecture: self.weights.architecture().clone(),
        };
        let metadata = [
            ("format", FORMAT.into()),
            ("version", CHECKPOINT_VERSION.to_string()),
            ("run", serde_json::to_string(&header)?),
        ];
        Ok(safetensors::serialize(
            TENSORS.into_iter().zip(tensors?),
            Some(metadata.map(|(key, value)| (key.to_string(), value)).into()),
        )?)
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, Problem> {
        let damaged = |cause: &dyn std::fmt::Display| {
            format!("is damaged, or is no checkpoint ({cause}); delete it to start again")
        };
        let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(|cause| damaged(&cause))?;
        let entry = |key: &str| {
            metadata
                .metadata()
                .as_ref()
                .and_then(|entries| entries.get(key))
                .ok_or_else(|| damaged(&format!("it lacks `{key}`")))
        };
        if entry("format")? != FORMAT {
            return Err(damaged(&"it has another format").into());
        }
        let version: u32 = entry("version")?.parse().map_err(|cause| damaged(&cause))?;
        if version > CHECKPOINT_VERSION {
            return Err(format!("has checkpoint version {version}, but this release reads up to version {CHECKPOINT_VERSION}; upgrade learning-flock").into());
        }
        let Header {
            identity,
            tally,
            architecture,
        } = serde_json::from_str(entry("run")?).map_err(|cause| damaged(&cause))?;
        let (count, tensors) = (architecture.parameters()?, SafeTensors::deserialize(bytes)?);
        let [values, first, second, average, best] = TENSORS.map(|name| {
            let tensor = tensors
                .tensor(name)
                .ok()
                .filter(|tensor| tensor.dtype() == Dtype::F32 && tensor.shape() == [count]);
            let values = tensor.map(|tensor| {
                tensor
                    .data()
                    .as_chunks()
                    .0
                    .iter()
                    .map(|bytes| f32::from_le_bytes(*bytes))
                    .collect::<Vec<_>>()
            });
            values
                .filter(|values| values.iter().all(|value| value.is_finite()))
                .ok_or_else(|| damaged(&format!("tensor `{name}` does not fit")))
        });
        let (values, mut weights) = (values?, Weights::new(architecture, 0)?);
        weights.values_mut().copy_from_slice(&values);
        Ok(Self {
            identity,
            tally,
            weights,
            optimiser: Optimiser {
                first: first?,
                second: second?,
                average: average?,
            },
            best: best?,
        })
    }
}

pub(crate) fn unusable(path: &Path, problem: impl std::fmt::Display) -> Error {
    Error::Checkpoint {
        path: path.into(),
        problem: problem.to_string(),
    }
}
