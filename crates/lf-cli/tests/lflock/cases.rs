//! Small inputs of the kinds that wreck trackers, or that they misread in silence.

use std::fmt::Write;

use lf_io::ScenarioFile;

use crate::{Folder, numbers};

const TRACK: &str = "track frames.csv --scenario site.toml";

/// Five receivers of signal strength in a hall.
fn receivers(dt: f64) -> String {
    format!(
        "[motion]\nmodel = 'constant-velocity'\ndt = {dt}\nsigma = 0.1\n\
         [sensor]\nmodel = 'path-loss'\nnames = ['a', 'b', 'c', 'd', 'e']\n\
         positions = [[0, 0, 2.5], [20, 0, 2.5], [10, 8, 3], [0, 15, 2.5], [20, 15, 2.5]]\n\
         target_height = 1\npower_at_1m = -50\nexponent = 2\nnoise_std = 3\n"
    )
}

/// The frames that targets on `path` give in the scenario `file`, from step 1.
fn play(file: &ScenarioFile, steps: usize, path: impl Fn(usize) -> [f64; 4]) -> Vec<Vec<f32>> {
    let simulation = file
        .build()
        .play(vec![(0..=steps).flat_map(path).collect()], 1);
    let scene = simulation.unwrap().into_scene().unwrap();
    scene.frames().map(<[f32]>::to_vec).collect()
}

/// A walk round the hall, in whole decibels.
struct Walk {
    folder: Folder,
    frames: Vec<Vec<f32>>,
}

impl Walk {
    /// `steps` steps of `dt`, of which those from `scored` on have a truth.
    fn new(dt: f64, steps: usize, scored: usize) -> Self {
        let path = |step: usize| {
            let (sin, cos) = (0.05 * dt * step as f64).sin_cos();
            [10.0 + 6.0 * cos, -0.3 * sin, 7.5 + 4.8 * sin, 0.24 * cos]
        };
        let (folder, site) = (
            Folder::new(),
            receivers(dt) + "[start]\nstd = [0.5, 0.2, 0.5, 0.2]",
        );
        let truth =
            (scored..=steps).map(|step| format!("{step},{},{}\n", path(step)[0], path(step)[2]));
        folder.write(
            "truth.csv",
            "step,x,y\n".to_owned() + &truth.collect::<String>(),
        );
        folder.write("init.csv", "x,vx,y,vy\n16,0,7.5,0.24\n");
        folder.write("site.toml", &site);
        let frames = play(&ScenarioFile::parse(&site).unwrap(), steps, path);
        Self { folder, frames }
    }

    /// The error and the messages, with the cells that `spoil` gives for a step and a sensor.
    fn track(
        &self,
        flags: &str,
        spoil: impl Fn(usize, usize) -> Option<&'static str>,
    ) -> (f64, String) {
        let mut text = "step,a,b,c,d,e".to_owned();
        for (step, frame) in (1..).zip(&self.frames) {
            write!(text, "\n{step}").unwrap();
            for (sensor, value) in frame.iter().enumerate() {
                write!(
                    text,
                    ",{}",
                    spoil(step, sensor).unwrap_or(&value.round().to_string())
                )
                .unwrap();
            }
        }
        self.folder.write("frames.csv", text);
        let err = self
            .folder
            .ok(&format!("{TRACK} --init init.csv --out e.csv {flags}"))
            .err;
        (
            self.folder
                .number("score e.csv truth.csv --cutoff none", "ospa"),
            err,
        )
    }
}

#[test]
fn a_long_dropout_is_survived() {
    let walk = Walk::new(1.0, 400, 301);
    let (clean, _) = walk.track("", |_, _| None);
    let (error, _) = walk.track("", |step, _| (51..=170).contains(&step).then_some(""));
    assert!(error < 1.1 * clean, "{error} against {clean}");
}

#[test]
fn a_burst_of_a_code_counts_as_missed() {
    let walk = Walk::new(1.0, 200, 1);
    let with = |cell| {
        walk.track("", move |step, sensor| {
            (sensor == 2 && step / 10 == 6).then_some(cell)
        })
        .0
    };
    assert!(
        with("127") < 1.05 * with(""),
        "{} against {}",
        with("127"),
        with("")
    );
}

