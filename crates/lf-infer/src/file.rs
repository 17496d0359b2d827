//! Weights as one safetensors file.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use safetensors::tensor::{Metadata, TensorView};
use safetensors::{Dtype, SafeTensors};
use serde::de::DeserializeOwned;

use crate::weights::tensor_shapes;
use crate::{Architecture, Error, Weights};

/// The newest version of the weights format. This release reads all up to this one, and writes
/// each file in the oldest that can hold it.
pub const FORMAT_VERSION: u32 = 2;
/// The largest weights file that is read.
pub const MAX_FILE_BYTES: usize = 256 << 20;
const MAX_HEADER_BYTES: u64 = 4 << 20;
const FORMAT: &str = "learning-flock";

impl Weights {
    /// Reads a weights file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let read = || {
            let (file, limit) = (File::open(&path)?, MAX_FILE_BYTES as u64);
            if file.metadata()?.len() > limit {
                return Err(Error::Format(format!(
                    "is larger than the limit of {} MiB for weights",
                    limit >> 20
                )));
            }
            let mut bytes = Vec::new();
            file.take(limit).read_to_end(&mut bytes)?;
            Self::from_bytes(&bytes)
        };
        read().map_err(|problem| in_file(path.as_ref(), problem))
    }

    /// Writes a weights file. Any old one is replaced only when the new one is complete.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let write = || {
            let mut partial = path.as_os_str().to_owned();
            partial.push(format!(".{}.partial", std::process::id()));
            let written = std::fs::write(&partial, self.to_bytes()?)
                .and_then(|()| std::fs::rename(&partial, path));
            Ok(written.inspect_err(|_| drop(std::fs::remove_file(&partial)))?)
        };
        write().map_err(|problem| in_file(path, problem))
    }

    /// The contents of a weights file.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        if !self.values.iter().all(|value| value.is_finite()) {
            return Err(Error::Format("the weights are not all finite".into()));
        }
        let bytes: Vec<u8> = self
            .values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect();
        let mut rest = &bytes[..];
        let mut tensors = Vec::new();
        for (name, shape) in tensor_shapes(&self.architecture) {
            let data;
            (data, rest) = rest.split_at(4 * shape.iter().product::<usize>());
            tensors.push((
                name,
                TensorView::new(Dtype::F32, shape, data).map_err(unwritable)?,
            ));
        }
        let architecture = serde_json::to_string(&self.architecture).map_err(unwritable)?;
        let metadata = [
            ("format", FORMAT.to_string()),
            ("version", self.architecture.format_version().to_string()),
            ("checksum", checksum(&architecture, &self.values)),
            ("architecture", architecture),
            (
                "provenance",
                serde_json::to_string(&self.provenance).map_err(unwritable)?,
            ),
        ];
        safetensors::serialize(
            tensors,
            Some(metadata.map(|(key, value)| (key.to_string(), value)).into()),
        )
        .map_err(unwritable)
    }

    /// Reads the contents of a weights file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let header = read_header(bytes)?;
        let metadata = header.metadata().as_ref().filter(|metadata| {
            metadata
                .get("format")
                .is_some_and(|format| format == FORMAT)
        });
        let metadata = metadata.ok_or_else(|| {
            Error::Format("is a safetensors file, but holds no flock weights".into())
        })?;
        match entry(metadata, "version")? {
            1..=FORMAT_VERSION => {}
            0 => {
                return Err(Error::Format(
                    "has format version 0, which does not exist".into(),
                ));
            }
            newer => return Err(Error::Newer(newer)),
        }
        let architecture: Architecture = entry(metadata, "architecture")?;
        architecture.check()?;
        let values = read_values(
            &SafeTensors::deserialize(bytes).map_err(damaged)?,
            &architecture,
        )?;
        if metadata.get("checksum") != Some(&checksum(&metadata["architecture"], &values)) {
            return Err(Error::Format(
                "is damaged: the weights do not match their checksum".into(),
            ));
        }
        Ok(Self {
            architecture,
            provenance: entry(metadata, "provenance")?,
            values,
        })
    }
}

/// Checks the header's claims against the file before `safetensors` adds them up, which can overflow.
fn read_header(bytes: &[u8]) -> Result<Metadata, Error> {
    let (length, rest) = bytes
        .split_first_chunk()
        .ok_or_else(|| damaged("it has no header"))?;
    let claimed = u64::from_le_bytes(*length);
    if claimed > MAX_HEADER_BYTES.min(rest.len() as u64) {
        return Err(damaged(format!("it claims a header of {claimed} bytes")));
    }
    let (header, data) = rest.split_at(claimed as usize);
    let header: Metadata = serde_json::from_slice(header).map_err(damaged)?;
    if header.data_len() != data.len() {
        return Err(damaged(format!(
            "it claims {} bytes of tensors, but has {}",
            header.data_len(),
            data.len()
        )));
    }
    Ok(header)
}

fn read_values(tensors: &SafeTensors, architecture: &Architecture) -> Result<Vec<f32>, Error> {
    let (shapes, mut values) = (tensor_shapes(architecture), Vec::new());
    for (name, shape) in &shapes {
        let unfit = |problem: String| Error::Format(format!("tensor `{name}` {problem}"));
        let tensor = tensors
            .tensor(name)
            .map_err(|_| unfit("is missing".into()))?;
        if tensor.dtype() != Dtype::F32 || tensor.shape() != shape {
            return Err(unfit(format!(
                "is {:?} {:?}, but the architecture needs F32 {shape:?}",
                tensor.dtype(),
                tensor.shape()
            )));
        }
        let first = values.len();
        values.extend(
            tensor
                .data()
                .as_chunks()
                .0
                .iter()
                .map(|bytes| f32::from_le_bytes(*bytes)),
        );
        if !values[first..].iter().all(|value| value.is_finite()) {
            return Err(unfit("holds a value that is not finite".into()));
        }
    }
    match tensors
        .names()
        .into_iter()
        .find(|name| shapes.iter().all(|(known, _)| known != name))
    {
        Some(name) => Err(Error::Format(format!(
            "tensor `{name}` has no place in the architecture"
        ))),
        None => Ok(values),
    }
}

fn entry<T: DeserializeOwned>(metadata: &HashMap<String, String>, key: &str) -> Result<T, Error> {
    let text = metadata
        .get(key)
        .ok_or_else(|| Error::Format(format!("metadata `{key}` is missing")))?;
    serde_json::from_str(text)
        .map_err(|error| Error::Format(format!("metadata `{key}` is damaged: {error}")))
}

/// 64-bit FNV-1a of the architecture's text, then the values' little-endian bytes.
fn checksum(architecture: &str, values: &[f32]) -> String {
    let bytes = values.iter().flat_map(|value| value.to_le_bytes());
    let hash = architecture
        .bytes()
        .chain(bytes)
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        });
    format!("{hash:016x}")
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Format(format!(
        "is not a safetensors file, or is damaged or cut short: {cause}"
    ))
}

fn unwritable(cause: impl std::fmt::Display) -> Error {
    Error::Format(format!("cannot be written: {cause}"))
}

fn in_file(path: &Path, problem: Error) -> Error {
    Error::File {
        path: path.into(),
        problem: Box::new(problem),
    }
}
