use lf_io::{
    Column, ExactFrameWriter, FrameReader, LogOptions, LogReader, Output, Result, Role,
    ScenarioFile, TimeUnit,
};
use lf_models::Scenario;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Folder, assert_fails, collect, resave};

/// Ranges from `door`, `desk` and `hall`, with more keys for the motion and for the sensor.
pub fn ranges(motion: &str, sensor: &str) -> Scenario {
    let text = format!(
        "[motion]\nmodel='constant-velocity'\nsigma=1\n{motion}\n[sensor]\nmodel='range'\n\
         positions=[[0,0],[9,0],[0,9]]\nnames=['door','desk','hall']\nnoise_std=0.1\n{sensor}"
    );
    ScenarioFile::parse(&text).unwrap().build()
}

/// Each frame as `run/tag@stamp#step channel=value ...`, and the warnings.
#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    pub frames: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn hear(log: Result<LogReader>) -> Result<Heard> {
    let (mut log, mut heard) = (log?, Heard::default());
    while let Some(frame) = log.next_frame()? {
        let run = if frame.run_name.is_empty() {
            String::new()
        } else {
            format!("{}/", frame.run_name)
        };
        let mut text = format!("{run}{}@{}", frame.tag.unwrap_or(""), frame.stamp);
        if let (Some(step), Some(_)) = (frame.step, frame.time) {
            text += &format!("#{step}");
        }
        for reading in frame.readings {
            let reference = reading.reference.map(|channel| format!("-{channel}"));
            text += &format!(
                " {}{}={}",
                reading.channel,
                reference.unwrap_or_default(),
                reading.value
            );
        }
        heard.frames.push(text);
    }
    heard.warnings = log
        .take_warnings()
        .iter()
        .map(ToString::to_string)
        .collect();
    Ok(heard)
}

fn read_with(text: impl AsRef<[u8]>, scenario: &Scenario, options: &LogOptions) -> Result<Heard> {
    let folder = Folder::new();
    hear(LogReader::open(
        folder.put("log.csv", text),
        scenario,
        options,
    ))
}

pub fn read(text: impl AsRef<[u8]>) -> Result<Heard> {
    read_with(text, &ranges("", ""), &LogOptions::default())
}

fn read_steps(text: &str) -> Heard {
    read_with(text, &ranges("dt=1", ""), &LogOptions::default()).unwrap()
}

#[track_caller]
pub fn assert_warns(heard: &Heard, expected: &[&str]) {
    let each = heard
        .warnings
        .iter()
        .zip(expected)
        .all(|(warning, part)| warning.contains(part));
    assert!(
        each && heard.warnings.len() == expected.len(),
        "{:?}",
        heard.warnings
    );
}

#[test]
fn every_saved_form_gives_the_same_log() {
    let (scenario, folder) = (ranges("", ""), Folder::new());
    for (first, second) in [
        ("0.5", "1732085150.7705"),
        ("2026-03-14T09:26:53.5Z", "2026-03-14T09:26:54Z"),
    ] {
        let long =
            format!("time,sensor,value\n{first},desk,2.5\n{first},door,1\n{second},hall,3.25\n");
        let wide = format!("time,door,desk,hall\n{first},1,2.5,\n{second},,,3.25\n");
        let expected = [format!("@{first} 0=1 1=2.5"), format!("@{second} 2=3.25")];
        for (form, bytes) in [long, wide].iter().flat_map(|clean| resave::table(clean)) {
            let log = LogReader::open(
                folder.put("log.csv", bytes),
                &scenario,
                &LogOptions::default(),
            );
            let heard = hear(log).expect(&form);
            assert_eq!(heard.frames, expected, "{form}");
            assert_warns(&heard, &[]);
        }
    }
}

#[test]
fn the_first_version_of_each_file_still_reads() {
    let heard = read(include_str!("fixtures/walk-v1.log.csv")).unwrap();
    assert_eq!(
        heard.frames,
        [
            "1/cart@0.0 0=1.5 1-0=2.25",
            "1/=pallet, left@0.25 2=7",
            "2/cart@0.0 0=3"
        ]
    );
}

