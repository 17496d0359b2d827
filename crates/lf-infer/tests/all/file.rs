//! A safetensors file is a little-endian `u64` length, a JSON header of that length, and the data.
//! The tests take files apart and build them by that rule, without the library that the reader uses.

use lf_filters::{Context, Correction, Flock};
use lf_infer::{Error, FORMAT_VERSION, FlockNet, MAX_FILE_BYTES, Weights};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::support::*;

fn small() -> Weights {
    let mut weights = random_weights(
        seeing_everything(lf_infer::Body::Compact { width: 3, depth: 1 }),
        1,
    );
    let provenance = weights.provenance_mut();
    provenance.command = "train \"é\"\n".into();
    provenance.seed = u64::MAX;
    provenance.validation = Some(0.1 + 0.2);
    weights
}

fn split(bytes: &[u8]) -> (Value, Vec<u8>) {
    let (length, rest) = bytes.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u64::from_le_bytes(*length) as usize);
    (serde_json::from_slice(header).unwrap(), data.to_vec())
}

fn join(header: &str, data: &[u8]) -> Vec<u8> {
    [
        &(header.len() as u64).to_le_bytes(),
        header.as_bytes(),
        data,
    ]
    .concat()
}

fn edited(edit: impl FnOnce(&mut Value, &mut Vec<u8>)) -> Vec<u8> {
    let (mut header, mut data) = split(&small().to_bytes().unwrap());
    edit(&mut header, &mut data);
    join(&header.to_string(), &data)
}

fn with_metadata(key: &str, edit: impl FnOnce(&str) -> String) -> Vec<u8> {
    edited(|header, _| {
        header["__metadata__"][key] = edit(header["__metadata__"][key].as_str().unwrap()).into()
    })
}

#[track_caller]
fn refused(bytes: &[u8], cause: &str) {
    let message = Weights::from_bytes(bytes).unwrap_err().to_string();
    assert!(
        message.contains(cause),
        "`{message}` does not name `{cause}`"
    );
}

