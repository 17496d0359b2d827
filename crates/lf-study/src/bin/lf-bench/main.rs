//! The benchmark: times rival pieces of work side by side, and compares them with the speed targets.

mod commands;
mod filters;
mod hall;
mod machine;
mod networks;
mod programs;
mod report;
/// A link to the reference in the tests of `lf-filters`.
mod scalar_app;
mod sessions;
mod timing;
mod tracking;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::Take::{Inside, Outside};
use crate::programs::Programs;
use crate::report::Report;
use crate::timing::Clock;

const EXAMPLES: &str = "\
Examples:
  cargo xtask bench
  cargo xtask bench users
  cargo xtask bench scalar y3
  LFLOCK_SIMD=avx2 cargo xtask bench filters

Run it on an idle machine. A missed target is printed, and is no error. On first use, the released
version is built from git and the Python peers are installed from PyPI, both into target/bench.";

/// Times the filters and the networks. Rivals take turns in one process, on one thread and with 100
/// particles unless stated.
#[derive(Debug, Parser)]
#[command(name = "lf-bench", version, after_help = EXAMPLES)]
struct Args {
    /// The measures to take [default: all]
    #[arg(value_name = "MEASURE", value_parser = choices())]
    measures: Vec<String>,
    /// Only check that everything runs, and skip other programs unless named; the figures mean little
    #[arg(long)]
    quick: bool,
    /// The released lflock [default: build it from git]
    #[arg(long, value_name = "FILE")]
    released: Option<PathBuf>,
}

impl Args {
    fn chooses(&self, measure: &Measure) -> bool {
        let is_named = |name: &str| self.measures.iter().any(|chosen| chosen == name);
        let is_of_users = USERS.iter().any(|own| own.name == measure.name);
        match self.measures[..] {
            [] => !self.quick || matches!(measure.take, Inside(_)),
            _ => is_named(measure.name) || (is_of_users && is_named("users")),
        }
    }
}

fn choices() -> PossibleValuesParser {
    let users = PossibleValue::new("users").help("All from `peers` on: the paths that users run");
    PossibleValuesParser::new(every_measure().map(Measure::choice).chain([users]))
}

struct Measure {
    name: &'static str,
    title: &'static str,
    take: Take,
}

enum Take {
    /// In this process.
    Inside(fn(Clock) -> Result<Report>),
    /// By running other programs.
    Outside(fn(Clock, &Programs) -> Result<Report>),
}

impl Measure {
    fn choice(&self) -> PossibleValue {
        PossibleValue::new(self.name).help(self.title)
    }
}

const MEASURES: &[Measure] = &[
    Measure {
        name: "scalar",
        title: "An app step against plain scalar f64 code, 10 targets",
        take: Inside(filters::against_scalar),
    },
    Measure {
        name: "y1",
        title: "The Y1 network in lf-infer against LibTorch, 1 target",
        take: Inside(networks::y1),
    },
    Measure {
        name: "y3",
        title: "The Y3 network in lf-infer against LibTorch, 10 targets",
        take: Inside(networks::y3),
    },
    Measure {
        name: "eval",
        title: "Evaluating the default tracker on two threads against one, 10 targets",
        take: Inside(filters::evaluation_threads),
    },
    Measure {
        name: "particles",
        title: "A step with ten times the particles, 10 targets",
        take: Inside(filters::more_particles),
    },
    Measure {
        name: "targets",
        title: "A step with ten times the targets, area and sensors",
        take: Inside(filters::more_targets),
    },
    Measure {
        name: "default",
        title: "A step of the default tracker against plain app, 10 targets",
        take: Inside(filters::default_tracker),
    },
    Measure {
        name: "filters",
        title: "A step of each plain filter",
        take: Inside(filters::every_filter),
    },
    Measure {
        name: "flocks",
        title: "A step of each radar flock in the filter that it was trained with",
        take: Inside(filters::every_flock),
    },
    Measure {
        name: "simd",
        title: "Each instruction set that this processor has, 10 targets",
        take: Inside(filters::every_level),
    },
];

/// The measures of the paths that users run, which `users` stands for.
const USERS: &[Measure] = &[
    Measure {
        name: "peers",
        title: "A range reading through lflock track, against the Python peers",
        take: Outside(commands::against_peers),
    },
    Measure {
        name: "path-loss",
        title: "The default step with 12 path-loss sensors, against the release",
        take: Outside(commands::path_loss_against_release),
    },
    Measure {
        name: "radar",
        title: "The default step at 10 radar targets, against the release",
        take: Outside(commands::radar_against_release),
    },
    Measure {
        name: "portable",
        title: "The same on the portable level",
        take: Outside(commands::portable_against_release),
    },
    Measure {
        name: "own-sensor",
        title: "A reading from a user's own range sensor, against the built-in one",
        take: Inside(sessions::own_sensor),
    },
    Measure {
        name: "tags",
        title: "A range reading through lflock track with many tags, and on two threads",
        take: Outside(commands::many_tags),
    },
    Measure {
        name: "anchors",
        title: "A range reading through lflock track with many anchors",
        take: Outside(commands::many_anchors),
    },
    Measure {
        name: "memory",
        title: "The memory of lflock track on live logs",
        take: Outside(commands::memory),
    },
    Measure {
        name: "latency",
        title: "Each frame of the default tracker, searches for starts and lost targets included",
        take: Inside(sessions::latency),
    },
];

fn every_measure() -> impl Iterator<Item = &'static Measure> {
    MEASURES.iter().chain(USERS)
}

fn main() -> ExitCode {
    let Err(error) = run(&Args::parse()) else {
        return ExitCode::SUCCESS;
    };
    if error.downcast_ref::<io::Error>().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let _ = writeln!(io::stderr(), "error: {error:#}");
    ExitCode::FAILURE
}

fn run(args: &Args) -> Result<()> {
    tch::set_num_threads(1);
    let (clock, mut out) = (Clock::new(args.quick), io::stdout());
    writeln!(out, "{}", machine::description())?;
    let programs = Programs::new(args.released.clone())?;
    for Measure { name, title, take } in every_measure().filter(|measure| args.chooses(measure)) {
        let report = match take {
            Inside(take) => take(clock),
            Outside(take) => take(clock, &programs),
        };
        write!(out, "\n{name}: {title}\n{}", report.context(*name)?)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_measure_gives_finite_figures() {
        tch::set_num_threads(1);
        for Measure { name, take, .. } in every_measure() {
            let Inside(take) = take else { continue };
            let text = take(Clock::new(true)).unwrap().to_string();
            let words = text.split_whitespace();
            let figures: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
            assert!(figures.len() >= 3, "{name}:\n{text}");
            let sensible = |figure: &f64| figure.is_finite() && *figure >= 0.0;
            assert!(figures.iter().all(sensible), "{name}:\n{text}");
        }
    }
}
