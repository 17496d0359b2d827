use lf_io::{
    LogOptions, LogReader, LogWriter, Output, RowFormat, RowKey, RowWriter, Site, SiteRun, States,
    Truth,
};

use crate::logs::ranges;
use crate::{Folder, assert_fails, planar};

fn at(truth: &Truth, time: f64) -> Option<Vec<f64>> {
    let mut values = Vec::new();
    truth.at(time, &mut values).then_some(values)
}

fn values(run: &SiteRun) -> Vec<Vec<f64>> {
    run.frames()
        .map(|frame| frame.iter().map(|reading| reading.value).collect())
        .collect()
}

#[test]
fn a_site_has_a_run_for_each_file_and_tag() {
    let folder = Folder::new();
    folder.put("b.log.csv", "time,door\n7,1\n");
    folder.put("a.log.csv", "time,tag,sensor,value\n1732085150.1,y,door,1\n1732085150.3,x,door,2\n1732085150.6,y,desk,3\n");
    folder.put(
        "a.truth.csv",
        "time,tag,x (cm),y (cm),z\n1732085151.1,y,400,0,1\n1732085150.1,y,0,200,1\n",
    );
    folder.put("a.init.csv", "tag,x,vx,y,vy\nx,1,2,3,4\n");
    folder.put("c.truth.csv", "");
    folder.put("._a.log.csv", "");
    let site = Site::read(folder.path(), &ranges("", "")).unwrap();
    assert_eq!(
        Vec::from_iter(site.runs.iter().map(SiteRun::name)),
        ["a, tag x", "a, tag y", "b"]
    );
    assert_eq!(site.inputs.len(), 4);
    let warnings = format!("{:?}", site.warnings);
    assert!(
        warnings.contains("no truth for any frame of a, tag x")
            && warnings.contains("no c.log.csv")
    );

    let (x, y) = (&site.runs[0], &site.runs[1]);
    assert_eq!(x.start().unwrap().states(), [1.0, 2.0, 3.0, 4.0]);
    assert!(x.truth().is_none() && y.start().is_none() && y.true_states().is_none());
    assert_eq!(
        (y.times(), y.interval(0), y.interval(1)),
        (&[0.0, 0.5][..], Some(0.0), Some(0.5))
    );
    assert_eq!(at(y.truth().unwrap(), 0.5).unwrap(), [2.0, 1.0]);

    let end = y.slice(1..2);
    assert_eq!((end.times(), values(&end)), (&[0.0][..], vec![vec![3.0]]));
    assert_eq!(at(end.truth().unwrap(), 0.0).unwrap(), [2.0, 1.0]);
    assert_eq!(
        values(&y.filtered(|reading| reading.channel == 1)),
        [vec![], vec![3.0]]
    );

    folder.put("a.truth.csv", "not a table");
    assert!(Site::read_without_truth(folder.path(), &ranges("", "")).is_ok());
    assert_fails(
        Site::read(Folder::new().path(), &ranges("", "")),
        "no NAME.log.csv",
    );
}

#[test]
fn frames_and_gathered_logs_are_sites_too() {
    let (folder, scenario) = (Folder::new(), ranges("dt=0.1", ""));
    folder.put("frames.csv", "step,door,desk,hall\n1,1,,\n3,,2,\n");
    folder.put(
        "truth.csv",
        "step,x,vx,y,vy\n0,9,9,9,9\n1,1,0,2,0\n3,3,0,4,0\n",
    );
    folder.put("walk.log.csv", "time,sensor,value\n5,door,1\n5.2,desk,2\n");
    let site = Site::read(folder.path(), &scenario).unwrap();
    for run in &site.runs {
        assert_eq!((run.times(), run.interval(1)), (&[0.0, 0.1, 0.2][..], None));
        assert_eq!(values(run), [vec![1.0], vec![], vec![2.0]]);
    }
    let frames = &site.runs[1];
    let truth = [0.0, 0.1, 0.2].map(|time| at(frames.truth().unwrap(), time));
    assert_eq!(truth, [Some(vec![1.0, 2.0]), None, Some(vec![3.0, 4.0])]);
    assert_eq!(
        at(frames.true_states().unwrap(), 0.2).unwrap(),
        [3.0, 0.0, 4.0, 0.0]
    );
}

#[test]
fn truth_is_not_interpolated_across_a_long_gap() {
    let times = [0.0, 1.0, 2.0, 3.0, 7.0, 8.0, 14.0];
    let truth = Truth::new(1, times.map(|time| (time, vec![2.0 * time, -time])));
    assert_eq!(at(&truth, 4.0).unwrap(), [8.0, -4.0]);
    assert_eq!(at(&truth, 6.0).unwrap(), [12.0, -6.0]);
    assert_eq!(at(&truth, 14.0).unwrap(), [28.0, -14.0]);
    assert_eq!(
        [-0.1, 9.0, 14.1].map(|time| at(&truth, time)),
        [None, None, None]
    );
}

#[test]
fn written_logs_and_estimates_are_as_pinned_and_read_back() {
    const LOG: &str = include_str!("fixtures/walk-v1.log.csv");
    const ESTIMATES: &str = include_str!("fixtures/walk-v1.csv");
    let (scenario, mut again) = (ranges("", ""), Vec::new());
    let mut log =
        LogReader::live(LOG.as_bytes(), "log", &scenario, &LogOptions::default()).unwrap();
    let mut writer = LogWriter::new(
        Output::csv(&mut again, "memory"),
        log.shape(),
        &scenario,
        true,
    )
    .unwrap();
    while let Some(frame) = log.next_frame().unwrap() {
        writer.write(frame.key(), frame.readings).unwrap();
    }
    writer.finish().unwrap();
    assert_eq!(str::from_utf8(&again).unwrap(), LOG);

    let format = RowFormat::new(log.shape(), &planar())
        .with_targets(true)
        .with_existence(true);
    let (key, mut lines) = (
        RowKey {
            run: "1",
            tag: Some("=A1"),
            stamp: "250",
        },
        Vec::new(),
    );
    let means = [5_500_000.012_5, 0.1, -2.0, 1e-9, 1.0, 2.0, 3.0, 4.0];
    format.write(&mut lines, key, &[4, 9], &means, &[0.5; 8], &[1.0, 0.75]);
    format.write(
        &mut lines,
        RowKey {
            stamp: "500",
            ..key
        },
        &[],
        &[],
        &[],
        &[],
    );
    let folder = Folder::new();
    let path = folder.path().join("walk.csv");
    let mut writer = RowWriter::new(Output::file(&path, &[]).unwrap(), &format).unwrap();
    writer.write(&lines).unwrap();
    writer.finish().unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), ESTIMATES);

    let states = States::read_estimates(&path, &planar()).unwrap();
    let run = &states.runs()[0];
    assert_eq!(
        (run.tag.as_deref(), &run.steps[0].values[..]),
        (Some("=A1"), &means[..])
    );
    assert_eq!(
        (
            run.steps[1].time.unwrap().seconds(),
            run.steps[1].targets.len()
        ),
        (0.5, 0)
    );
    let array = Output::file(folder.path().join("walk.npy"), &[]).unwrap();
    assert_fails(RowWriter::new(array, &format), "write CSV instead");
}
