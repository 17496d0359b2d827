//! Estimates and truth that have times, tags, or states other than `x, vx, y, vy`.

use lf_io::{LogOptions, Pairing, Result, StateLayout, States, pair};

use crate::logs::ranges;
use crate::states::paired;
use crate::{Folder, assert_fails, npy_f64, resave};

fn truths(pairing: Result<Pairing>) -> Vec<Vec<f64>> {
    pairing
        .unwrap()
        .steps
        .into_iter()
        .map(|step| step.truth)
        .collect()
}

#[test]
fn every_saved_form_gives_the_same_truth_by_time() {
    let folder = Folder::new();
    let estimates = States::read(folder.put("estimates.csv", "time,x,y\n0.75,0,0\n")).unwrap();
    for (form, bytes) in resave::table("time,x,y\n0.5,1,2.5\n1.5,5,6.5\n") {
        let truth = States::read(folder.put("truth.csv", bytes)).expect(&form);
        assert_eq!(
            pair(&estimates, &truth).expect(&form).steps[0].truth,
            [2.0, 3.5],
            "{form}"
        );
    }
}

#[test]
fn times_pair_whatever_their_order_unit_and_rate() {
    let estimates = "time,x,y,x_std,y_std\n1970-01-01T00:00:09Z,0,0,1,2\n1970-01-01T00:00:01.5Z,0,0,3,4\n1970-01-01T00:00:00Z,0,0,5,6\n";
    let pairing = paired(
        estimates,
        "timestamp (ms),x,y\n2000,4,0\n1250,,\n1000,2,8\n1000,2,8\n",
    )
    .unwrap();
    let step = &pairing.steps[0];
    assert_eq!(
        (step.elapsed, &step.truth[..], &step.std[..]),
        (1.5, &[3.0, 4.0][..], &[3.0, 4.0][..])
    );
    assert_eq!((pairing.steps.len(), pairing.without_truth), (1, 2));
    assert_fails(
        paired(estimates, "time,x,y\n50,1,1\n60,1,1\n"),
        "50 to 60 s here, and 0 to 9 s there",
    );
    assert_fails(
        paired(estimates, "time,x,y\n1,1,1\n1,2,2\n"),
        "line 3: this time is repeated",
    );
}

#[test]
fn tags_and_runs_pair_by_name() {
    let estimates = "run,time,tag,x,y\nam,1,7,0,0\nam,1,8,0,0\npm,1,7,0,0\n";
    for column in ["tag", "target"] {
        let truth = format!(
            "run,time,{column},x,y\npm,1,7,3,3\nam,1,8,2,2\nam,1,7,1,1\nam,1,9,9,9\nnight,1,7,9,9\n"
        );
        assert_eq!(
            truths(paired(estimates, truth)),
            [[1.0; 2], [2.0; 2], [3.0; 2]]
        );
    }
    assert_eq!(
        truths(paired("time,tag,x,y\n1,a,0,0\n", "time,x,y\n1,2,2\n")),
        [[2.0; 2]]
    );
    assert_fails(
        paired("time,tag,x,y\n1,a,0,0\n1,b,0,0\n", "time,x,y\n1,2,2\n"),
        "truth.csv: there is no `tag` column",
    );
}

#[test]
fn targets_that_come_and_go_are_interpolated_one_by_one() {
    let truth = "time,target,x,y\n0,0,,\n1,3,0,0\n1,5,10,10\n2,5,14,10\n";
    let pairing = paired("time,target,x,y\n0,0,,\n1.25,0,,\n1.75,0,1,1\n", truth);
    assert_eq!(
        truths(pairing),
        [vec![], vec![0.0, 0.0, 11.0, 10.0], vec![13.0, 10.0]]
    );
}

#[test]
fn times_against_steps_pair_in_order_of_time_and_say_so() {
    let truth = "time,x,y\n3,3,0\n2,2,0\n1,1,0\n";
    let pairing = paired("step,x,y\n1,1,0\n2,2,0\n3,3,0\n", truth).unwrap();
    assert!(
        pairing
            .steps
            .iter()
            .all(|step| step.estimates == step.truth)
    );
    assert!(
        pairing.warnings[0]
            .to_string()
            .contains("in order of `time`")
    );
    assert_fails(paired("step,x,y\n1,1,0\n", truth), "no `time` column");
}

#[test]
fn a_velocity_is_never_a_position() {
    for (estimates, truth) in [
        (
            &b"step,target,x,vx,x_std,vx_std\n1,0,1,5,0.1,0.1\n"[..],
            &b"step,target,x,vx\n1,0,2,0\n"[..],
        ),
        (b"step,vel,pos\n1,5,1\n", b"step,pos\n1,2\n"),
        (b"step,x,vx\n1,1,5\n", &npy_f64("1, 1, 2", &[2.0, 0.0])),
        (
            &npy_f64("1, 1, 4", &[1.0, 5.0, 0.1, 0.1]),
            b"step,x,vx\n1,2,0\n",
        ),
    ] {
        let step = &paired(estimates, truth).unwrap().steps[0];
        assert_eq!(
            (&step.estimates[..], &step.truth[..]),
            (&[1.0][..], &[2.0][..])
        );
    }
    assert_fails(
        paired("step,s,u\n1,1,5\n", "step,s,u\n1,1,5\n"),
        "--scenario",
    );
    assert_eq!(
        paired("x0,x1\n1,5\n", "x0,x1\n1,5\n")
            .unwrap()
            .warnings
            .len(),
        1
    );

    let (folder, array) = (
        Folder::new(),
        npy_f64("1, 1, 6", &[1.0, 9.0, 2.0, 9.0, 3.0, 9.0]),
    );
    assert_fails(paired(&array, &array), "--scenario");
    let layout = StateLayout::of(ranges("axes=3", "").model());
    let read = |name, bytes| {
        States::read_with(
            folder.put(name, bytes),
            Some(&layout),
            &LogOptions::default(),
        )
        .unwrap()
    };
    let (states, flat) = (
        read("states.npy", array),
        read("flat.csv", b"y,x\n5,4\n".to_vec()),
    );
    assert_eq!(truths(pair(&states, &states)), [[1.0, 2.0, 3.0]]);
    assert_eq!(truths(pair(&states, &flat)), [[4.0, 5.0]]);
}
