//! Bad usage, bad input, and outputs that would do harm.

use std::fs;

use crate::{Folder, LINEAR, TRACK};

#[test]
fn bad_flags_are_usage_errors() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--particles 0", "from 1 to"),
        ("--particles 1000001", "limit of 1000000"),
        ("--targets 1001", "limit of 1000"),
        ("--runs 0", "--runs"),
        ("--runs 99999999999999999999999", "--runs"),
        ("--steps 10000001", "--steps"),
        ("--threads 0", "--threads"),
        ("--snr nan", "finite"),
        ("--snr inf", "finite"),
        ("--resample-below 1.5", "from 0 to 1"),
        ("--flock-steps 9-3", "rising range"),
        ("--filter ap", "app-published"),
        ("--filter ekf --flock compact", "takes no flock"),
        ("--filter kalman --flock own.safetensors", "takes no flock"),
    ] {
        folder.refuses(2, &format!("eval --scenario radar {flags}"), cause);
    }
    folder.refuses(2, "eval", "--scenario");
    folder.refuses(2, "score a b --cutoff 0", "positive");
    folder.refuses(2, "score a b --order 0.5", "from 1 up");
    folder.refuses(2, &format!("{TRACK} --plot a.png"), "SVG");
}

#[test]
fn bad_input_is_named() {
    let folder = Folder::simulated("--steps 2");
    folder.write("line.toml", LINEAR);
    for (line, cause) in [
        ("eval --scenario radr", "radar"),
        ("eval --scenario radar --snr -1", "--snr"),
        ("eval --scenario line.toml --snr 3", "no SNR"),
        (
            "eval --scenario line.toml --flock paper",
            "lflock-train --scenario line.toml",
        ),
        ("eval --scenario radar --filter kalman", "use the EKF"),
        (
            "eval --scenario radar --filter joint --particles 3",
            "at least 8",
        ),
        (
            "eval --scenario radar --particles 1000000 --targets 1000 --steps 1",
            "250000000",
        ),
        (
            "simulate --scenario radar --targets 1000 --steps 10000000 --out big",
            "250000000",
        ),
        (
            "track none.csv --scenario radar --init run/init.csv",
            "none.csv",
        ),
        (
            "track run/frames.csv --scenario line.toml --init run/init.csv",
            "2 sensors",
        ),
        (&format!("{TRACK} --targets 2"), "--init has 1"),
        (&format!("{TRACK} --filter kalman"), "use the EKF"),
        (&format!("{TRACK} --plot nowhere/a.svg"), "no folder"),
        ("inspect nothing", "shipped weights"),
    ] {
        folder.refuses(1, line, cause);
    }
    assert!(!folder.path("big").exists());
}

#[test]
fn no_input_is_overwritten() {
    let folder = Folder::new();
    let sensors = "[sensor]\nmodel = 'radar'\nsnr = 20\nsaturation_distance = 5\nnoise_std = 1\n\
                   positions = 'frames.csv'";
    let motion = LINEAR.split("[sensor]").next().unwrap();
    folder.write("own.toml", motion.to_owned() + sensors);
    folder.write("frames.csv", "x,y\n0,0\n10,0\n0,10\n");
    folder.save_weights("own.safetensors", "radar", |_| ());
    folder.ok("simulate --scenario own.toml --steps 2 --out run");
    folder.refuses(1, "simulate --scenario own.toml --out .", "also the input");

    let track = "track run/frames.csv --scenario own.toml --init run/init.csv \
                 --flock own.safetensors";
    for input in [
        "./run/frames.csv",
        "run/init.csv",
        "own.toml",
        "frames.csv",
        "own.safetensors",
    ] {
        let before = fs::read(folder.path(input)).unwrap();
        for flag in ["--out", "--plot"] {
            folder.refuses(1, &format!("{track} {flag} {input}"), "also the input");
        }
        assert_eq!(fs::read(folder.path(input)).unwrap(), before);
    }
    folder.refuses(
        2,
        &format!("{track} --out a.svg --plot run/../a.svg"),
        "same file",
    );
}

#[test]
fn a_failure_half_way_leaves_the_old_output() {
    let folder = Folder::simulated("--steps 3");
    let frames = folder.read("run/frames.csv");
    let repeated = frames.lines().last().unwrap();
    folder.write("run/frames.csv", format!("{frames}{repeated}\n"));
    folder.write("old.csv", "old");
    let line = format!("{TRACK} --out old.csv --plot new.svg");
    folder.refuses(1, &line, "step 3 is repeated");
    assert_eq!(folder.read("old.csv"), "old");
    assert_eq!(fs::read_dir(folder.path(".")).unwrap().count(), 2);
}