#[test]
fn other_names_and_units_need_no_options() {
    for text in [
        "Timestamp,Anchor ID,range_mm\n1,DOOR,1500\n",
        "t [s],receiver,value (cm)\n1,door,150\n",
        "time,anchor,rssi,distance\n1,door,-70,1.5\n",
        "time,sensor,value\ns,,mm\n1,door,1500\n",
        "time,sensor,metres\n1,door,1.5\n",
        "time,door (mm),desk,hall\n1,1500,,\n",
        "time sensor value\n1 door 1.5\n",
    ] {
        assert_eq!(read(text).expect(text).frames, ["@1 0=1.5"], "{text}");
    }
    assert_fails(
        read("time,anchor,rssi\n1,door,-70\n"),
        "no column `value` or `range`",
    );
    assert_fails(read("when,sensor,value\n1,door,2\n"), "--column time=NAME");
    assert_fails(
        read("time,anchor_id,anchor_name,value\n1,7,door,2\n"),
        "could both be the sensor",
    );
    assert_warns(
        &read("time,sensor,value (cubits)\n1,door,2\n").unwrap(),
        &["`cubits` is not a known unit"],
    );
}

#[test]
fn options_name_columns_and_overrule_units() {
    let named = |names: [&str; 4]| {
        let roles = [Role::Time, Role::Tag, Role::Sensor, Role::Value]
            .into_iter()
            .zip(names);
        let options = roles.fold(LogOptions::default(), |options, (role, name)| {
            options.with_column(role, name)
        });
        options
            .with_unit("CM")
            .with_time_unit(TimeUnit::Milliseconds)
    };
    let scenario = ranges("", "unit='mm'\nmissing=[-1]");
    let rows = "250,cart,door,150\n250,cart,desk,-1\n";
    for (header, names) in [
        ("when,who,where,far (m)\n", ["when", "who", "where", "far"]),
        ("", ["1", "2", "3", "4"]),
    ] {
        let heard = read_with(format!("{header}{rows}"), &scenario, &named(names)).unwrap();
        assert_eq!(heard.frames, ["cart@250 0=1.5"]);
    }
    // A unit in the header takes the place of the scenario's, and is not applied on top of it.
    for value in ["value", "range_mm"] {
        let heard = read_with(
            format!("time,sensor,{value}\n1,door,1500\n"),
            &scenario,
            &LogOptions::default(),
        );
        assert_eq!(heard.unwrap().frames, ["@1 0=1.5"]);
    }
    let degrees = LogOptions::default().with_unit("deg");
    assert_fails(
        read_with("time,sensor,value\n1,door,2\n", &scenario, &degrees),
        "readings in `deg`",
    );
}

#[test]
fn nothing_is_passed_over_without_a_word() {
    let heard =
        read("time,sensor,value,device\n1,dor,2,a\n2,door,3,a\n3,dor,4,a\n4,desk,,a\n").unwrap();
    assert_eq!(heard.frames, ["@2 0=3", "@4"]);
    assert_warns(
        &heard,
        &[
            "not used: `device`",
            "line 2: the sensor `dor` is not in the scenario (the nearest name is `door`)",
        ],
    );
    assert_warns(
        &read("time,door,roof\n1,2,3\n").unwrap(),
        &["skipped: `roof`", "no column: `desk`, `hall`"],
    );
    assert_warns(
        &read("time,tag,target,sensor,value\n1,a,0,door,2\n").unwrap(),
        &["`target`"],
    );
    assert_fails(
        read("time,sensor,value\n1,a1,2\n"),
        "no reading is from a sensor of the scenario",
    );
    assert_fails(
        read("time,tag,sensor,value\n1,,door,2\n"),
        "line 2, column 2: the tag is missing",
    );
    assert_fails(
        read("step,door,desk,hall\n1,2,3,4\n"),
        "a scenario without `dt`",
    );

    let strangers: String = (0..99).map(|index| format!("1,x{index},2\n")).collect();
    assert_eq!(
        read(format!("time,sensor,value\n1,door,2\n{strangers}"))
            .unwrap()
            .warnings
            .len(),
        21
    );
}

