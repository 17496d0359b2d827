//! Project tasks, run as `cargo xtask TASK`. This program installs LibTorch, so it never links it.

mod cargo;
mod fetch;
mod libtorch;
mod process;
mod task;

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;

use crate::cargo::Cargo;
use crate::libtorch::LibTorch;
use crate::process::{Failed, hand_over, run};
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
        Task::Test(args) => hand_over(
            Cargo::with_libtorch()?
                .command("test --release --workspace")
                .args(args),
        ),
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

fn lint() -> Result<()> {
    run(&mut Cargo::plain().command("fmt --all --check"))?;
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
