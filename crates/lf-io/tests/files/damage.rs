//! Truncated and mutated files give sound values or an error that names the file, never a panic.

use lf_io::{
    FrameReader, LogOptions, LogReader, Paths, Result, ScenarioFile, SensorPositions, SiteRun,
    States, pair,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::logs::ranges;
use crate::scenarios::RADAR;
use crate::{Folder, collect, npy, npy_f64, planar, resave};

const PIECES: &[&str] = &[
    "",
    ",",
    ";",
    "\t",
    "\n",
    "\r",
    "\"",
    "'",
    "#",
    " ",
    ".",
    "-",
    "0",
    "9",
    "é",
    "\0",
    "[",
    "]",
    "(",
    "nan",
    "inf",
    "e99",
    "99999999999",
    "18446744073709551615",
    "step",
    "time",
    "tag",
    ":",
    "e26",
    "(h)",
    "sep=",
];

/// One of `samples`, with a few bytes replaced, inserted or removed, and perhaps cut short.
fn damaged(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        4 => select(PIECES).prop_map(|piece| piece.as_bytes().to_vec()),
        1 => any::<u8>().prop_map(|byte| vec![byte]),
    ];
    let edits = prop::collection::vec((any::<Index>(), 0..3_usize, piece), 0..4);
    let cut = prop::option::weighted(0.3, any::<Index>());
    (select(samples), edits, cut).prop_map(|(mut bytes, edits, cut)| {
        for (at, removed, piece) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + removed), piece);
        }
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len() + 1)));
        bytes
    })
}

fn tables() -> Vec<Vec<u8>> {
    let clean = [
        "run,step,s0,s1\n0,1,1.5,2\n0,3,,4\n",
        "run,step,target,x,vx,y,vy\n0,1,0,1.5,2,3,4\n0,1,1,5,6,7,8\n",
        "name,x,y\na,1.5,2\nb,3,4\n",
    ];
    clean
        .into_iter()
        .flat_map(resave::table)
        .map(|(_, bytes)| bytes)
        .collect()
}

fn logs() -> Vec<Vec<u8>> {
    let clean = [
        "time,sensor,value\n1.5,door,2\n0.5,desk,3\n1.5,hall,4\n",
        "run,time (ms),tag,sensor,value,reference\n1,5,a,door,2,desk\n1,6,b,desk,3,\nb,5,a,hall,4,\n",
        "time,tag,door,desk,hall\n2026-03-14T09:26:53.5+01:00,a,1,,3\n2026-03-14T09:26:54+01:00,a,1,2,3\n",
        "time,tag,x,y\n23:59:59,a,1.5,2\n00:00:01,a,3,4\n00:00:01,b,3,4\n",
    ];
    clean
        .into_iter()
        .flat_map(resave::table)
        .map(|(_, bytes)| bytes)
        .collect()
}

fn arrays() -> Vec<Vec<u8>> {
    vec![
        npy_f64("1, 2, 1, 4", &[1.5; 8]),
        npy_f64("2, 2", &[1.5; 4]),
        npy(3, ">i2", true, "2, 3, 2", &[1; 24]),
    ]
}

fn scenarios() -> Vec<Vec<u8>> {
    let built_in = ScenarioFile::BUILT_IN
        .iter()
        .map(|name| ScenarioFile::load(name).unwrap().to_toml());
    let inline = "[motion]\nmodel='linear'\nmatrix=[[1,0],[0,1]]\ncovariance=[[1,0],[0,1]]\n\
        positions=[0,1]\n[sensor]\nmodel='path-loss'\npositions=[[0,0],[9,9]]\ncomponents=[1,0]\n\
        names=['a','b']\npower_at_1m=0\nexponent=2\nnoise_std=[1,2]\n[simulation]\narea=[[0,9],[0,9]]";
    built_in
        .chain([RADAR, inline].map(String::from))
        .map(String::into_bytes)
        .collect()
}

/// The value, or `None` after checking that the error names the file.
fn accepted<T>(result: Result<T>) -> Option<T> {
    result
        .inspect_err(|error| assert!(error.to_string().contains("damaged."), "{error}"))
        .ok()
}

fn read_every_way(name: &str, bytes: &[u8]) {
    let folder = Folder::new();
    let path = folder.put(name, bytes);
    if let Some(frames) = accepted(collect(FrameReader::open(&path, 2, None))) {
        assert!(!frames.is_empty());
        assert!(
            frames
                .windows(2)
                .all(|two| two[0].0 != two[1].0 || two[0].1 + 1 == two[1].1)
        );
    }
    let layout = planar();
    let states = [
        States::read(&path),
        States::read_init(&path, &layout),
        States::read_truth(&path, &layout),
        States::read_estimates(&path, &layout),
    ];
    for states in states.into_iter().filter_map(accepted) {
        for step in states.runs().iter().flat_map(|run| &run.steps) {
            assert_eq!(step.values.len(), step.targets.len() * states.width());
            assert!(step.values.iter().all(|value| value.is_finite()));
        }
        let steps = accepted(pair(&states, &states)).map(|pairing| pairing.steps);
        assert!(
            steps
                .iter()
                .flatten()
                .all(|step| step.estimates == step.truth)
        );
    }
    if let Some(sensors) = accepted(SensorPositions::read(&path)) {
        assert!(
            sensors
                .points
                .as_flattened()
                .iter()
                .all(|value| value.is_finite())
        );
    }
    if let Some(paths) = accepted(Paths::read(&path, 4)) {
        assert!(
            paths
                .iter()
                .all(|path| path.len() == 4 * (paths.steps() + 1))
        );
    }
}

/// As a file and live, by time and by steps.
fn read_as_a_log(bytes: &[u8]) {
    let (folder, options) = (Folder::new(), LogOptions::default());
    let path = folder.put("damaged.csv", bytes);
    for (scenario, timed) in [(ranges("", ""), true), (ranges("dt=0.5", ""), false)] {
        let live = LogReader::live(bytes, "damaged.csv", &scenario, &options);
        for log in [LogReader::open(&path, &scenario, &options), live] {
            let runs = log.and_then(|mut log| SiteRun::read_all(&mut log, "damaged.csv"));
            for run in accepted(runs).unwrap_or_default() {
                assert!(!timed || (1..run.len()).all(|index| run.interval(index) > Some(0.0)));
                assert!(
                    run.frames()
                        .flatten()
                        .all(|reading| reading.channel < 3 && !reading.value.is_nan())
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_tables(bytes in damaged(tables())) {
        read_every_way("damaged.csv", &bytes);
    }

    #[test]
    fn damaged_logs(bytes in damaged(logs())) {
        read_as_a_log(&bytes);
        read_every_way("damaged.csv", &bytes);
    }

    #[test]
    fn damaged_arrays(bytes in damaged(arrays())) {
        read_every_way("damaged.npy", &bytes);
    }

    #[test]
    fn damaged_scenarios(bytes in damaged(scenarios())) {
        let folder = Folder::new();
        if let Some(file) = accepted(ScenarioFile::load(folder.put("damaged.toml", bytes))) {
            let again = ScenarioFile::parse(&file.to_toml()).unwrap();
            prop_assert_eq!(again.fingerprint(), file.fingerprint());
        }
    }
}