#[test]
fn a_scattered_code_counts_as_missed_and_the_key_for_it_is_suggested() {
    let walk = Walk::new(1.0, 200, 1);
    let with = |cell| {
        walk.track("", move |step, sensor| {
            ((7 * step + 3 * sensor) % 10 == 0).then_some(cell)
        })
    };
    let ((empty, _), (coded, err)) = (with(""), with("-200"));
    assert!(coded < 1.05 * empty, "{coded} against {empty}");
    assert_eq!(err.matches("`missing = [-200]`").count(), 1, "{err}");

    let site = walk
        .folder
        .read("site.toml")
        .replace("exponent", "missing = [-200]\nexponent");
    walk.folder.write("site.toml", site);
    let (declared, err) = with("-200");
    assert!(declared == empty && !err.contains("warning"), "{err}");
}

#[test]
fn a_stuck_sensor_is_named_set_aside_and_taken_back() {
    let walk = Walk::new(1.0, 200, 1);
    let with = |cell| {
        walk.track("", move |step, sensor| {
            (sensor == 0 && step < 150).then_some(cell)
        })
    };
    let ((without, _), (stuck, err)) = (with(""), with("-62"));
    assert!(stuck < 1.25 * without, "{stuck} against {without}");
    assert!(
        err.contains("sensor `a` is set aside") && err.contains("sensor `a` is taken back"),
        "{err}"
    );
}

#[test]
fn fast_frames_raise_no_alarm() {
    let (error, err) = Walk::new(0.02, 3_000, 1).track("", |_, _| None);
    assert!(error < 0.5 && !err.contains("warning"), "{error}: {err}");
}

#[test]
fn a_target_that_jumps_is_found_again() {
    let path = |step| [if step < 31 { 73.0 } else { 93.0 }, 0.0, 74.0, 0.0];
    let frames = play(&ScenarioFile::load("radar").unwrap(), 60, path);
    let row = |frame: &Vec<f32>| Vec::from_iter(frame.iter().map(f32::to_string)).join(",") + "\n";
    let folder = Folder::new();
    folder.write("frames.csv", frames.iter().map(row).collect::<String>());
    folder.write("init.csv", "x,vx,y,vy\n73,0,74,0\n");
    let miss = |flags: &str| {
        let line = format!("track frames.csv --scenario radar --init init.csv {flags}");
        let last = numbers(&folder.ok(&line).out).remove(59);
        (last[2] - 93.0).hypot(last[4] - 74.0)
    };
    assert!(miss("") < 1.5 && miss("--no-recovery") > 5.0);
}

