//! Stopping `lflock-train` early, and running it again.

use std::io::{BufRead, BufReader};
use std::process::Child;

use crate::support::*;

/// Far too long to finish, with a validation and a checkpoint every 100 updates.
const ENDLESS: &str = "--supervised --updates 1000000 --set recipe.validations=10000 --out w";

/// Starts training, and returns once a validation is logged. Its checkpoint is written by then.
fn under_way(folder: &Folder, options: &str) -> Child {
    let mut child = folder.command(options).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("validation")));
    child
}

#[test]
fn a_killed_run_resumes_to_the_same_weights() {
    let folder = Folder::new();
    let options = "--supervised --updates 1000 --set recipe.validations=20 --threads 1";
    let mut child = under_way(&folder, &format!("{options} --out killed"));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && !folder.path("killed").exists());

    let (resumed, log) = folder.run(&format!("{options} --out killed"));
    assert!(log.contains("resuming from killed.checkpoint"), "{log}");
    assert!(!folder.path("killed.checkpoint").exists());
    let (whole, _) = folder.run(&format!("{options} --out whole"));
    assert_eq!(resumed, whole);
    assert_eq!(
        folder.weights("killed").values(),
        folder.weights("whole").values()
    );
}

/// Runs `ENDLESS` again for a moment, and checks that it goes on from the weights' last update.
fn check_resumption(folder: &Folder, log: &str) {
    assert!(log.contains("the same command resumes"), "{log}");
    let before = folder.weights("w").provenance().updates;
    let (_, log) = folder.run(&format!("{ENDLESS} --minutes 0.001"));
    assert!(log.contains(&format!("after {before} updates")), "{log}");
    assert!(folder.weights("w").provenance().updates > before);
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_the_weights_and_a_checkpoint() {
    let folder = Folder::new();
    let child = under_way(&folder, ENDLESS);
    let interrupt = format!("kill -INT {}", child.id());
    succeeded(
        std::process::Command::new("sh")
            .args(["-c", &interrupt])
            .output()
            .unwrap(),
    );
    let (_, log) = succeeded(child.wait_with_output().unwrap());
    check_resumption(&folder, &log);
}

#[test]
fn minutes_cut_a_number_of_updates_short() {
    let folder = Folder::new();
    let (_, log) = folder.run(&format!("{ENDLESS} --minutes 0.001"));
    check_resumption(&folder, &log);
}

#[test]
fn minutes_alone_make_a_whole_run() {
    let folder = Folder::new();
    folder.run("--supervised --minutes 0.002 --out w");
    assert!(folder.weights("w").provenance().updates > 0);
    assert!(!folder.path("w.checkpoint").exists());
}
