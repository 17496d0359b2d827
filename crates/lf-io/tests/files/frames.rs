use std::io::{self, Read};

use lf_io::{FrameReader, Result, limits};

use crate::{Frames, assert_fails, collect, resave};

fn read(text: impl AsRef<[u8]>, sensors: usize) -> Result<Frames> {
    collect(FrameReader::from_reader(
        text.as_ref(),
        "log",
        sensors,
        None,
    ))
}

fn read_named(text: impl AsRef<[u8]>, names: &[&str]) -> Result<Frames> {
    let names: Vec<_> = names.iter().map(ToString::to_string).collect();
    collect(FrameReader::from_reader(
        text.as_ref(),
        "log",
        names.len(),
        Some(&names),
    ))
}

fn firsts(frames: Result<Frames>) -> Vec<(u64, Option<f32>)> {
    frames
        .unwrap()
        .iter()
        .map(|(_, step, readings)| (*step, readings[0]))
        .collect()
}

#[test]
fn every_saved_form_gives_the_same_frames() {
    let rows = "0,1,-61.5,2,0.25\n0,2,,-3.5,\n0,4,1e30,7,8\n5,1,1,2,3.5\n";
    let expected = vec![
        (0, 1, vec![Some(-61.5), Some(2.0), Some(0.25)]),
        (0, 2, vec![None, Some(-3.5), None]),
        (0, 3, vec![None; 3]),
        (0, 4, vec![Some(1e30), Some(7.0), Some(8.0)]),
        (5, 1, vec![Some(1.0), Some(2.0), Some(3.5)]),
    ];
    for (form, bytes) in resave::table(&format!("run,step,s0,s1,s2\n{rows}")) {
        assert_eq!(read(bytes, 3).expect(&form), expected, "{form}");
    }
    for (form, bytes) in resave::table(&format!("run,step,door,desk,hall\n{rows}")) {
        assert_eq!(
            read_named(bytes, &["Door", "desk", "hall"]).expect(&form),
            expected,
            "{form}"
        );
    }
}

#[test]
fn unnamed_sensors_go_by_order() {
    for text in [
        "c,b,a\n1.5,2,3\n",
        "time,c,b,a\n12:00:01,1.5,2,3\n",
        "step,0,1,2\n1,1.5,2,3\n",
        "1.5,2,3\n",
        "1.5  2   3\n",
        "1,1.5,2,3\n",
        "1.000e+00 1.5e+00 2e0 3e0\n",
    ] {
        assert_eq!(
            read(text, 3).expect(text),
            [(0, 1, vec![Some(1.5), Some(2.0), Some(3.0)])]
        );
    }
}

#[test]
fn headers_of_numbers_are_not_frames() {
    assert_eq!(
        firsts(read(",0,1,2,3,4,5\n0,9,8,7,6,5,4\n", 6)),
        [(1, Some(9.0))]
    );
    assert_eq!(
        firsts(read_named("102,101\n5,6\n", &["101", "102"])),
        [(1, Some(6.0))]
    );
    assert_fails(read("0,1,2\n9,8,7\n", 3), "column numbers or values");
}

#[test]
fn an_empty_row_is_a_missed_frame_only_between_frames_without_steps() {
    let missed = [(1, Some(1.0)), (2, None), (3, Some(3.0))];
    assert_eq!(firsts(read("a,b\n,\n1,2\n,\n\n3,4\n,\n", 2)), missed);
    assert_eq!(firsts(read("a\n\n1\n\n3\n\n", 1)), missed);
    assert_eq!(
        firsts(read("step,a,b\n1,1,2\n,,\n2,3,4\n", 2)),
        [(1, Some(1.0)), (2, Some(3.0))]
    );
    assert_eq!(
        firsts(read("a,b\nNaN,n/a\n1,2\n", 2)),
        [(1, None), (2, Some(1.0))]
    );
}

#[test]
fn steps_must_rise() {
    assert_eq!(
        firsts(read("step,a\n2,5\n", 1)),
        [(1, None), (2, Some(5.0))]
    );
    assert_eq!(
        firsts(read("step,a\n0,5\n1,6\n", 1)),
        [(0, Some(5.0)), (1, Some(6.0))]
    );
    assert_fails(
        read("step,a\n1,5\n1,5\n", 1),
        "log, line 3: step 1 is repeated",
    );
    assert_fails(read("step,a\n1,5\n3,5\n2,5\n", 1), "step 2 goes backward");
    assert_fails(
        read("step,a\n1.5,5\n", 1),
        "line 2, column 1: the step must be a whole number",
    );
    assert_fails(
        read("step,a\n1,5\n18446744073709551615,5\n", 1),
        "past the limit",
    );
    assert_fails(read("run,a\n0,5\n1,5\n0,5\n", 1), "run 0 comes again");
}