#[test]
fn a_filter_that_does_not_suit_the_motion_works_or_refuses() {
    let folder = Folder::new();
    let site = "[motion]\nmodel = 'linear'\nmatrix = [[1, 0.1, 0.005], [0, 1, 0.1], [0, 0, 1]]\n\
                covariance = [[3.25e-6, 6.5e-5, 6.5e-4], [6.5e-5, 1.3e-3, 0.013], [6.5e-4, 0.013, 0.13]]\n\
                [sensor]\nmodel = 'linear'\nmatrix = [[1, 0, 0]]\nnoise_std = 0.5\n[start]\nmean = 0\nstd = 1";
    folder.write("site.toml", site);
    folder.ok("simulate --scenario site.toml --steps 200 --out .");
    let end = |out: &str| numbers(out)[199][3];
    let exact = end(&folder.ok(&format!("{TRACK} --filter kalman")).out);
    let ended = folder
        .command(&format!("{TRACK} --filter trapp"))
        .output()
        .unwrap();
    let [out, err] = [ended.stdout, ended.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    match ended.status.code() {
        Some(0) => assert!(
            (end(&out) - exact).abs() < 1.0,
            "{} against {exact}",
            end(&out)
        ),
        status => assert!(
            status == Some(1) && err.contains("trapp") && out.is_empty(),
            "{err}"
        ),
    }
}

#[test]
fn uneven_times_are_followed_or_named() {
    let folder = Folder::new();
    let site = "[motion]\nmodel = 'constant-velocity'\naxes = 1\nsigma = 0.3\ndt = 1\n\
                [sensor]\nmodel = 'linear'\nmatrix = [[1, 0]]\nnames = ['pos']\nnoise_std = 1\n\
                [start]\nmean = [1, 1]\nstd = 1";
    let rows = [1, 2, 4, 7, 10, 11, 14, 17, 20, 23].map(|time| format!("{time},{time}\n"));
    folder.write("frames.csv", "time,pos\n".to_owned() + &rows.concat());
    folder.write("site.toml", site);
    assert!(
        folder
            .ok(&format!("{TRACK} --filter kalman"))
            .err
            .contains("`time`")
    );
    folder.write("site.toml", site.replace("dt = 1", ""));
    let last = numbers(&folder.ok(&format!("{TRACK} --filter kalman")).out).remove(9);
    assert!(last[0] == 23.0 && (last[2] - 1.0).abs() < 1e-9, "{last:?}");
}

#[test]
fn a_target_column_gives_a_track_for_each_value() {
    let site = receivers(1.0) + "[start]\nmean = [10, 0, 7.5, 0]\nstd = [5, 0.2, 5, 0.2]";
    let places = [[5.0, 0.0, 5.0, 0.0], [15.0, 0.0, 10.0, 0.0]];
    let frames = places.map(|place| play(&ScenarioFile::parse(&site).unwrap(), 40, |_| place));
    let mut text = "time,target,a,b,c,d,e\n".to_owned();
    for (step, tag) in (0..80).map(|row| (row / 2, row % 2)) {
        let cells = Vec::from_iter(frames[tag][step].iter().map(f32::to_string));
        writeln!(text, "{},{tag},{}", step + 1, cells.join(",")).unwrap();
    }
    let folder = Folder::new();
    folder.write("site.toml", site);
    folder.write("frames.csv", text);
    let rows = numbers(&folder.ok(TRACK).out);
    for (tag, (row, place)) in rows[78..].iter().zip(places).enumerate() {
        assert!(
            row[1] == tag as f64 && (row[2] - place[0]).hypot(row[4] - place[2]) < 3.0,
            "{row:?}"
        );
    }
}

#[test]
fn map_coordinates_lose_no_accuracy() {
    let folder = Folder::new();
    let site = "[motion]\nmodel = 'constant-velocity'\ndt = 0.1\nsigma = 0.3\n\
                [sensor]\nmodel = 'linear'\nmatrix = [[1, 0, 0, 0], [0, 0, 1, 0]]\nnoise_std = 0.05\n[start]\n";
    folder.write("world.toml", format!("{site}mean = [5e5, 1, 5.5e6, 1.5]"));
    folder.write(
        "site.toml",
        format!("{site}mean = 0\nstd = [1e7, 2, 1e7, 2]"),
    );
    folder.ok("simulate --scenario world.toml --steps 200 --out .");
    let error = |flags: &str| {
        folder.ok(&format!("{TRACK} {flags} --out e.csv"));
        folder.number("score e.csv truth.csv", "ospa")
    };
    let (exact, default) = (error("--filter kalman"), error(""));
    assert!(
        exact < 0.05 && default < 1.02 * exact,
        "{default} against {exact}"
    );
}

#[test]
fn a_velocity_is_never_scored_as_a_position() {
    let folder = Folder::new();
    folder.write(
        "estimates.csv",
        "step,target,x,vx,x_std,vx_std\n1,0,1,5,0.1,0.1\n",
    );
    folder.write("truth.csv", "step,target,x,vx\n1,0,0,0\n");
    assert_eq!(folder.number("score estimates.csv truth.csv", "ospa"), 1.0);
}

#[test]
fn a_truth_by_time_is_not_paired_by_row_in_silence() {
    let folder = Folder::new();
    folder.write("estimates.csv", "step,x,y\n1,1,0\n2,2,0\n3,3,0\n");
    folder.write("truth.csv", "time,x,y\n3,3,0\n2,2,0\n1,1,0\n");
    let ended = folder
        .command("score estimates.csv truth.csv")
        .output()
        .unwrap();
    let [out, err] = [ended.stdout, ended.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(
        out.contains("\n0.0,") || err.contains("`time`"),
        "{out}{err}"
    );
}
