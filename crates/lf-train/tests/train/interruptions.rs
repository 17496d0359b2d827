//! Stopping `lflock-train` early, and running it again.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};

use crate::support::*;

/// Far too long to finish, with a validation and a checkpoint every 100 updates.
const ENDLESS: &str = "--supervised --updates 1000000 --set recipe.validations=10000 --out w";

/// Starts training, and returns once a validation is logged. Its checkpoint is written by then.
fn under_way(mut command: Command) -> Child {
    let mut child = command.spawn().unwrap();
    let mut log = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("validation")));
    child
}

#[test]
fn a_killed_run_resumes_to_the_same_weights() {
    let folder = Folder::new();
    let options = "--supervised --updates 1000 --set recipe.validations=20 --threads 1";
    let mut child = under_way(folder.command(&format!("{options} --out killed")));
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
fn send(signal: &str, child: &Child) {
    let kill = format!("kill -{signal} {}", child.id());
    succeeded(Command::new("sh").args(["-c", &kill]).output().unwrap());
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_the_weights_and_a_checkpoint() {
    let folder = Folder::new();
    let child = under_way(folder.command(ENDLESS));
    send("INT", &child);
    let (_, log) = succeeded(child.wait_with_output().unwrap());
    check_resumption(&folder, &log);
}

/// The endless run, started by another program such as `nohup`.
#[cfg(unix)]
fn launched_by(launcher: &[&str], folder: &Folder) -> Child {
    use std::process::Stdio;
    let (training, mut command) = (folder.command(ENDLESS), Command::new(launcher[0]));
    command
        .args(&launcher[1..])
        .arg(training.get_program())
        .args(training.get_args())
        .current_dir(folder.path("."))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    under_way(command)
}

#[cfg(unix)]
#[test]
fn under_nohup_a_run_survives_a_hang_up_but_saves_when_terminated() {
    let folder = Folder::new();
    let mut child = launched_by(&["nohup"], &folder);
    send("HUP", &child);
    // A run that stops validates only once more.
    let log = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    let next = Vec::from_iter(log.take(3).map(Result::unwrap));
    assert_eq!(next.len(), 3);
    assert!(
        next.iter().all(|line| line.contains("; validation")),
        "{next:?}"
    );

    send("TERM", &child);
    let (_, log) = succeeded(child.wait_with_output().unwrap());
    check_resumption(&folder, &log);
}

#[cfg(target_os = "linux")]
#[test]
fn a_hang_up_that_is_not_ignored_saves_too() {
    let folder = Folder::new();
    // The tests themselves may be running under `nohup`.
    let child = launched_by(&["env", "--default-signal=HUP"], &folder);
    send("HUP", &child);
    let (_, log) = succeeded(child.wait_with_output().unwrap());
    check_resumption(&folder, &log);
}

/// Without it, a CUDA build of LibTorch never loads its GPU backend.
#[cfg(target_os = "linux")]
#[test]
fn a_run_has_loaded_libtorch_itself() {
    let folder = Folder::new();
    let mut child = under_way(folder.command(ENDLESS));
    let mapped = std::fs::read_to_string(format!("/proc/{}/maps", child.id()));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(mapped.unwrap().contains("/libtorch.so"));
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
