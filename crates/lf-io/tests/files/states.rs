use lf_io::{Pairing, Result, SensorPositions, States, pair};

use crate::{Folder, assert_fails, npy_f64, planar, resave};

fn listed(states: &States) -> Vec<(u64, u64, Vec<f64>)> {
    let runs = states.runs().iter();
    runs.flat_map(|run| {
        run.steps
            .iter()
            .map(|step| (run.run, step.step, step.values.clone()))
    })
    .collect()
}

/// Pairs two files, each NPY or CSV according to its content.
pub fn paired(estimates: impl AsRef<[u8]>, truth: impl AsRef<[u8]>) -> Result<Pairing> {
    let folder = Folder::new();
    let read = |stem: &str, bytes: &[u8]| {
        let extension = if bytes[0] == 0x93 { "npy" } else { "csv" };
        States::read(folder.put(&format!("{stem}.{extension}"), bytes))
    };
    pair(
        &read("estimates", estimates.as_ref())?,
        &read("truth", truth.as_ref())?,
    )
}

#[test]
fn every_saved_form_gives_the_same_init() {
    let folder = Folder::new();
    let clean = "run,target,x,vx,y,vy\n0,0,50.5,0.1,60,0\n0,1,7,8,9,-1.5\n2,0,1,2,3,4\n";
    let expected = [
        (0, 0, vec![50.5, 0.1, 60.0, 0.0, 7.0, 8.0, 9.0, -1.5]),
        (2, 0, vec![1.0, 2.0, 3.0, 4.0]),
    ];
    for (form, bytes) in resave::table(clean) {
        let init = States::read_init(folder.put("init.csv", bytes), &planar()).expect(&form);
        assert_eq!(listed(&init), expected, "{form}");
    }
}

#[test]
fn every_saved_form_gives_the_same_truth() {
    let folder = Folder::new();
    let whole = "run,step,target,x,vx,y,vy\n0,1,0,50.5,1,60,2\n0,2,0,51,1,62.25,2\n";
    let positions = "step,target,x,y\n1,0,50.5,60\n2,0,51,62.25\n";
    for (clean, first, second) in [
        (
            whole,
            vec![50.5, 1.0, 60.0, 2.0],
            vec![51.0, 1.0, 62.25, 2.0],
        ),
        (positions, vec![50.5, 60.0], vec![51.0, 62.25]),
    ] {
        let expected = [(0, 1, first), (0, 2, second)];
        for (form, bytes) in resave::table(clean) {
            let path = folder.put("truth.csv", bytes);
            assert_eq!(
                listed(&States::read_truth(&path, &planar()).expect(&form)),
                expected,
                "{form}"
            );
            assert_eq!(
                listed(&States::read(&path).expect(&form)),
                expected,
                "{form}"
            );
        }
    }
}

#[test]
fn every_saved_form_gives_the_same_sensors() {
    let folder = Folder::new();
    for (form, bytes) in resave::table("name,x,y,z\ndoor,1.5,2,3\ndesk,4,-5.25,0\n") {
        let sensors = SensorPositions::read(folder.put("sensors.csv", bytes)).expect(&form);
        assert_eq!(
            sensors.points,
            [[1.5, 2.0, 3.0], [4.0, -5.25, 0.0]],
            "{form}"
        );
        assert_eq!(sensors.names.unwrap(), ["door", "desk"], "{form}");
    }
    let read = |text| SensorPositions::read(folder.put("sensors.csv", text));
    assert_eq!(read("1.5,2\n").unwrap().points, [[1.5, 2.0, 0.0]]);
    assert_fails(read("1,5,5\n2,9,5\n"), "each sensor's number or its x");
    assert_fails(read("name,x,y\na,1,2\nTotal,1,2\n"), "row of sums");
    assert_fails(read("name,x,y\na,1,2\nA,3,4\n"), "used twice");
    assert_fails(
        read("x,y\n1,2\n3,\n"),
        "line 3, column 2: a coordinate is missing",
    );
}

#[test]
fn an_init_without_runs_starts_every_run() {
    let folder = Folder::new();
    let read = |text| States::read_init(folder.put("init.csv", text), &planar());
    let init = read("x (m),vx,y (m),vy\n1,2,3,4\n5,6,7,8\n").unwrap();
    assert_eq!(init.start(9).unwrap().targets, [0, 1]);
    assert_fails(
        read("run,x,vx,y,vy\n1,1,2,3,4\n").unwrap().start(0),
        "there is no run 0",
    );
    assert_fails(read("target,x,y\n0,1,2\n"), "no column `vx`");
    assert_fails(
        read("target,x,vx,y,vy\n0,1,,3,4\n"),
        "line 2: `vx` is missing",
    );
    assert_fails(
        read("target,x,vx,y,vy\n0,1,2,3,4\n0,1,2,3,4\n"),
        "target 0 is repeated",
    );
    assert_fails(
        read("step,x,vx,y,vy\n1,1,2,3,4\n2,1,2,3,4\n"),
        "several steps",
    );
    assert_fails(
        read(&format!("x,vx,y,vy\n{}", "1,2,3,4\n".repeat(1001))),
        "limit of 1000 targets",
    );
}

