use lf_io::{FrameReader, Paths, States};

use crate::{Folder, assert_fails, collect, npy, npy_f64, planar};

type Encode = fn(i8) -> Vec<u8>;

/// Each element type, as little-endian bytes.
const TYPES: [(&str, Encode); 10] = [
    ("f4", |value| f32::from(value).to_le_bytes().into()),
    ("f8", |value| f64::from(value).to_le_bytes().into()),
    ("i1", |value| value.to_le_bytes().into()),
    ("i2", |value| i16::from(value).to_le_bytes().into()),
    ("i4", |value| i32::from(value).to_le_bytes().into()),
    ("i8", |value| i64::from(value).to_le_bytes().into()),
    ("u1", |value| (value as u8).to_le_bytes().into()),
    ("u2", |value| (value as u16).to_le_bytes().into()),
    ("u4", |value| (value as u32).to_le_bytes().into()),
    ("u8", |value| (value as u64).to_le_bytes().into()),
];

#[test]
fn every_type_order_and_version_gives_the_same_values() {
    let folder = Folder::new();
    for (code, encode) in TYPES {
        let lowest = if code.starts_with('u') { 0 } else { -12 };
        let expected: Vec<f64> = (lowest..lowest + 24).map(f64::from).collect();
        for (version, order, fortran) in [
            (1, '<', false),
            (2, '>', false),
            (3, '<', true),
            (1, '>', true),
        ] {
            let element = |at: i8| {
                let index = if fortran {
                    at % 2 * 12 + at / 2 % 3 * 4 + at / 6
                } else {
                    at
                };
                let mut bytes = encode(lowest + index);
                if order == '>' {
                    bytes.reverse();
                }
                bytes
            };
            let data: Vec<u8> = (0..24).flat_map(element).collect();
            let descr = format!("{order}{code}");
            let path = folder.put("a.NPY", npy(version, &descr, fortran, "2, 3, 4", &data));

            let frames = collect(FrameReader::open(&path, 4, None)).unwrap();
            let readings = frames.iter().flat_map(|frame| frame.2.iter().flatten());
            assert_eq!(
                readings.map(|&value| f64::from(value)).collect::<Vec<_>>(),
                expected,
                "{descr}"
            );
            assert_eq!((frames[4].0, frames[4].1), (1, 2));
            let init = States::read_init(&path, &planar()).unwrap();
            assert_eq!(init.start(1).unwrap().values, expected[12..], "{descr}");
            let truth = States::read_truth(&path, &planar()).unwrap();
            assert_eq!(truth.runs()[0].steps[1].values, expected[12..], "{descr}");
        }
    }
}

#[test]
fn frames_may_be_grids_and_may_lack_runs() {
    let folder = Folder::new();
    let values: Vec<f64> = (0..12).map(f64::from).collect();
    for (shape, runs) in [
        ("2, 6", false),
        ("2, 2, 3", false),
        ("1, 2, 6", true),
        ("1, 2, 2, 3", true),
    ] {
        let reader = FrameReader::open(folder.put("a.npy", npy_f64(shape, &values)), 6, None);
        assert_eq!(reader.as_ref().unwrap().has_runs(), runs);
        assert_eq!(
            collect(reader).unwrap()[1],
            (0, 2, (6..12).map(|n| Some(n as f32)).collect())
        );
    }
}

#[test]
fn bad_arrays_are_refused_when_opened() {
    let folder = Folder::new();
    for (bytes, cause) in [
        (
            npy_f64("1000000000, 2", &[0.0]),
            "needs 16000000000 bytes of data, but the file holds 8",
        ),
        (
            npy_f64("9999999999, 9999999999, 2", &[]),
            "larger than any file",
        ),
        (npy_f64("1, 2", &[0.0; 4]), "but the file holds 32"),
        (npy_f64("0, 2", &[]), "is empty"),
        (npy_f64("-1, 2", &[]), "no valid `shape`"),
        (
            npy_f64("1, 3", &[0.0; 3]),
            "does not hold frames of 2 sensors",
        ),
        (npy(1, "|O", false, "1, 2", &[]), "holds `|O`"),
        (npy(4, "<f8", false, "1, 2", &[]), "version 4.0"),
        (
            b"\x93NUMPY\x02\x00\xFF\xFF\xFF\xFF".to_vec(),
            "claims 4294967295 bytes",
        ),
        (b"step,a,b\n1,2,3\n".to_vec(), "not an NPY file"),
    ] {
        assert_fails(
            FrameReader::open(folder.put("a.npy", bytes), 2, None),
            cause,
        );
    }
    let misnamed = folder.put("a.csv", npy_f64("1, 2", &[0.0; 2]));
    assert_fails(FrameReader::open(misnamed, 2, None), "named *.npy");
}

#[test]
fn paths_hold_a_start_and_steps() {
    let folder = Folder::new();
    let mut values: Vec<f64> = (0..12).map(f64::from).collect();
    let path = folder.put("a.npy", npy_f64("2, 3, 1, 2", &values));
    let paths = Paths::read(&path, 2).unwrap();
    assert_eq!(paths.steps(), 2);
    assert_eq!(
        paths.iter().collect::<Vec<_>>(),
        [&values[..6], &values[6..]]
    );
    assert_fails(Paths::read(&path, 4), "[paths, steps + 1, 1, 4]");
    values[9] = f64::NAN;
    let path = folder.put("a.npy", npy_f64("2, 3, 1, 2", &values));
    assert_fails(Paths::read(path, 2), "path 1 is not finite at step 1");
}
