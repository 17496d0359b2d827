//! Pipes at both ends.

use std::io::{BufRead, BufReader, Write, pipe};
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::{Folder, TRACK};

#[test]
fn each_frame_is_answered_before_the_next_is_sent() {
    let folder = Folder::simulated("--steps 4");
    let mut command = folder.command("track - --scenario radar --init run/init.csv -q");
    let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, answers) = mpsc::channel();
    thread::spawn(move || {
        let mut lines = BufReader::new(output).lines();
        lines.try_for_each(|line| sender.send(line.unwrap()))
    });
    // The limit only turns a hang into a failure.
    let answer = || answers.recv_timeout(Duration::from_secs(300)).unwrap();

    let (frames, estimates) = (folder.read("run/frames.csv"), folder.ok(TRACK).out);
    let (mut frames, mut estimates) = (frames.lines(), estimates.lines());
    writeln!(input, "{}", frames.next().unwrap()).unwrap();
    for (index, frame) in frames.enumerate() {
        writeln!(input, "{frame}").unwrap();
        if index == 0 {
            assert_eq!(answer(), estimates.next().unwrap());
        }
        assert_eq!(answer(), estimates.next().unwrap());
    }
    drop(input);
    assert!(child.wait().unwrap().success());
    assert_eq!(estimates.next(), None);
}

fn closed_pipe() -> Stdio {
    pipe().unwrap().1.into()
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let folder = Folder::simulated("--steps 4");
    folder.save_weights("own.safetensors", "radar", |_| ());
    for line in [
        TRACK,
        "score run/truth.csv run/truth.csv",
        "eval --scenario radar --runs 1 --steps 2 --json",
        "inspect own.safetensors",
        "demo",
        "--help",
    ] {
        let mut command = folder.command(&format!("-q {line}"));
        let ended = command.stdout(closed_pipe()).output().unwrap();
        assert!(ended.status.success(), "{line}: {ended:?}");
        assert_eq!(String::from_utf8_lossy(&ended.stderr), "", "{line}");
    }
}

#[test]
fn a_closed_standard_error_changes_no_status() {
    let folder = Folder::new();
    for (line, status) in [("simulate --scenario x1 --out run", 0), ("score a b", 1)] {
        let ended = folder.command(line).stderr(closed_pipe()).status();
        assert_eq!(ended.unwrap().code(), Some(status), "{line}");
    }
}