#[test]
fn positions_are_found_in_every_pair_of_layouts() {
    let estimates = [
        b"step,target,y,x,vx,vy,x_std,vx_std,y_std,vy_std\n1,0,2.5,1.5,9,-9,1,1,1,1\n".to_vec(),
        b"1,0,1.5,9,2.5,-9,1,1,1,1\n".to_vec(),
        b"0,1,0,1.5,9,2.5,-9\n".to_vec(),
        npy_f64("1, 1, 1, 8", &[1.5, 9.0, 2.5, -9.0, 1.0, 1.0, 1.0, 1.0]),
        npy_f64("1, 1, 4", &[1.5, 9.0, 2.5, -9.0]),
        npy_f64("1, 1, 2", &[1.5, 2.5]),
    ];
    let truths = [
        b"run,step,target,x,vx,y,vy\n0,1,0,3.5,9,4.5,9\n".to_vec(),
        b"step,x,y,z\n1,3.5,4.5,9\n".to_vec(),
        b"1,0,3.5,4.5\n".to_vec(),
        npy_f64("1, 1, 1, 4", &[3.5, 9.0, 4.5, 9.0]),
        npy_f64("1, 1, 2", &[3.5, 4.5]),
    ];
    for estimates in &estimates {
        for truth in &truths {
            let steps = paired(estimates, truth).unwrap().steps;
            assert_eq!(
                (&steps[0].estimates[..], &steps[0].truth[..]),
                (&[1.5, 2.5][..], &[3.5, 4.5][..])
            );
        }
    }
}

#[test]
fn other_states_are_compared_whole() {
    let truths = [
        b"step,x2,x1,x0\n1,6,5,4\n".to_vec(),
        npy_f64("1, 1, 3", &[4.0, 5.0, 6.0]),
    ];
    let named = b"step,x0,x1,x2,x0_std,x1_std,x2_std\n1,1,2,3,9,9,9\n".to_vec();
    for estimates in [named, npy_f64("1, 1, 6", &[1.0, 2.0, 3.0, 9.0, 9.0, 9.0])] {
        for truth in &truths {
            let steps = paired(&estimates, truth).unwrap().steps;
            assert_eq!(steps[0].estimates, [1.0, 2.0, 3.0]);
            assert_eq!(steps[0].truth, [4.0, 5.0, 6.0]);
        }
    }
    assert_fails(
        paired("x,y\n1,2\n", npy_f64("1, 1, 5", &[0.0; 5])),
        "cannot compare",
    );
    let doubtful = paired(npy_f64("1, 1, 4", &[1.0; 4]), npy_f64("1, 1, 2", &[1.0; 2]));
    assert_fails(doubtful, "could be x, vx, y, vy or two values");
}

#[test]
fn steps_pair_by_label_and_may_differ_in_targets() {
    let estimates = "run,step,target,x,y\n7,3,0,,\n7,1,0,1,1\n7,2,0,2,2\n7,1,1,5,5\n";
    let pairing = paired(estimates, "run,step,x,y\n7,0,0,0\n7,1,1,2\n7,3,3,4\n").unwrap();
    let sizes = pairing
        .steps
        .iter()
        .map(|step| (step.run, step.step, step.estimates.len(), step.truth.len()));
    assert_eq!(sizes.collect::<Vec<_>>(), [(7, 1, 4, 2), (7, 3, 0, 2)]);
    assert_eq!(pairing.without_truth, 1);
}

#[test]
fn files_that_do_not_belong_together_are_refused() {
    let estimates = "run,step,x,y\n0,1,1,1\n0,2,2,2\n";
    assert_fails(
        paired(estimates, "run,step,x,y\n1,1,1,1\n"),
        "there is no run 0",
    );
    assert_fails(
        paired(estimates, "run,step,x,y\n0,1,1,1\n1,1,1,1\n"),
        "2 runs, but",
    );
    assert_fails(
        paired(estimates, "step,x,y\n1,1,1\n3,1,1\n"),
        "has a step 3",
    );
    assert_fails(
        paired(estimates, "step,x,y\n0,1,1\n1,1,1\n"),
        "count its steps from 0",
    );
    assert_fails(
        paired(estimates, npy_f64("1, 1, 2", &[1.0; 2])),
        "has 1 steps",
    );
}