#[test]
fn weights_survive_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flock.safetensors");
    for weights in [
        small(),
        random_weights(seeing_everything(paper([5, 2, 2, 2, 2])), 2),
    ] {
        weights.save(&path).unwrap();
        assert_eq!(Weights::load(&path).unwrap(), weights);
        assert_eq!(
            FlockNet::load(&path).unwrap().architecture(),
            weights.architecture()
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_failed_save_keeps_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut broken) = (folder.path().join("flock.safetensors"), small());
    small().save(&path).unwrap();
    broken.values_mut()[0] = f32::NAN;
    assert!(
        broken
            .save(&path)
            .unwrap_err()
            .to_string()
            .contains("not all finite")
    );
    assert_eq!(Weights::load(&path).unwrap(), small());
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_file_from_another_writer_loads() {
    let (mut header, data) = split(&small().to_bytes().unwrap());
    assert!(
        header["__metadata__"]
            .as_object()
            .unwrap()
            .values()
            .all(Value::is_string)
    );
    header["__metadata__"]["note"] = json!("more metadata");
    let mut reversed: Vec<u8> = Vec::new();
    for (_, tensor) in header
        .as_object_mut()
        .unwrap()
        .iter_mut()
        .rev()
        .filter(|(name, _)| *name != "__metadata__")
    {
        let [begin, end] =
            [0, 1].map(|side| tensor["data_offsets"][side].as_u64().unwrap() as usize);
        tensor["data_offsets"] = json!([reversed.len(), reversed.len() + end - begin]);
        reversed.extend(&data[begin..end]);
    }
    // A header may end in spaces, and the data need not be aligned.
    for padding in 0..4 {
        assert_eq!(
            Weights::from_bytes(&join(
                &format!("{header}{}", " ".repeat(padding)),
                &reversed
            ))
            .unwrap(),
            small()
        );
    }
}

#[test]
fn a_newer_version_asks_for_an_upgrade_whatever_else_changed() {
    let bytes = edited(|header, _| {
        header["__metadata__"]["version"] = (FORMAT_VERSION + 1).to_string().into();
        header["__metadata__"]["architecture"] = json!("something new");
    });
    assert!(
        matches!(Weights::from_bytes(&bytes), Err(Error::Newer(version)) if version == FORMAT_VERSION + 1)
    );
    refused(&bytes, "upgrade");
}

#[test]
fn damaged_metadata_is_named() {
    refused(
        &with_metadata("format", |_| "pt".into()),
        "holds no flock weights",
    );
    refused(&join("{}", &[]), "holds no flock weights");
    refused(&with_metadata("version", |_| "0".into()), "version 0");
    for key in ["version", "architecture", "provenance"] {
        refused(
            &with_metadata(key, |_| "{".into()),
            &format!("`{key}` is damaged"),
        );
        refused(
            &edited(|header, _| drop(header["__metadata__"].as_object_mut().unwrap().remove(key))),
            &format!("`{key}` is missing"),
        );
    }
    refused(
        &with_metadata("architecture", |text| {
            text.replace("\"reach\"", "\"range\"")
        }),
        "range",
    );
    refused(
        &with_metadata("architecture", |text| {
            text.replace("\"width\":3", "\"width\":4000000000")
        }),
        "width",
    );
}

#[test]
fn tensors_that_do_not_fit_are_named() {
    refused(
        &with_metadata("architecture", |text| {
            text.replace("\"width\":3", "\"width\":4")
        }),
        "`compact.0.weight` is F32",
    );
    refused(
        &edited(|header, _| {
            header["compact.1.weight"]["shape"]
                .as_array_mut()
                .unwrap()
                .reverse()
        }),
        "needs F32 [3, 21]",
    );
    refused(
        &edited(|header, _| header["map"]["dtype"] = json!("I32")),
        "`map` is I32",
    );
    let renamed = edited(|header, _| {
        header["chart"] = header.as_object_mut().unwrap().remove("map").unwrap()
    });
    refused(&renamed, "`map` is missing");
    let extra = edited(|header, data| {
        header["extra"] =
            json!({"dtype": "F32", "shape": [1], "data_offsets": [data.len(), data.len() + 4]});
        data.extend([0; 4]);
    });
    refused(&extra, "`extra` has no place");
    refused(
        &edited(|_, data| data[..4].copy_from_slice(&f32::NAN.to_le_bytes())),
        "not finite",
    );
    refused(&edited(|_, data| data[0] ^= 1), "checksum");
    refused(
        &edited(|header, _| {
            drop(
                header["__metadata__"]
                    .as_object_mut()
                    .unwrap()
                    .remove("checksum"),
            )
        }),
        "checksum",
    );
}

#[test]
fn claims_past_the_file_are_refused() {
    let whole = small().to_bytes().unwrap();
    for claim in [whole.len() as u64 + 1, 1 << 40, u64::MAX] {
        refused(
            &[&claim.to_le_bytes(), &whole[8..]].concat(),
            "claims a header",
        );
    }
    refused(
        &edited(|header, _| header["map"]["shape"] = json!([1u64 << 40, 1u64 << 40])),
        "damaged",
    );
    refused(
        &edited(|header, _| header["map"]["data_offsets"] = json!([0, u64::MAX])),
        "damaged",
    );
    refused(&edited(|_, data| data.push(0)), "damaged");
    for length in 0..whole.len() {
        refused(&whole[..length], "cut short");
    }
}

#[test]
fn tensors_that_fill_the_address_space_are_refused() {
    let size = u64::MAX / 8;
    let tensor = |index: u64| {
        (
            format!("t{index}"),
            json!({"dtype": "U8", "shape": [size], "data_offsets": [index * size, (index + 1) * size]}),
        )
    };
    refused(
        &join(
            &Value::Object((0..8).map(tensor).collect()).to_string(),
            &[],
        ),
        "damaged",
    );
}

#[test]
fn a_missing_or_oversized_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large.safetensors");
    assert!(
        Weights::load(&path)
            .unwrap_err()
            .to_string()
            .contains("large.safetensors")
    );
    std::fs::File::create(&path)
        .unwrap()
        .set_len(MAX_FILE_BYTES as u64 + 1)
        .unwrap();
    assert!(
        Weights::load(&path)
            .unwrap_err()
            .to_string()
            .contains("larger than the limit")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_mutated_file_is_refused_or_runs_with_the_same_values(
        changes in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), b'0'..=b'9']), 1..3),
    ) {
        // Rewriting the header sorts its keys, so that a case is the same in every run.
        let mut bytes = edited(|_, _| ());
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        if let Ok(weights) = Weights::from_bytes(&bytes) {
            prop_assert!(weights.values() == small().values());
            let mut flock = Flock::new(2, weights.architecture().state_size(), 3).unwrap();
            FlockNet::new(&weights).correct(&mut flock, &Context::default());
        }
    }
}
