//! Scores that can be worked out on paper.

use crate::{Folder, LINEAR};

#[test]
fn estimates_are_scored_against_interpolated_truth() {
    let folder = Folder::new();
    // The target walks along x at 2 m/s, and the estimate at second `t` is `t` metres to its side.
    let row = |second: u32| {
        format!(
            "17320851{second:02}.5,{},9,{second},9,1,1,2,1\n",
            2 * second + 1
        )
    };
    let rows: String = (0..=20).map(row).collect();
    folder.write(
        "e.csv",
        format!("time,x,vx,y,vy,x_std,vx_std,y_std,vy_std\n{rows}"),
    );
    folder.write(
        "t.csv",
        "clock,x,y\n1732085122000,44,0\n1732085100000,0,0\n",
    );

    let line = "score e.csv t.csv --column time=clock --time-unit ms";
    let printed = folder.ok(&format!("{line} --after 2 --order 1"));
    let (header, row) = printed.out.trim().split_once('\n').unwrap();
    assert_eq!(
        header,
        "ospa,gospa,mse,steps,runs,distance,rmse,median,p95,coverage"
    );
    // Over 2, 3, ..., 20: capped at 10 they sum to 154, and their squares to 2,869. The deviation
    // covers every x, and the y of 2 and of 3.
    let (capped, mse) = (154.0 / 19.0, 2869.0 / 19.0_f64);
    let expected = [
        capped,
        capped,
        mse,
        19.0,
        1.0,
        11.0,
        mse.sqrt(),
        11.0,
        19.1,
        21.0 / 38.0,
    ];
    for (found, expected) in row.split(',').zip(expected) {
        assert!(
            (found.parse::<f64>().unwrap() - expected).abs() < 1e-9,
            "{row}"
        );
    }
    folder.refuses(1, &format!("{line} --after 21"), "late enough");
    folder.refuses(2, "score e.csv t.csv --after -1", "from 0 up");
    folder.refuses(1, "score e.csv t.csv", "no `time` column");
}

#[test]
fn a_missed_target_costs_ospa_but_is_no_distance() {
    let folder = Folder::new();
    folder.write(
        "e.csv",
        "time,target,x,y,existence\n1,0,,,\n2,4,3,4,1\n3,4,90,0,0.6\n",
    );
    folder.write(
        "t.csv",
        "time,target,x,y\n1,0,0,0\n2,0,0,0\n3,0,0,0\n3,1,9,9\n",
    );
    let score = folder.json("score e.csv t.csv");
    assert!((score["ospa"].as_f64().unwrap() - 25.0 / 3.0).abs() < 1e-12);
    assert_eq!(
        (&score["distance"], &score["steps"]),
        (&5.0.into(), &3.into())
    );
    assert!(score["mse"].is_null() && score["coverage"].is_null());
}

#[test]
fn one_axis_is_scored_without_its_velocity() {
    let folder = Folder::new();
    folder.write("e.csv", "step,target,x,vx,x_std,vx_std\n1,0,1,5,0.1,0.1\n");
    folder.write("t.csv", "step,target,x,vx\n1,0,0,0\n");
    assert_eq!(folder.number("score e.csv t.csv", "ospa"), 1.0);
}

#[test]
fn truth_by_time_is_not_paired_by_row() {
    let folder = Folder::new();
    folder.write("e.csv", "step,x,y\n1,1,0\n2,2,0\n3,3,0\n");
    folder.write("t.csv", "time,x,y\n3,3,0\n2,2,0\n1,1,0\n");
    assert_eq!(folder.number("score e.csv t.csv", "ospa"), 0.0);
    assert!(folder.ok("score e.csv t.csv").err.contains("`time`"));
}

#[test]
fn a_scenario_gives_the_positions_the_cutoff_and_the_length_of_a_step() {
    let folder = Folder::new();
    let scenario = "[motion]\nmodel='linear'\nmatrix=[[1,1],[0,1]]\nnoise_std=1\nnames=['s','u']\npositions=[0]\n\
                    [sensor]\nmodel='linear'\nmatrix=[[1,0]]\nnoise_std=1\n[score]\ncutoff='none'";
    folder.write("rail.toml", scenario);
    folder.write("e.csv", "s,u\n30,5\n");
    folder.write("t.csv", "s,u\n0,0\n");
    folder.refuses(1, "score e.csv t.csv", "--scenario");
    assert_eq!(
        folder.number("score e.csv t.csv --scenario rail.toml", "ospa"),
        30.0
    );

    folder.write("walk.toml", LINEAR.replace("dt = 1.0", "dt = 0.1"));
    folder.write("e.csv", "x,y\n".to_owned() + &"1.5,1\n".repeat(10));
    assert_eq!(folder.number("score e.csv e.csv --after 3", "steps"), 7.0);
    assert_eq!(
        folder.number(
            "score e.csv e.csv --after 0.3 --scenario walk.toml",
            "steps"
        ),
        7.0
    );
}
