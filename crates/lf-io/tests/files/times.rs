use lf_io::{Clock, LogOptions, LogReader, Result, Time};

use crate::assert_fails;
use crate::logs::{assert_warns, ranges, read};

/// The clock and the times of a log with this `time` column.
fn times(heading: &str, stamps: &[&str]) -> Result<(Clock, Vec<Time>)> {
    let rows: String = stamps
        .iter()
        .map(|stamp| format!("{stamp};door;1\n"))
        .collect();
    let text = format!("{heading};sensor;value\n{rows}");
    let mut log = LogReader::live(
        text.as_bytes(),
        "log",
        &ranges("", ""),
        &LogOptions::default(),
    )?;
    let mut times = Vec::new();
    while let Some(frame) = log.next_frame()? {
        times.push(frame.time.unwrap());
    }
    Ok((log.shape().clock.unwrap(), times))
}

#[test]
fn each_form_is_read_exactly_and_can_be_written_again() {
    // `date -ud 2024-02-29T23:59:59 +%s` gives 1709251199.
    let leap = 1_709_251_199_250_000_000;
    for (heading, stamp, nanos, later) in [
        ("time", "0.50", 500_000_000, "2.00"),
        ("time", "-2", -2_000_000_000, "-0.5"),
        ("time", "1709251199,25", leap, "1709251200.75"),
        ("time", "1.709251199250000000e+09", leap, "1709251200.75"),
        ("time", "1709251199250", leap, "1709251200750"),
        ("time", "1709251199250000", leap, "1709251200750000"),
        (
            "time",
            "1709251199250000001",
            leap + 1,
            "1709251200750000001",
        ),
        ("time (ms)", "250", 250_000_000, "1750"),
        ("time_us", "250", 250_000, "1500250"),
        ("millis", "250", 250_000_000, "1750"),
        ("time [min]", "2", 120_000_000_000, "2.025"),
        (
            "time (UTC)",
            "2024-02-29T23:59:59.250Z",
            leap,
            "2024-03-01T00:00:00.750Z",
        ),
        (
            "time",
            "2024-02-29 23:59:59,25",
            leap,
            "2024-03-01 00:00:00.75",
        ),
        (
            "time",
            "2024-03-01T05:29:59.25+05:30",
            leap,
            "2024-03-01T05:30:00.75+05:30",
        ),
        (
            "time",
            "20240229T155959.25-0800",
            leap,
            "20240229T160000.75-0800",
        ),
        (
            "time",
            "2024/02/29 23:59:59.25 UTC",
            leap,
            "2024/03/01 00:00:00.75 UTC",
        ),
        (
            "time",
            "29.02.2024 23:59:59.25",
            leap,
            "01.03.2024 00:00:00.75",
        ),
        (
            "time",
            "1969-12-31T23:59:58",
            -2_000_000_000,
            "1969-12-31T23:59:59.5",
        ),
        ("time", "23:59:59", 86_399_000_000_000, "00:00:00.5"),
        (
            "date;time",
            "2024-02-29;23:59:59.25",
            leap,
            "2024-03-01 00:00:00.75",
        ),
    ] {
        let (clock, times) = times(heading, &[stamp]).expect(stamp);
        assert_eq!(times[0].nanos(), nanos, "{stamp}");
        let mut text = String::new();
        clock.write(times[0].plus(1.5), &mut text);
        assert_eq!(text, later);
    }
}

#[test]
fn intervals_do_not_suffer_from_the_size_of_the_times() {
    for stamps in [
        ["1732085150.7705", "1732085150.7717"],
        [
            "2026-10-25T02:59:59.9995+02:00",
            "2026-10-25T02:00:00.0007+01:00",
        ],
        ["23:59:59.9995", "00:00:00.0007"],
    ] {
        let (_, times) = times("time", &stamps).unwrap();
        assert_eq!(times[1].since(times[0]), 0.0012);
    }
    let time = Time::from_seconds(1_732_085_150.770_5).unwrap();
    assert_eq!(time.nanos(), 1_732_085_150_770_500_000);
    assert_eq!(Clock::default().value(time), 1_732_085_150.770_5);
    assert_eq!(
        [f64::NAN, f64::INFINITY, 1e40].map(Time::from_seconds),
        [None; 3]
    );
}

#[test]
fn a_doubtful_time_is_refused_or_told() {
    for (heading, stamps, cause) in [
        ("time", &["250000000000"][..], "state its unit"),
        ("time (ticks)", &["1"], "the unit of `time (ticks)`"),
        (
            "time",
            &["05/06/2024 12:00:00"],
            "could be either way round",
        ),
        ("time", &["2023-02-29T12:00:00"], "is not a time"),
        ("time", &["12:30"], "is not a time"),
        (
            "time",
            &["1", "inf"],
            "line 3, column 1: `inf` is not a time",
        ),
        ("time", &["1", ""], "the time is missing"),
        (
            "time",
            &["1", "2024-05-06T12:00:00"],
            "is not a number, unlike the first",
        ),
        (
            "time",
            &["2024-05-06T12:00:00Z", "2024-05-06T12:00:01"],
            "has no time zone",
        ),
        ("time", &["0,5", "1.234"], "thousands separators"),
    ] {
        assert_fails(times(heading, stamps), cause);
    }
    assert_warns(
        &read("time,sensor,value\n1709251199250,door,1\n").unwrap(),
        &["as ms since 1970"],
    );
}