#[test]
fn rows_that_are_steps_have_their_times_checked() {
    for (times, warning) in [
        (["1", "2.05", "3"], None),
        (["23:59:59", "00:00:00", "00:00:01"], None),
        (
            ["1", "2", "4"],
            Some("line 4: `time` moves on by 2 s in a step, not by 1 s"),
        ),
        (["3", "2", "1"], Some("line 3: `time` goes backward")),
        (["1", "1", "2"], Some("`time` stands still")),
        (["1", "noon", "3"], Some("`time` cannot be checked")),
    ] {
        let rows = times.map(|time| format!("{time},1,,\n")).concat();
        let heard = read_steps(&format!("time,door,desk,hall\n{rows}"));
        assert_eq!(heard.frames, ["@1 0=1", "@2 0=1", "@3 0=1"]);
        assert_warns(&heard, warning.as_slice());
    }
    assert_warns(
        &read_steps("step,time,door,desk,hall\n1,0,1,,\n4,3,1,,\n"),
        &[],
    );
}

#[test]
fn a_target_column_holds_tags() {
    let text = "time,target,door,desk,hall\n1,0,1,,\n1,1,2,,\n2,0,3,,\n";
    assert_eq!(
        read_steps(text).frames,
        ["0@1#1 0=1", "1@1#1 0=2", "0@2#2 0=3"]
    );
    let heard = read_steps("step,tag,door,desk,hall\n5,a,1,,\n5,b,2,,\n7,a,3,,\n");
    assert_eq!(heard.frames, ["a@5 0=1", "b@5 0=2", "a@6", "a@7 0=3"]);
    assert_fails(
        collect(FrameReader::from_reader(text.as_bytes(), "log", 3, None)),
        "need a track each",
    );
}

#[test]
fn a_long_log_is_gathered_into_steps_from_each_tags_first_time() {
    let a = "0.25,a,door,1\n0.5,a,desk,2\n0.75,a,door,3\n1.2499,a,door,4\n4.3,a,hall,5\n";
    let alone = read_steps(&format!("time,tag,sensor,value\n{a}")).frames;
    assert_eq!(
        alone,
        ["a@0.75#1 0=1 0=3 1=2", "a@1.2499#2 0=4", "a@4.3#5 2=5"]
    );
    let mut together = read_steps(&format!("time,tag,sensor,value\n-0.4,b,door,9\n{a}")).frames;
    together.retain(|frame| frame.starts_with('a'));
    assert_eq!(together, alone);
}

#[test]
fn readings_keep_double_precision() {
    let (scenario, values) = (ranges("dt=1", ""), [5_500_000.012_5, f64::NAN, 0.1]);
    let expected = ["@1 0=5500000.0125 2=0.1"];
    assert_eq!(
        read_steps("door,desk,hall\n5500000.0125,,0.1\n").frames,
        expected
    );
    let folder = Folder::new();
    let path = folder.path().join("frames.npy");
    let output = Output::file(&path, &[]).unwrap().with_runs(false);
    let mut writer = ExactFrameWriter::new(output, 3, None).unwrap();
    writer.write(0, 1, &values).unwrap();
    writer.finish().unwrap();
    assert_eq!(
        hear(LogReader::open(&path, &scenario, &LogOptions::default()))
            .unwrap()
            .frames,
        expected
    );
    assert_eq!(
        hear(LogReader::from_array("array", &values, &[1, 3], &scenario))
            .unwrap()
            .frames,
        expected
    );
    assert_fails(
        LogReader::from_array("array", &values, &[2, 3], &scenario),
        "3 values do not make",
    );
    assert_fails(
        LogReader::from_array("array", &values, &[1, 3], &ranges("", "")),
        "needs a `dt`",
    );
}

