//! The readers and writers, driven through files as users leave them.

mod arrays;
mod births;
mod damage;
mod frames;
mod live;
mod logs;
mod output;
mod pairing;
mod recordings;
mod resave;
mod scenarios;
mod site_scenarios;
mod sites;
mod states;
mod times;

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use lf_io::{FrameReader, Result, StateLayout};

/// A temporary folder.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn put(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}

/// Run, step and readings, with `None` for a missed one so that frames can be compared.
type Frames = Vec<(u64, u64, Vec<Option<f32>>)>;

fn collect(reader: Result<FrameReader>) -> Result<Frames> {
    let (mut reader, mut frames) = (reader?, Vec::new());
    while let Some(frame) = reader.next_frame()? {
        let readings = frame
            .readings
            .iter()
            .map(|&value| (!value.is_nan()).then_some(value));
        frames.push((frame.run, frame.step, readings.collect()));
    }
    Ok(frames)
}

fn planar() -> StateLayout {
    StateLayout::new(["x", "vx", "y", "vy"])
}

#[track_caller]
fn assert_fails<T: Debug>(result: Result<T>, expected: &str) {
    let message = result.expect_err(expected).to_string();
    assert!(
        message.contains(expected),
        "`{message}` does not say `{expected}`"
    );
}

/// An NPY file with any header.
fn npy(version: u8, descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let length = (text.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    [
        b"\x93NUMPY",
        &[version, 0][..],
        length,
        text.as_bytes(),
        data,
    ]
    .concat()
}

fn npy_f64(shape: &str, values: &[f64]) -> Vec<u8> {
    let data: Vec<u8> = values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect();
    npy(1, "<f8", false, shape, &data)
}
