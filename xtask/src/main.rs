//! Project tasks, run as `cargo xtask TASK`. This program installs LibTorch, so it never links it.

mod cache;
mod cargo;
mod fetch;
mod libtorch;
mod process;
mod python;
mod task;

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;

use crate::cargo::Cargo;
use crate::libtorch::LibTorch;
use crate::process::{Failed, hand_over, run};
use crate::python::Python;
use crate::task::{HELP, Task};

fn main() -> ExitCode {
    let args: Vec<OsString> = env::args_os().skip(1).collect();
    let task = match Task::parse(&args) {
        Ok(task) => task,
        Err(problem) => {
            eprintln!("error: {problem}\n\n{HELP}");
            return ExitCode::from(2);
        }
    };
    let Err(error) = perform(task) else {
        return ExitCode::SUCCESS;
    };
    if let Some(failed) = error.downcast_ref::<Failed>() {
        // The child has already said what went wrong.
        return failed.exit_code();
    }
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}

fn perform(task: Task) -> Result<()> {
    match task {
        Task::Help => Ok(writeln!(io::stdout(), "{HELP}")?),
        Task::LibTorch => Ok(writeln!(
            io::stdout(),
            "{}",
            LibTorch::ensure()?.folder().display()
        )?),
        Task::Demo(args) => hand_over(
            Cargo::plain()
                .command("run --release -p lf-cli")
                .args(["--", "demo"])
                .args(args),
        ),
        Task::Test(args) => test(args),
        Task::Pytest(args) => {
            let python = Python::ensure()?;
            python::build_module(&Cargo::plain(), "-p lf-python")?;
            hand_over(python.pytest().args(args))
        }
        Task::Lint => lint(),
        Task::Train { preset, args } => {
            let mut trainer = Cargo::with_libtorch()?.build("--bin", "lflock-train")?;
            let has_out =
                |arg: &OsString| arg == "--out" || arg.as_encoded_bytes().starts_with(b"--out=");
            if let Some(preset) = preset {
                trainer.args(["--preset", preset]);
                if !args.iter().any(has_out) {
                    trainer.arg("--out").arg(cargo::in_workspace(&format!(
                        "data/weights/{preset}.safetensors"
                    )));
                }
            } else if args.is_empty() {
                trainer.arg("--help");
            }
            hand_over(trainer.args(args))
        }
        Task::Study { program, args } => {
            hand_over(Cargo::with_libtorch()?.build("--bin", program)?.args(args))
        }
        Task::Example { name, args } => {
            hand_over(Cargo::with_libtorch()?.build("--example", name)?.args(args))
        }
    }
}

fn test(args: &[OsString]) -> Result<()> {
    let cargo = Cargo::with_libtorch()?;
    let mut rust = cargo.command("test --release --workspace");
    // Arguments are cargo's, and pick among the Rust tests.
    if !args.is_empty() || !python::has_package() {
        return hand_over(rust.args(args));
    }
    let python = Python::ensure()?;
    run(&mut rust)?;
    // With the tests selected, features unify as they just did, and no dependency is built again.
    python::build_module(&cargo, "--workspace --lib --tests")?;
    hand_over(&mut python.pytest())
}

fn lint() -> Result<()> {
    run(&mut Cargo::plain().command("fmt --all --check"))?;
    if python::has_package() {
        Python::ensure()?.lint()?;
    }
    let cargo = Cargo::with_libtorch()?;
    run(cargo
        .command("clippy --release --workspace --all-targets")
        .args(["--", "-D", "warnings"]))?;
    let mut flags = env::var_os("RUSTDOCFLAGS").unwrap_or_default();
    flags.push(" -D warnings");
    run(cargo
        .command("doc --release --workspace --no-deps")
        .env("RUSTDOCFLAGS", flags))
}
