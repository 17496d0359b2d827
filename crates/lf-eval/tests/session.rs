//! Sessions against a Kalman filter and smoother that are worked out here, as one big Gaussian.

use lf_eval::{FilterKind, Frame, NoticeKind, Row, Session, SessionOptions, Tracker, track_run};
use lf_io::{Column, LogOptions, LogReader, ScenarioFile, SiteRun, Time};
use lf_models::Reading;
use lf_models::nalgebra::{DMatrix, DVector};

const SIGMA: f64 = 0.7;
const NOISE: f64 = 0.5;
/// The time and the value of each reading of a target on a line.
const WALK: [(f64, f64); 7] = [
    (10.25, 0.3),
    (10.5, 0.9),
    (11.0, 1.1),
    (11.125, 1.8),
    (12.75, 3.9),
    (13.0, 3.6),
    (13.5, 4.8),
];

fn line(more: &str) -> ScenarioFile {
    let text = format!(
        "[motion]\nmodel = 'constant-velocity'\naxes = 1\nsigma = {SIGMA}\n\
         [sensor]\nmodel = 'position'\nnoise_std = {NOISE}\n[start]\nmean = 0\nstd = [2, 1]\n{more}"
    );
    ScenarioFile::parse(&text).unwrap()
}

fn session(file: &ScenarioFile, set: impl FnOnce(&mut SessionOptions)) -> Session {
    let (scenario, mut options) = (file.build(), SessionOptions::default());
    set(&mut options);
    Session::new(
        &Tracker::new(FilterKind::Kalman, scenario.model()),
        &scenario,
        &options,
    )
    .unwrap()
}

/// The mean and the deviation of the position at `time`, given the readings up to `known`.
fn exact(time: f64, known: f64) -> [f64; 2] {
    // The covariance of an integrated Wiener process that starts from the prior.
    let between = |s: f64, t: f64| {
        let (early, late) = (s.min(t) - WALK[0].0, s.max(t) - WALK[0].0);
        4.0 + early * late + SIGMA * SIGMA * early * early * (3.0 * late - early) / 6.0
    };
    let seen = Vec::from_iter(WALK.iter().filter(|(at, _)| *at <= known));
    let count = seen.len();
    let readings = DMatrix::from_fn(count, count, |i, j| between(seen[i].0, seen[j].0))
        + DMatrix::identity(count, count) * NOISE * NOISE;
    let cross = DVector::from_fn(count, |i, _| between(time, seen[i].0));
    let gain = readings.try_inverse().unwrap() * &cross;
    let mean = gain.dot(&DVector::from_fn(count, |i, _| seen[i].1));
    [mean, (between(time, time) - gain.dot(&cross)).sqrt()]
}

/// A row's tag, time, position and deviation.
type Kept = (String, f64, [f64; 2]);

fn track(session: &mut Session, frames: &[(&str, f64, f64)]) -> Vec<Kept> {
    let mut rows = Vec::new();
    let mut keep = |row: &Row| {
        let (tag, time) = (row.tag.unwrap_or_default(), row.time.unwrap().seconds());
        rows.push((tag.to_owned(), time, [row.belief.mean(0)[0], row.std[0]]));
    };
    for &(tag, time, value) in frames {
        let readings = [Reading::new(0, value)];
        let frame = Frame::at(Time::from_seconds(time).unwrap(), &readings);
        let frame = if tag.is_empty() {
            frame
        } else {
            frame.with_tag(tag)
        };
        session.push(&frame, &mut keep).unwrap();
    }
    session.finish(keep).unwrap();
    rows
}

fn walk(tag: &str) -> Vec<(&str, f64, f64)> {
    WALK.iter()
        .map(|&(time, value)| (tag, time, value))
        .collect()
}

#[track_caller]
fn assert_rows(rows: &[Kept], times: &[f64], wanted: impl Fn(f64) -> [f64; 2]) {
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.1)), times);
    for (_, time, found) in rows {
        let wanted = wanted(*time);
        let is_close = (0..2).all(|at| (found[at] - wanted[at]).abs() < 1e-8);
        assert!(is_close, "at {time}: {found:?} is not {wanted:?}");
    }
}

