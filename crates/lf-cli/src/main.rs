//! The `lflock` command.

fn main() -> std::process::ExitCode {
    lf_cli::run(std::env::args_os()).into()
}