#[test]
fn wild_readings_are_passed_on() {
    let readings = [f32::INFINITY, f32::NEG_INFINITY, f32::INFINITY, -2.0]
        .map(Some)
        .to_vec();
    assert_eq!(
        read("1e300,-inf,Infinity,\u{2212}2\n", 4).unwrap(),
        [(0, 1, readings)]
    );
}

#[test]
fn faults_and_doubts_name_their_cause() {
    for (text, sensors, cause) in [
        ("", 2, "the file is empty"),
        ("a,b\n", 2, "no rows of numbers"),
        (
            "step,a,b\n1,x5,2\n",
            2,
            "line 2, column 2: `x5` is not a number",
        ),
        ("a,b\n1,2\n#DIV/0!,2\n", 2, "`#DIV/0!` is not a number"),
        ("a,b,c\n1,2,3\n1,2\n", 3, "expected 3 cells, found 2"),
        ("s0,s1\n1,5,2,5\n", 2, "decimal commas need semicolons"),
        ("a;b\n1.234;2,5\n", 2, "thousands separators"),
        ("a,b\n\"1,234\",2\n", 2, "thousands separators"),
        ("s0,s1,s2\n4,5,6\n", 2, "3 columns of readings"),
        ("1.5,2,3\n", 2, "3 cells and no header"),
        ("1,5,\n2,6,\n", 2, "start with a step or with a reading"),
        ("x5,2\n3,4\n", 2, "neither header nor row"),
        (
            "step,a\n1,x5\n2,6\n",
            1,
            "line 2: `1,x5` is below the header",
        ),
        ("step,step,a\n1,1,2\n", 1, "both called `step`"),
        ("a,b\n1,\"2\n", 2, "never closed"),
        ("PK\x03\x04", 2, "zip archive"),
    ] {
        assert_fails(read(text, sensors), cause);
    }
    assert_fails(
        read_named("door,dsek\n1,2\n", &["door", "desk"]),
        "is `dsek` meant to be it?",
    );
}

#[test]
fn later_rows_settle_an_empty_last_cell() {
    assert_eq!(
        firsts(read("1,5,\n2,6,7\n", 2)),
        [(1, Some(5.0)), (2, Some(6.0))]
    );
    assert_eq!(
        firsts(read("1,5,\n0.5,6,\n", 2)),
        [(1, Some(1.0)), (2, Some(0.5))]
    );
}

#[test]
fn endless_input_is_refused() {
    let open = |source: io::Repeat| FrameReader::from_reader(source, "log", 2, None);
    assert_fails(open(io::repeat(b'1')), "longer than the limit");
    assert_fails(
        read("title\n".repeat(limits::TITLE_LINES + 1), 2),
        "lines above a table",
    );
    assert_fails(read("1\n", usize::MAX), "the limit is 1 to");
}

/// Gives one byte at a time, and fails where a live source would block.
struct Live<'a>(&'a [u8]);

impl Read for Live<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.is_empty() {
            return Err(io::Error::other("read ahead"));
        }
        self.0.read(&mut buffer[..1])
    }
}

#[test]
fn a_frame_is_yielded_without_reading_past_its_line() {
    let utf16: Vec<u8> = "\u{FEFF}a;b\n1;2\n3;4\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for text in [b"step,a,b\n1,1,2\n2,3,4\n", &b"1,2\r3,4\r"[..], &utf16] {
        let mut reader = FrameReader::from_reader(Live(text), "pipe", 2, None).unwrap();
        let first = reader.next_frame().unwrap().unwrap();
        assert_eq!((first.readings, first.starts_run), (&[1.0, 2.0][..], true));
        let second = reader.next_frame().unwrap().unwrap();
        assert_eq!(
            (second.readings, second.starts_run),
            (&[3.0, 4.0][..], false)
        );
        assert_fails(reader.next_frame(), "read ahead");
    }
}
