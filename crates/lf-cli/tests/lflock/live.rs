//! Pipes at both ends.

use std::io::{BufRead, BufReader, Write, pipe};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::{Folder, TRACK};

/// A running command, with a pipe to it and the lines that it answers with.
struct Live {
    child: Child,
    answers: mpsc::Receiver<String>,
}

impl Live {
    fn new(folder: &Folder, line: &str) -> Self {
        let mut command = folder.command(line);
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (output, (sender, answers)) = (child.stdout.take().unwrap(), mpsc::channel());
        thread::spawn(move || {
            let mut lines = BufReader::new(output).lines();
            lines.try_for_each(|line| sender.send(line.unwrap()))
        });
        Self { child, answers }
    }

    fn send(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    fn answer(&self) -> String {
        // The limit only turns a hang into a failure.
        self.answers.recv_timeout(Duration::from_secs(300)).unwrap()
    }

    /// Ends the input, and gives the answers that are left.
    fn finish(mut self) -> Vec<String> {
        drop(self.child.stdin.take());
        assert!(self.child.wait().unwrap().success());
        self.answers.iter().collect()
    }
}

#[test]
fn each_frame_is_answered_before_the_next_is_sent() {
    let folder = Folder::simulated("--steps 4");
    let mut live = Live::new(&folder, "track - --scenario radar --init run/init.csv -q");
    let (frames, estimates) = (folder.read("run/frames.csv"), folder.ok(TRACK).out);
    let (mut frames, mut estimates) = (frames.lines(), estimates.lines());
    live.send(frames.next().unwrap());
    for (index, frame) in frames.enumerate() {
        live.send(frame);
        if index == 0 {
            assert_eq!(live.answer(), estimates.next().unwrap());
        }
        assert_eq!(live.answer(), estimates.next().unwrap());
    }
    assert_eq!((live.finish(), estimates.next()), (vec![], None));
}

#[test]
fn a_live_log_is_smoothed_within_its_lag_as_the_file_is() {
    let folder = Folder::new();
    folder.ok("simulate --scenario ranging --tags 2 --duration 3 --out hall");
    let track = |log: &str| format!("track {log} --scenario ranging --lag 0.5 -q");
    let (log, whole) = (
        folder.read("hall/run0.log.csv"),
        folder.ok(&track("hall/run0.log.csv")).out,
    );
    let mut live = Live::new(&folder, &track("-"));
    log.lines().for_each(|line| live.send(line));

    let is_overdue = |row: &&str| {
        row.split(',')
            .next()
            .unwrap()
            .parse()
            .is_ok_and(|time: f64| time < 2.0)
    };
    let overdue = whole.lines().filter(is_overdue).count();
    let mut answers = Vec::from_iter((0..=overdue).map(|_| live.answer()));
    answers.extend(live.finish());
    assert!(overdue > 60);
    assert_eq!(answers, Vec::from_iter(whole.lines()));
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
