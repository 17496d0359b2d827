//! Logs that arrive a piece at a time.

use std::io::{self, Read};

use lf_io::{LogOptions, LogReader, limits};

use crate::logs::{Heard, assert_warns, hear, ranges, read};

/// Gives one line at a time, and then fails where a live source would block.
struct Pipe<'a>(std::str::SplitInclusive<'a, char>);

impl Read for Pipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let line = self
            .0
            .next()
            .ok_or_else(|| io::Error::other("would block"))?;
        line.as_bytes().read(buffer)
    }
}

/// The frames that are yielded before the reader would have to wait.
fn answered(text: &str) -> Vec<String> {
    let pipe = Pipe(text.split_inclusive('\n'));
    let mut log = LogReader::live(pipe, "pipe", &ranges("", ""), &LogOptions::default()).unwrap();
    let mut frames = Vec::new();
    while let Ok(Some(frame)) = log.next_frame() {
        frames.push(format!("{}@{}", frame.tag.unwrap_or(""), frame.stamp));
    }
    frames
}

fn stream(text: &str) -> Heard {
    hear(LogReader::live(
        text.as_bytes(),
        "pipe",
        &ranges("", ""),
        &LogOptions::default(),
    ))
    .unwrap()
}

#[test]
fn a_frame_is_answered_once_it_is_known_to_be_complete() {
    let long = |rows: &str| answered(&format!("time,tag,sensor,value\r\n{rows}"));
    assert!(long("1,a,door,1\n1,a,desk,1\n1,b,hall,1\n").is_empty());
    assert_eq!(long("1,b,door,1\n1,a,door,1\n2,c,door,1\n"), ["a@1", "b@1"]);
    assert_eq!(long("1,a,door,1\r\n1,a,desk,1\r\n1,a,hall,1\r\n"), ["a@1"]);
    assert_eq!(
        answered("time,door,desk,hall\n1,2,,\n2,,3,\n"),
        ["@1", "@2"]
    );
    // Once a sensor has spoken twice at one time, hearing from all of them settles nothing.
    assert_eq!(
        long("1,a,door,1\n1,a,door,2\n2,a,door,1\n2,a,desk,1\n2,a,hall,1\n"),
        ["a@1"]
    );
}

#[test]
fn a_late_reading_is_counted_and_told() {
    let heard = stream("time,sensor,value\n1,door,1\n3,door,3\n2,desk,2\n3,desk,4\n1,hall,5\n");
    assert_eq!(heard.frames, ["@1 0=1", "@3 0=3 1=4"]);
    assert_warns(
        &heard,
        &["pipe, line 4: the reading at `2` is late", "skipped: 2"],
    );
}

#[test]
fn one_wild_time_does_not_make_the_rest_late() {
    for rows in ["1,door,1\n9e8,door,9\n", "9e8,door,9\n1,door,1\n"] {
        let heard = stream(&format!(
            "time,sensor,value\n{rows}2,door,2\n2,desk,3\n500,door,4\n"
        ));
        assert_eq!(heard.frames, ["@1 0=1", "@2 0=2 1=3", "@500 0=4"]);
        assert_warns(&heard, &["the reading at `9e8` is far ahead", "skipped: 1"]);
    }
}

#[test]
fn a_tag_is_not_late_for_being_behind_another() {
    let row = |index: usize| {
        let (time, sensor) = (index / 2, ["door", "desk"][index % 2]);
        format!(
            "{},a,{sensor},{index}\n{time},b,{sensor},{index}\n",
            time + 5
        )
    };
    let text = "time,tag,sensor,value\n".to_owned() + &(0..400).map(row).collect::<String>();
    let (mut live, mut sorted) = (stream(&text), read(&text).unwrap());
    live.frames.sort();
    sorted.frames.sort();
    assert_eq!(live, sorted);
}

#[test]
fn no_reading_is_lost_when_silent_tags_are_forgotten() {
    let tags = limits::REMEMBERED_TAGS + 10;
    let rows: String = (0..tags)
        .map(|tag| format!("{},t{tag},door,1\n", tag / 7))
        .collect();
    let heard = stream(&format!("time,tag,sensor,value\n{rows}"));
    assert_eq!((heard.frames.len(), heard.warnings.len()), (tags, 0));
}
