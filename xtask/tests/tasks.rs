//! The tasks, run against fake tools in a temporary folder.
#![cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

const CACHED: &str = "cache/learning-flock/libtorch-2.15.0";
const MODULE: &str = "crates/lf-python/python/learning_flock/_native.abi3.so";
const REQUIREMENTS: &str = "crates/lf-python/requirements.txt";

struct Sandbox(TempDir);

impl Sandbox {
    fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        fs::create_dir(sandbox.path("bin")).unwrap();
        let fake = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fake-tool");
        for tool in ["python3", "cc", "cargo", "program"] {
            symlink(fake, sandbox.path("bin").join(tool)).unwrap();
        }
        sandbox
    }

    /// A workspace that has the Python package.
    fn with_package() -> Self {
        let sandbox = Self::new();
        fs::create_dir_all(sandbox.path(MODULE).parent().unwrap()).unwrap();
        fs::write(sandbox.path(REQUIREMENTS), "pytest==1").unwrap();
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    /// Runs in `bin`, a subfolder of the pretended workspace.
    fn xtask(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
        command
            .args(args.split_whitespace())
            .current_dir(self.path("bin"))
            .env_clear();
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let folders = [
            ("SANDBOX", ""),
            ("PATH", "bin"),
            ("XDG_CACHE_HOME", "cache"),
            ("CARGO_MANIFEST_DIR", "xtask"),
        ];
        command.envs(folders.map(|(name, folder)| (name, self.path(folder))));
        command
    }

    fn calls(&self) -> String {
        let manifest = format!(" --manifest-path {}", self.path("Cargo.toml").display());
        fs::read_to_string(self.path("calls"))
            .unwrap_or_default()
            .replace(&manifest, "")
    }

    fn assert_failed_cleanly(&self, output: Output, advice: &str) {
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
        assert!(
            message.contains(advice) && message.contains("LIBTORCH"),
            "{message}"
        );
        let left = fs::read_dir(self.path("cache/learning-flock"))
            .into_iter()
            .flatten();
        assert_eq!(
            left.filter(|entry| entry.as_ref().unwrap().path().is_dir())
                .count(),
            0
        );
    }
}