#[test]
fn columns_in_memory_read_as_a_file_does() {
    let read = |times, values| {
        let [sensors, tags] =
            [["desk", "door"], ["#1", "a,\"b\""]].map(|texts| texts.map(String::from));
        let columns = [
            ("tag", Column::Texts(&tags)),
            ("time", times),
            ("anchor", Column::Texts(&sensors)),
            ("range (cm)", values),
        ];
        hear(LogReader::from_columns(
            "table",
            &columns,
            &ranges("", ""),
            &LogOptions::default(),
        ))
    };
    let (dates, values) = (
        Column::Dates(&[1_500_000_001, 0]),
        Column::Integers(&[250, 100]),
    );
    assert_eq!(
        read(dates, values).unwrap().frames,
        [
            "a,\"b\"@1970-01-01T00:00:00 0=1",
            "#1@1970-01-01T00:00:01.500000001 1=2.5"
        ]
    );
    let frames = read(
        Column::Numbers(&[1e-3, 2.0]),
        Column::Numbers(&[f64::NAN, 50.0]),
    )
    .unwrap()
    .frames;
    assert_eq!(frames, ["#1@0.001", "a,\"b\"@2 0=0.5"]);
    assert_fails(
        read(Column::Dates(&[0, i64::MIN]), values),
        "table, row 1: the time is missing",
    );
    assert_fails(
        read(dates, Column::Numbers(&[1.0])),
        "`tag` has 2 rows, but `range (cm)` has 1",
    );
}

#[test]
fn one_row_out_of_place_is_noticed_however_times_are_spelled() {
    let spellings: [fn(u32) -> String; 6] = [
        |time| format!("{}", 95 + time),
        |time| format!("-{}.5", 30 - time),
        |time| format!("{}e{}", 9 - time, time + 1),
        |time| format!("2026-03-14T09:26:{:02}Z", 7 * time),
        |time| format!("2026-03-14T09:{:02}:00+{:02}:00", 50 - time, 9 - time),
        |time| format!("{:02}.{:02}.2026 12:00:00", 20 - time, time + 1),
    ];
    for (spell, ending) in spellings
        .iter()
        .flat_map(|spell| ["\n", "\r\n"].map(|ending| (spell, ending)))
    {
        let read = |order: &[u32]| {
            let rows = order
                .iter()
                .map(|&time| format!("door,{},1{ending}", spell(time)));
            read("sensor,time,value\n".to_owned() + &rows.collect::<String>())
                .unwrap()
                .frames
        };
        let sorted = Vec::from_iter((0..8).map(|time| format!("@{} 0=1", spell(time))));
        assert_eq!(read(&[7, 6, 5, 4, 3, 2, 1, 0]), sorted);
        for place in 0..7 {
            let mut order = Vec::from_iter(0..8);
            order.swap(place, place + 1);
            assert_eq!(read(&order), sorted);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_order_of_the_rows_does_not_matter(
        mut rows in prop::collection::vec((8..11_u8, 0..12_u8, 0..3_u8, 0..3_usize, 0..4_u8), 1..60),
        motion in prop::sample::select(&["", "dt=0.75"][..]),
    ) {
        let text = |rows: &[(u8, u8, u8, usize, u8)]| {
            let lines = rows.iter().map(|&(run, time, tag, sensor, value)| {
                let (time, sensor) = (f64::from(time) / 4.0, ["door", "desk", "hall"][sensor]);
                format!("{run},{time:.0$},t{tag},{sensor},{value}\n", usize::from(2 + value % 2))
            });
            "run,time,tag,sensor,value\n".to_owned() + &lines.collect::<String>()
        };
        let read = |rows: &[_]| read_with(text(rows), &ranges(motion, ""), &LogOptions::default()).unwrap();
        let shuffled = read(&rows);
        rows.sort_by_key(|row| (row.0, row.1));
        let live = hear(LogReader::live(text(&rows).as_bytes(), "log", &ranges(motion, ""), &LogOptions::default()));
        prop_assert_eq!(&live.unwrap(), &shuffled);
        prop_assert_eq!(&read(&rows), &shuffled);
        rows.reverse();
        prop_assert_eq!(&read(&rows), &shuffled);
        prop_assert_eq!(shuffled.frames.concat().matches('=').count(), rows.len());
    }
}