#[test]
fn rows_are_exact_for_every_lag_at_frames_and_at_ticks() {
    let frames = WALK.map(|(time, _)| time);
    let ticks = [10.5, 11.0, 11.5, 12.0, 12.5, 13.0, 13.5];
    // Another tag is heard in between, which must change nothing.
    let mut crowd = walk("a");
    crowd.extend((1..13).map(|quarter| ("b", 10.3 + f64::from(quarter) / 4.0, 9.0)));
    crowd.sort_by(|one, other| one.1.total_cmp(&other.1));
    for (every, times) in [(None, frames), (Some(0.5), ticks)] {
        for (smooth, lag) in [
            (false, None),
            (false, Some(0.0)),
            (false, Some(0.75)),
            (true, None),
        ] {
            let set = |options: &mut SessionOptions| {
                (options.every, options.smooth, options.lag) = (every, smooth, lag)
            };
            let ahead = if smooth {
                f64::INFINITY
            } else {
                lag.unwrap_or(0.0)
            };
            let mut rows = track(&mut session(&line(""), set), &crowd);
            assert!(rows.is_sorted_by_key(|row| row.1));
            rows.retain(|row| row.0 == "a");
            assert_rows(&rows, &times, |time| exact(time, time + ahead));
        }
    }
}

#[test]
fn a_lagged_row_comes_as_soon_as_its_lag_has_passed() {
    let mut session = session(&line(""), |options| options.lag = Some(0.75));
    let mut answered = 0;
    let counts = WALK.map(|(time, value)| {
        let (time, readings) = (Time::from_seconds(time).unwrap(), [Reading::new(0, value)]);
        session
            .push(&Frame::at(time, &readings), |_| answered += 1)
            .unwrap();
        answered
    });
    assert_eq!(counts, [0, 0, 1, 1, 4, 4, 5]);
}

#[test]
fn the_report_moves_estimates_on_and_widens_them() {
    let file = line("[report]\nlag = 0.2\nstd_scale = 2\nstd_floor = 0.3\nsmoothed_std_scale = 3");
    let rows = track(&mut session(&file, |_| ()), &walk(""));
    assert_rows(&rows, &WALK.map(|(time, _)| time), |time| {
        let [mean, std] = exact(time + 0.2, time);
        [mean, (2.0 * std).hypot(0.3)]
    });
    let smoothed = track(
        &mut session(&file, |options| options.smooth = true),
        &walk(""),
    );
    assert_rows(&smoothed[6..], &[13.5], |time| {
        let [mean, std] = exact(time + 0.2, time);
        [mean, (3.0 * std).hypot(0.3)]
    });

    let position = |lag: f64| {
        let rows = track(
            &mut session(&line(&format!("[report]\nlag = {lag}")), |_| ()),
            &walk(""),
        );
        rows[6].2[0]
    };
    assert!((position(-0.2) + position(0.2) - 2.0 * position(0.0)).abs() < 1e-9);
}

#[test]
fn one_call_filters_and_smooths_a_run() {
    let (scenario, mut run) = (line("").build(), SiteRun::timed("walk"));
    for (time, value) in WALK {
        run.push(time, &[Reading::new(0, value)]);
    }
    let tracker = Tracker::new(FilterKind::Kalman, scenario.model());
    let tracked = track_run(&tracker, &scenario, &run, 0, true).unwrap();
    for (beliefs, ahead) in [(&tracked.filtered, 0.0), (&tracked.smoothed, f64::INFINITY)] {
        let rows = beliefs.iter().zip(WALK).map(|(belief, (time, _))| {
            (
                String::new(),
                time,
                [belief.mean(0)[0], belief.covariance(0)[0].sqrt()],
            )
        });
        assert_rows(&Vec::from_iter(rows), run.times(), |time| {
            exact(time, time + ahead)
        });
    }
}

#[test]
fn a_silent_tag_is_dropped_and_begins_anew_but_a_log_without_tags_goes_on() {
    let set = |options: &mut SessionOptions| (options.silence, options.smooth) = (Some(1.5), true);
    let mut tagged = session(&line(""), set);
    let halves = [&walk("a")[..4], &walk("a")[4..]].map(|half| track(&mut tagged, half));
    assert_eq!(tagged.take_notices(), []);
    assert_eq!(track(&mut tagged, &walk("a")), halves.concat());
    assert_eq!(
        tagged.take_notices()[0].text,
        "tags dropped after 1.5 s of silence (--silence): 1"
    );

    let rows = track(&mut tagged, &walk(""));
    assert_rows(&rows, &WALK.map(|(time, _)| time), |time| {
        exact(time, f64::INFINITY)
    });
}

#[test]
fn ticks_pause_during_a_silence_of_any_length() {
    let set =
        |options: &mut SessionOptions| (options.silence, options.every) = (Some(2.0), Some(1.0));
    for tag in ["", "a"] {
        let frames = [
            (tag, -0.5, 0.0),
            (tag, 1e9 - 0.5, 0.0),
            (tag, 1e9 + 1.0, 0.0),
        ];
        let rows = track(&mut session(&line(""), set), &frames);
        assert_eq!(
            Vec::from_iter(rows.iter().map(|row| row.1)),
            [0.0, 1.0, 1e9, 1e9 + 1.0]
        );
    }
}

