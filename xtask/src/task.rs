//! The command line.

use std::ffi::OsString;

pub const HELP: &str = "\
Usage: cargo xtask TASK [ARGS]

Tasks:
  demo [ARGS]          Track a scene with and without a flock (needs no LibTorch)
  test [ARGS]          Run every test; with ARGS, only `cargo test ARGS`
  pytest [ARGS]        Run the Python package's tests; ARGS go to pytest (needs no LibTorch)
  lint                 Check formatting, Clippy, the documentation, ruff and mypy
  train PRESET [ARGS]  Train into data/weights/PRESET.safetensors, or into --out FILE
  train                Show the trainer's own help
  reproduce [ARGS]     Rerun the paper's study
  reproduce sites --data DIR
                       Calibrate, train and test on a folder of real sites
  reproduce ble [ARGS] Rerun the study of the recorded Bluetooth tracks
  bench [ARGS]         Run the benchmarks
  example NAME [ARGS]  Run an example
  libtorch             Make sure that LibTorch is there, and print its folder

The first task that needs LibTorch fetches it (500 MB on disk; needs python3, pip and cc) into
learning-flock/ under $XDG_CACHE_HOME or ~/.cache. To use your own, set LIBTORCH to its folder,
or set LIBTORCH_USE_PYTORCH=1 for the one in your PyTorch. The Python tools and libraries go into a
virtual environment beside it (needs Python 3.11 or later, with venv).

Examples:
  cargo xtask demo --out plots
  cargo xtask test resampling
  cargo xtask reproduce calibrated --scale quick
  LIBTORCH=$(cargo xtask libtorch) cargo install --path crates/lf-train";

pub enum Task<'a> {
    Help,
    Demo(&'a [OsString]),
    Test(&'a [OsString]),
    Pytest(&'a [OsString]),
    Lint,
    Train {
        preset: Option<&'a str>,
        args: &'a [OsString],
    },
    Study {
        program: &'static str,
        args: Vec<OsString>,
    },
    Example {
        name: &'a str,
        args: &'a [OsString],
    },
    LibTorch,
}

impl<'a> Task<'a> {
    pub fn parse(args: &'a [OsString]) -> Result<Self, String> {
        let (task, args) = args.split_first().ok_or("no task given")?;
        let first = args.first().and_then(|arg| arg.to_str());
        let name = first.filter(|arg| !arg.starts_with('-'));
        Ok(match task.to_str().unwrap_or_default() {
            "help" | "--help" | "-h" => Self::Help,
            "lint" | "libtorch" | "example" if matches!(first, Some("--help" | "-h")) => Self::Help,
            task @ ("lint" | "libtorch") if !args.is_empty() => {
                return Err(format!("`{task}` takes no arguments"));
            }
            "demo" => Self::Demo(args),
            "test" => Self::Test(args),
            "pytest" => Self::Pytest(args),
            "lint" => Self::Lint,
            "libtorch" => Self::LibTorch,
            "train" => Self::Train {
                preset: name,
                args: &args[usize::from(name.is_some())..],
            },
            "reproduce" => Self::reproduce(args),
            "bench" => Self::Study {
                program: "lf-bench",
                args: args.to_vec(),
            },
            "example" => {
                let name = name.ok_or("`example` needs the name of an example")?;
                Self::Example {
                    name,
                    args: &args[1..],
                }
            }
            _ => return Err(format!("unknown task `{}`", task.display())),
        })
    }

    /// The studies of real data have programs of their own. A name after an option is that option's
    /// value, as in `--out ble`.
    fn reproduce(args: &[OsString]) -> Self {
        let takes_value = |arg: &OsString| {
            let arg = arg.as_encoded_bytes();
            arg.starts_with(b"--") && !arg.contains(&b'=')
        };
        let is_name = |at: &usize| {
            (args[*at] == "ble" || args[*at] == "sites")
                && !args[..*at].last().is_some_and(takes_value)
        };
        match (0..args.len()).find(is_name) {
            Some(at) => Self::Study {
                program: if args[at] == "ble" {
                    "lf-ble"
                } else {
                    "lf-sites"
                },
                args: [&args[..at], &args[at + 1..]].concat(),
            },
            None => Self::Study {
                program: "lf-study",
                args: [&["reproduce".into()], args].concat(),
            },
        }
    }
}
