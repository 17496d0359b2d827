//! Weights files of the user's own.

use std::fs;

use crate::{Folder, TRACK};

const EVAL: &str = "eval --runs 2 --steps 5 --flock own.safetensors --scenario";

#[test]
fn a_file_brings_its_filter_and_runs_elsewhere_with_a_note() {
    let folder = Folder::new();
    folder.save_weights("own.safetensors", "radar", |_| ());
    let result = folder.json(&format!("{EVAL} radar"));
    assert_eq!(result["filter"], "bootstrap");
    assert_eq!(result["flock"], "own.safetensors");
    let err = |rest: &str| folder.ok(&format!("{EVAL} {rest}")).err;
    assert_eq!(err("radar --snr 7"), "");
    assert!(err("radar-mismatched").contains("not trained for this scenario"));
    assert!(err("radar --filter app").contains("trained with bootstrap, not app"));
    folder.refuses(1, &format!("{EVAL} x1"), "state of 4 components");
}

#[test]
fn tracker_flags_change_the_result() {
    let folder = Folder::new();
    folder.save_weights("own.safetensors", "radar", |weights| {
        weights.values_mut().iter_mut().for_each(|x| *x += 0.05);
    });
    let ospa = |flags: &str| folder.number(&format!("{EVAL} radar {flags}"), "ospa");
    assert_ne!(ospa("--flock-steps 1-2,4"), ospa(""));
    assert_eq!(ospa("--flock-steps 1-"), ospa(""));
    let always = ospa("--resample-below 1");
    assert_ne!(ospa("--resample-below 0"), always);
    assert_ne!(ospa("--resample-below 1 --resampling residual"), always);
}

#[test]
fn corrections_that_overflow_are_dropped_and_reported() {
    let folder = Folder::simulated("--steps 5");
    folder.save_weights("own.safetensors", "radar", |weights| {
        let values = weights.values_mut().iter_mut();
        values
            .zip([3e38, -3e38].iter().cycle())
            .for_each(|(x, huge)| *x = *huge);
    });
    let printed = folder.ok(&format!("{TRACK} --flock own.safetensors"));
    assert!(printed.err.contains("not finite: 5"), "{}", printed.err);
    assert!(!printed.out.contains("NaN"));
}

#[test]
fn damaged_weights_are_refused() {
    let folder = Folder::new();
    folder.save_weights("own.safetensors", "radar", |_| ());
    let whole = fs::read(folder.path("own.safetensors")).unwrap();
    let boastful = [&u64::MAX.to_le_bytes(), &whole[8..]].concat();
    for bytes in [
        &whole[..whole.len() - 5],
        &whole[..40],
        &boastful,
        b"x,y\n",
        b"",
    ] {
        folder.write("own.safetensors", bytes);
        folder.refuses(1, "inspect own.safetensors", "own.safetensors: ");
        folder.refuses(1, &format!("{EVAL} radar"), "own.safetensors: ");
    }
}

#[test]
fn inspect_describes_weights_and_passes_on_no_control_characters() {
    let folder = Folder::new();
    let command = "train \u{1b}[2J\u{9b}\r\nforged";
    let mut parameters = 0;
    folder.save_weights("own.safetensors", "radar", |weights| {
        parameters = weights.values().len();
        weights.provenance_mut().command = command.into();
        weights.provenance_mut().created = 86_400;
    });
    let text = folder.ok("inspect own.safetensors").out;
    assert!(text.contains("compact, width 4, depth 1") && text.contains("1970-01-02T00:00:00Z"));
    let raw = folder.ok("inspect own.safetensors --json").out;
    let both = text + &raw;
    assert!(!both.contains(['\u{1b}', '\u{9b}', '\r']) && !both.contains("\nforged"));

    let json = folder.json("inspect own.safetensors");
    assert_eq!(json["parameters"], parameters);
    assert_eq!(json["provenance"]["command"], command);
    let cost = |flags| {
        folder.number(
            &format!("inspect own.safetensors {flags}"),
            "multiplications",
        )
    };
    assert_eq!(cost("--targets 3"), 3.0 * cost(""));

    folder.save_weights("own.safetensors", "radar", |weights| {
        weights.provenance_mut().created = u64::MAX;
    });
    assert!(!folder.ok("inspect own.safetensors").out.contains("created"));
}
