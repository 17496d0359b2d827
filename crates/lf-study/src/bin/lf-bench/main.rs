//! The benchmark: times rival pieces of work side by side, and compares them with the speed targets.

mod filters;
mod machine;
mod networks;
mod report;
/// A link to the reference in the tests of `lf-filters`.
mod scalar_app;
mod timing;
mod tracking;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::report::Report;
use crate::timing::Clock;

const EXAMPLES: &str = "\
Examples:
  cargo xtask bench
  cargo xtask bench scalar y3
  LFLOCK_SIMD=avx2 cargo xtask bench filters

Run it on an idle machine. A missed target is printed, and is no error.";

/// Times the filters and the networks. Rivals take turns in one process, on one thread and with 100
/// particles unless stated.
#[derive(Debug, Parser)]
#[command(name = "lf-bench", version, after_help = EXAMPLES)]
struct Args {
    /// The measures to take [default: all]
    #[arg(value_name = "MEASURE", value_parser = PossibleValuesParser::new(MEASURES.iter().map(Measure::choice)))]
    measures: Vec<String>,
    /// Only check that everything runs; the figures mean little
    #[arg(long)]
    quick: bool,
}

struct Measure {
    name: &'static str,
    title: &'static str,
    take: fn(Clock) -> Result<Report>,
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
        take: filters::against_scalar,
    },
    Measure {
        name: "y1",
        title: "The Y1 network in lf-infer against LibTorch, 1 target",
        take: networks::y1,
    },
    Measure {
        name: "y3",
        title: "The Y3 network in lf-infer against LibTorch, 10 targets",
        take: networks::y3,
    },
    Measure {
        name: "eval",
        title: "Evaluating the default tracker on two threads against one, 10 targets",
        take: filters::evaluation_threads,
    },
    Measure {
        name: "particles",
        title: "A step with ten times the particles, 10 targets",
        take: filters::more_particles,
    },
    Measure {
        name: "targets",
        title: "A step with ten times the targets, area and sensors",
        take: filters::more_targets,
    },
    Measure {
        name: "default",
        title: "A step of the default tracker against plain app, 10 targets",
        take: filters::default_tracker,
    },
    Measure {
        name: "filters",
        title: "A step of each plain filter",
        take: filters::every_filter,
    },
    Measure {
        name: "flocks",
        title: "A step of each radar flock in the filter that it was trained with",
        take: filters::every_flock,
    },
    Measure {
        name: "simd",
        title: "Each instruction set that this processor has, 10 targets",
        take: filters::every_level,
    },
];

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
    for Measure { name, title, take } in MEASURES {
        if args.measures.is_empty() || args.measures.iter().any(|chosen| chosen == name) {
            let report = take(clock).context(*name)?;
            write!(out, "\n{name}: {title}\n{report}")?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_measure_gives_finite_figures() {
        tch::set_num_threads(1);
        for Measure { name, take, .. } in MEASURES {
            let text = take(Clock::new(true)).unwrap().to_string();
            let words = text.split_whitespace();
            let figures: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
            assert!(figures.len() >= 3, "{name}:\n{text}");
            let sensible = |figure: &f64| figure.is_finite() && *figure >= 0.0;
            assert!(figures.iter().all(sensible), "{name}:\n{text}");
        }
    }
}