fn printed(output: std::io::Result<Output>) -> String {
    let output = output.unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn help_succeeds_and_bad_usage_exits_with_2() {
    let sandbox = Sandbox::new();
    for args in ["--help", "lint -h"] {
        assert!(printed(sandbox.xtask(args).output()).contains("Examples:"));
    }
    for args in ["", "dance", "lint now", "example", "example --flag"] {
        assert_eq!(sandbox.xtask(args).output().unwrap().status.code(), Some(2));
    }
    assert_eq!(sandbox.calls(), "");
}

#[test]
fn tasks_run_the_right_commands() {
    let train = "cargo build --release --workspace --bin lflock-train";
    let study = "cargo build --release --workspace --bin lf-study";
    let ble = "cargo build --release --workspace --bin lf-ble";
    let bench = "cargo build --release --workspace --bin lf-bench";
    let test = "cargo test --release --workspace one -- --exact";
    for (args, first, last) in [
        ("test one -- --exact", test, test),
        ("train", train, "program --help"),
        ("train --scenario x1", train, "program --scenario x1"),
        (
            "train y1 -q",
            train,
            "program --preset y1 --out ../data/weights/y1.safetensors -q",
        ),
        ("train y1 --out w", train, "program --preset y1 --out w"),
        ("train y1 --out=w", train, "program --preset y1 --out=w"),
        ("reproduce flock", study, "program reproduce flock"),
        ("reproduce --out ble", study, "program reproduce --out ble"),
        ("reproduce ble --out ble", ble, "program --out ble"),
        ("reproduce --scale quick ble", ble, "program --scale quick"),
        ("reproduce --out=here ble", ble, "program --out=here"),
        (
            "reproduce sites --data sites",
            "cargo build --release --workspace --bin lf-sites",
            "program --data sites",
        ),
        ("bench --quick", bench, "program --quick"),
        (
            "example own 3",
            "cargo build --release --workspace --example own",
            "program 3",
        ),
    ] {
        let sandbox = Sandbox::new();
        let child = sandbox.xtask(args).env("LIBTORCH", ".").spawn().unwrap();
        // The same process, so no parent can die of Ctrl-C while the child saves its work.
        let expected = format!(
            "pid={} folder={1} LIBTORCH={1}",
            child.id(),
            sandbox.path("bin").display()
        );
        assert!(
            printed(child.wait_with_output()).starts_with(&expected),
            "{args}"
        );
        let calls = sandbox.calls();
        assert!(calls.starts_with(first), "{calls}");
        assert_eq!(calls.lines().last(), Some(last));
    }
}

#[test]
fn the_demo_needs_no_libtorch() {
    let sandbox = Sandbox::new();
    printed(sandbox.xtask("demo --out here").output());
    assert_eq!(
        sandbox.calls(),
        "cargo run --release -p lf-cli -- demo --out here\n"
    );
}

#[test]
fn lint_denies_warnings() {
    let sandbox = Sandbox::new();
    assert!(
        printed(sandbox.xtask("lint").env("LIBTORCH", ".").output())
            .contains("RUSTDOCFLAGS= -D warnings")
    );
    let expected = [
        "cargo fmt --all --check",
        "cargo clippy --release --workspace --all-targets -- -D warnings",
        "cargo doc --release --workspace --no-deps",
    ];
    assert_eq!(sandbox.calls().lines().collect::<Vec<_>>(), expected);
}

#[test]
fn a_failing_child_ends_the_task_with_its_status() {
    for (args, failing) in [
        ("lint", "cargo clippy"),
        ("bench", "cargo build"),
        ("bench", "program"),
    ] {
        let sandbox = Sandbox::new();
        let output = sandbox
            .xtask(args)
            .envs([("LIBTORCH", "."), ("FAIL", failing)])
            .output();
        assert_eq!(output.unwrap().status.code(), Some(7));
        assert!(sandbox.calls().lines().last().unwrap().starts_with(failing));
    }
}

#[test]
fn two_fetches_at_once_download_once() {
    let sandbox = Sandbox::new();
    let children = [(); 2].map(|()| sandbox.xtask("libtorch").spawn().unwrap());
    for child in children {
        assert_eq!(
            printed(child.wait_with_output()),
            format!("{}\n", sandbox.path(CACHED).display())
        );
    }
    assert_eq!(sandbox.calls().matches("pip download").count(), 1);
    assert!(printed(sandbox.xtask("test").env("FAIL", "python3").output()).contains(CACHED));
}

#[test]
fn leftovers_and_a_damaged_folder_are_replaced() {
    let sandbox = Sandbox::new();
    let staging = sandbox.path("cache/learning-flock/libtorch.partial");
    fs::create_dir_all(staging.join("root/stale")).unwrap();
    fs::create_dir_all(sandbox.path(CACHED).join("stale")).unwrap();
    printed(sandbox.xtask("libtorch").output());
    assert!(sandbox.path(CACHED).join("lib/libtorch.so").exists());
    assert!(!sandbox.path(CACHED).join("stale").exists() && !staging.exists());
}

#[test]
fn a_missing_tool_is_named() {
    for (tool, advice) in [("python3", "needs Python 3"), ("cc", "needs a C compiler")] {
        let sandbox = Sandbox::new();
        fs::remove_file(sandbox.path("bin").join(tool)).unwrap();
        sandbox.assert_failed_cleanly(sandbox.xtask("libtorch").output().unwrap(), advice);
    }
}

#[test]
fn a_failed_step_leaves_no_folder() {
    for (failing, advice) in [
        ("pip --version", "needs pip"),
        ("pip download", "cannot download"),
        ("python3 -I", "cannot unpack"),
        ("cc -shared", "cannot make libtorch.so"),
    ] {
        let sandbox = Sandbox::new();
        let output = sandbox.xtask("libtorch").env("FAIL", failing).output();
        sandbox.assert_failed_cleanly(output.unwrap(), advice);
    }
}

#[test]
fn the_users_own_libtorch_wins() {
    let sandbox = Sandbox::new();
    let pytorch = ("LIBTORCH_USE_PYTORCH", "1");
    assert!(
        printed(sandbox.xtask("test").envs([pytorch]).output())
            .ends_with("LIBTORCH= libraries=/site-packages/torch/lib\n")
    );
    let output = sandbox
        .xtask("test")
        .envs([pytorch, ("FAIL", "import torch")])
        .output();
    sandbox.assert_failed_cleanly(output.unwrap(), "cannot import torch");
    let output = sandbox.xtask("test").env("LIBTORCH", "missing").output();
    sandbox.assert_failed_cleanly(output.unwrap(), "not a folder");
}

#[test]
fn the_whole_test_task_ends_with_pytest_on_a_fresh_module() {
    let sandbox = Sandbox::with_package();
    let package = sandbox.path("crates/lf-python");
    let output = printed(sandbox.xtask("test").env("LIBTORCH", ".").output());
    assert!(output.ends_with(&format!(
        "pytest in {0} with {0}/python\n",
        package.display()
    )));
    assert_eq!(fs::read_to_string(sandbox.path(MODULE)).unwrap(), "built\n");
    assert!(
        sandbox
            .calls()
            .contains("cargo test --release --workspace\n")
    );

    let failing = [("LIBTORCH", "."), ("FAIL", "-m pytest")];
    let output = sandbox.xtask("test").envs(failing).output().unwrap();
    assert_eq!(output.status.code(), Some(7));
}

#[test]
fn lint_runs_ruff_and_mypy() {
    for check in ["ruff check", "ruff format --check", "mypy"] {
        let failing = [("LIBTORCH", "."), ("FAIL", check)];
        let output = Sandbox::with_package().xtask("lint").envs(failing).output();
        assert_eq!(output.unwrap().status.code(), Some(7), "{check}");
    }
}

#[test]
fn python_tools_are_installed_again_only_after_a_failure_or_a_new_pin() {
    let sandbox = Sandbox::with_package();
    let installs = || {
        printed(sandbox.xtask("pytest -k live").output());
        sandbox.calls().matches("pip install").count()
    };
    let failed = sandbox.xtask("pytest").env("FAIL", "pip install").output();
    assert!(!failed.unwrap().status.success());
    assert_eq!([installs(), installs()], [2, 2]);
    fs::write(sandbox.path(REQUIREMENTS), "pytest==2").unwrap();
    assert_eq!(installs(), 3);
    assert!(sandbox.calls().ends_with("python -m pytest -k live\n"));
    assert!(!sandbox.path(CACHED).exists());
}

#[test]
fn an_unfit_python_is_told_what_to_install() {
    let sandbox = Sandbox::with_package();
    let output = sandbox.xtask("pytest").env("FAIL", "ensurepip").output();
    let message = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(message.contains("python3-venv"), "{message}");
}
