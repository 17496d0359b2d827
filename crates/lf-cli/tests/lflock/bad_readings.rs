//! Faults in the readings, and what the user hears of them.

use std::fmt::Write;

use crate::{Folder, LINEAR, TRACK};

/// Rewrites each reading of the simulation, given its step and its sensor.
fn spoil(folder: &Folder, change: impl Fn(usize, usize) -> Option<&'static str>) {
    let mut text = String::new();
    for (step, line) in folder.read("run/frames.csv").lines().enumerate() {
        let cells = line.split(',').enumerate().map(|(column, cell)| {
            let sensor = column.checked_sub(2).filter(|_| step > 0);
            sensor
                .and_then(|sensor| change(step, sensor))
                .unwrap_or(cell)
        });
        writeln!(text, "{}", Vec::from_iter(cells).join(",")).unwrap();
    }
    folder.write("run/frames.csv", text);
}

/// The OSPA, and what was said on standard error.
fn track(folder: &Folder, flags: &str) -> (f64, String) {
    let err = folder.ok(&format!("{TRACK} {flags} --out e.csv")).err;
    (folder.number("score e.csv run/truth.csv", "ospa"), err)
}

#[test]
fn missed_and_wild_readings_do_not_wreck_the_track() {
    let folder = Folder::simulated("--targets 2 --steps 40");
    let (clean, err) = track(&folder, "");
    assert!(!err.contains("warning"), "{err}");
    spoil(&folder, |step, sensor| match (step, sensor) {
        (10..=12, _) => Some(""),
        (20, 84) => Some("1e30"),
        (25, 3) => Some("-inf"),
        _ => (step + sensor).is_multiple_of(7).then_some("NaN"),
    });
    for flags in ["", "--filter app", "--filter ekf"] {
        let (spoilt, err) = track(&folder, flags);
        assert!(spoilt < 2.0 * clean, "{flags}: {spoilt} against {clean}");
        assert!(err.contains("step 20: the first wild reading"), "{err}");
        assert!(
            err.contains("treated as missed: 2") && !err.contains("lost"),
            "{err}"
        );
    }
}

#[test]
fn a_target_that_leaves_the_field_is_reported_and_the_other_is_kept() {
    let radar = lf_io::ScenarioFile::load("radar").unwrap().build();
    let path = |x: f64, speed: f64| {
        let state = move |step| [x + speed * f64::from(step), speed, 95.0, 0.0];
        Vec::from_iter((0..=80).flat_map(state))
    };
    let scene = radar.play(vec![path(150.0, 1.5), path(65.0, 0.0)], 0);
    let scene = scene.unwrap().into_scene().unwrap();
    let row = |frame: &[f32]| Vec::from_iter(frame.iter().map(f32::to_string)).join(",") + "\n";
    let folder = Folder::new();
    folder.write("frames.csv", scene.frames().map(row).collect::<String>());
    folder.write("init.csv", "x,vx,y,vy\n150,1.5,95,0\n65,0,95,0\n");

    let printed = folder.ok("track frames.csv --scenario radar --init init.csv");
    assert!(
        printed.err.contains("the track looks lost"),
        "{}",
        printed.err
    );
    let last = printed.out.lines().last().unwrap().split(',');
    let last: Vec<f64> = last.map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(last[..2], [80.0, 1.0]);
    assert!((last[2] - 65.0).hypot(last[4] - 95.0) < 2.0, "{last:?}");
}

#[test]
fn losses_and_recoveries_are_told_but_not_without_end() {
    let folder = Folder::new();
    folder.write("line.toml", LINEAR);
    folder.write("init.csv", "x,vx,y,vy\n0,0,0,0\n");
    let outage = "0,0\n".repeat(30) + &"NaN,NaN\n".repeat(20);
    folder.write("frames.csv", outage.repeat(12));
    let err = folder
        .ok("track frames.csv --scenario line.toml --init init.csv")
        .err;
    assert_eq!(err.matches("the track looks lost").count(), 5, "{err}");
    assert_eq!(err.matches("has recovered").count(), 5, "{err}");
    assert!(err.contains("of 600 frames"), "{err}");
}