#[test]
fn the_ticks_of_a_long_gap_are_delivered_in_pieces() {
    let (file, options) = (line(""), LogOptions::default());
    let (times, tags) = (
        [0.0, 0.0, 200.0, 200.0],
        ["a", "b", "a", "b"].map(String::from),
    );
    let columns = [
        ("time", Column::Numbers(&times)),
        ("x", Column::Numbers(&times)),
        ("tag", Column::Texts(&tags)),
    ];
    for (columns, tags) in [(&columns[..2], 1), (&columns[..], 2)] {
        let mut log = LogReader::from_columns("log", columns, &file.build(), &options).unwrap();
        let mut session = session(&file, |options| {
            (options.every, options.lag) = (Some(0.01), Some(0.02))
        });
        let (mut times, mut most) = (Vec::new(), 0);
        let tracked = session.track_log(
            &mut log,
            |row, times| times.extend(row.time),
            |delivery| {
                times.extend_from_slice(delivery.items);
                most = most.max(delivery.items.len());
                Ok::<_, lf_eval::Error>(())
            },
        );
        tracked.unwrap();
        assert!(times.is_sorted() && times.len() == tags * 20_001 && most < times.len() / 2);
    }
}

#[test]
fn tags_past_the_limit_and_late_frames_are_skipped_and_told() {
    let set = |options: &mut SessionOptions| (options.silence, options.max_tags) = (Some(5.0), 2);
    let mut session = session(&line(""), set);
    let heard = [
        ("a", 0.0),
        ("b", 1.0),
        ("c", 2.0),
        ("c", 3.0),
        ("b", 0.5),
        ("b", 4.0),
        ("c", 5.5),
    ];
    let rows = track(&mut session, &heard.map(|(tag, time)| (tag, time, 0.0)));
    let answered = Vec::from_iter(rows.iter().map(|row| (row.0.as_str(), row.1)));
    assert_eq!(answered, [("a", 0.0), ("b", 1.0), ("b", 4.0), ("c", 5.5)]);
    let notices = session.take_notices();
    let kinds = Vec::from_iter(notices.iter().map(|notice| notice.kind));
    let [crowded, late] = [NoticeKind::Crowded, NoticeKind::Late];
    assert_eq!(kinds, [crowded, late, crowded, late, NoticeKind::Silence]);
    assert!(
        notices[0]
            .text
            .starts_with("tag `c`, time 2: the limit on live tags is 2")
    );
    assert!(notices[2].text.ends_with(": 2"));
}

#[test]
fn a_tag_whose_filter_fails_stops_no_other() {
    let unstable = "[motion]\nmodel = 'linear'\nmatrix = [[1e6]]\nnoise_std = 1\n\
                    [sensor]\nmodel = 'linear'\nmatrix = [[1]]\nnoise_std = 1\n[start]\nmean = 0\nstd = 1";
    let mut session = session(&ScenarioFile::parse(unstable).unwrap(), |_| ());
    let (zero, mut answered) = ([Reading::new(0, 0.0)], 0);
    for step in 1..=100 {
        session
            .push(&Frame::step(step, &[]).with_tag("unheard"), |row| {
                assert!(
                    row.belief
                        .states()
                        .iter()
                        .chain(row.std)
                        .all(|value| value.is_finite())
                );
            })
            .unwrap();
        session
            .push(&Frame::step(step, &zero).with_tag("heard"), |row| {
                answered += usize::from(row.belief.states() == [0.0]);
            })
            .unwrap();
    }
    assert_eq!(answered, 100);
    let is_told = |notice: &lf_eval::Notice| {
        notice.kind == NoticeKind::Failed && notice.text.contains("`unheard`")
    };
    assert!(session.take_notices().iter().any(is_told));
}

#[test]
fn frames_and_options_that_make_no_sense_are_refused() {
    let scenario = line("").build();
    let refusal = session(&line(""), |_| ()).push(&Frame::step(1, &[Reading::new(1, 0.0)]), |_| ());
    assert!(refusal.unwrap_err().to_string().contains("channel 1"));
    for wrong in [f64::NAN, -1.0, 0.0] {
        let mut options = SessionOptions::default();
        options.every = Some(wrong);
        let tracker = Tracker::new(FilterKind::Kalman, scenario.model());
        assert!(Session::new(&tracker, &scenario, &options).is_err());
    }
}
