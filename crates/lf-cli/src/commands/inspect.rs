//! `lflock inspect`.

use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Result, bail};
use lf_eval::Tracker;
use lf_infer::{Body, Fade, Shipped, Weights};
use lf_models::limits;
use serde_json::json;

use crate::report::{print, print_json, printable};
use crate::values;

const EXAMPLES: &str = "\
Examples:
  lflock inspect compact-radar
  lflock inspect y3 --targets 10 --json";

/// Describe a flock's weights, and how they were trained
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Inspect {
    /// A weights file, or the name of shipped weights
    weights: PathBuf,

    /// Count the multiplications for this many targets
    #[arg(long, value_name = "T", default_value_t = 1, value_parser = values::count(limits::TARGETS))]
    targets: usize,

    /// Count the multiplications for this many particles
    #[arg(long, value_name = "N", default_value_t = Tracker::DEFAULT_PARTICLES, value_parser = values::count(limits::PARTICLES))]
    particles: usize,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        let weights = self.load()?;
        let (architecture, targets, particles) =
            (weights.architecture(), self.targets, self.particles);
        let parameters = architecture.parameters()?;
        let multiplications = architecture.multiplications(targets, particles)?;
        if self.json {
            return print_json(&json!({
                "architecture": architecture,
                "provenance": weights.provenance(),
                "parameters": parameters,
                "multiplications": multiplications,
                "targets": targets,
                "particles": particles,
            }));
        }
        let cost = format!("{multiplications} per step at t = {targets}, N = {particles}");
        let size = [
            ("parameters", parameters.to_string()),
            ("multiplications", cost),
        ];
        let facts = shape(&weights)
            .into_iter()
            .chain(size)
            .chain(history(&weights));
        let line = |(name, fact): (&str, String)| format!("{name:17}{}\n", printable(&fact));
        let known = facts.filter(|(_, fact)| !fact.is_empty());
        print(&known.map(line).collect::<String>())
    }

    fn load(&self) -> Result<Weights> {
        let path = &self.weights;
        if let Some(shipped) = path.to_str().and_then(Shipped::named) {
            return Ok(shipped.weights()?);
        }
        if !path.exists() && path.extension().is_none() {
            let names = Vec::from_iter(Shipped::all().iter().map(Shipped::name));
            let (path, names) = (path.display(), names.join(", "));
            bail!("{path}: no such file, and not among the shipped weights ({names})");
        }
        Ok(Weights::load(path)?)
    }
}

/// Named facts. An empty one is not known, or does not apply.
type Facts = Vec<(&'static str, String)>;

fn shape(weights: &Weights) -> Facts {
    let architecture = weights.architecture();
    let body = match architecture.body {
        Body::Paper(size) => format!(
            "paper, P = {}, B = {}, E = {}, J = {}, S = {}",
            size.embedding, size.widening, size.embeddings, size.blocks, size.attentions
        ),
        Body::Compact { width, depth } => format!("compact, width {width}, depth {depth}"),
        Body::Routes { filtered, smoothed } => {
            format!("routes, {filtered} landmarks, and {smoothed} for smoothed tracks")
        }
        other => format!("{other:?}"),
    };
    let size = architecture.state_size();
    let components = match architecture.body {
        Body::Routes { .. } => &architecture.positions,
        _ => &architecture.components,
    };
    let reach = architecture.reach;
    let extras = [
        architecture.sees_spread.then(|| "the spread".into()),
        architecture.origin.as_ref().map(|_| "the mean".into()),
        reach.map(|reach| format!("targets within {reach}")),
        (architecture.map).map(|map| format!("a {0} × {0} map", map.points)),
    ];
    let extras: Vec<String> = extras.into_iter().flatten().collect();
    vec![
        ("network", body),
        ("stage", format!("{:?}", architecture.stage).to_lowercase()),
        (
            "state",
            format!("{size} components; corrects {components:?}"),
        ),
        ("also sees", extras.join(", ")),
        ("fades out", fade(architecture.fade)),
    ]
}

fn fade(fade: Fade) -> String {
    let limits = [
        (fade.particles).map(|[all, none]| format!("from {all} to {none} particles")),
        (fade.signal).map(|[none, all]| format!("from a signal of {all} down to {none}")),
    ];
    let limits: Vec<String> = limits.into_iter().flatten().collect();
    limits.join(if fade.together {
        ", but only "
    } else {
        ", and "
    })
}

fn history(weights: &Weights) -> Facts {
    let made = weights.provenance();
    let optional = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.4}"));
    let teacher = if made.supervised {
        "supervised"
    } else {
        "unsupervised"
    };
    let (updates, seconds) = (made.updates, made.seconds);
    vec![
        ("scenario", made.scenario.clone()),
        ("fingerprint", made.fingerprint.clone()),
        ("filter", made.filter.clone()),
        ("resample below", optional(made.resample_below)),
        (
            "training",
            format!("{teacher}, {updates} updates in {seconds:.0} s"),
        ),
        ("validation", optional(made.validation)),
        ("without flock", optional(made.validation_plain)),
        ("command", made.command.clone()),
        ("seed", made.seed.to_string()),
        ("created", date(made.created)),
    ]
}

fn date(seconds: u64) -> String {
    const YEAR_10000: u64 = 253_402_300_800;
    if !(1..YEAR_10000).contains(&seconds) {
        return String::new();
    }
    humantime::format_rfc3339(UNIX_EPOCH + Duration::from_secs(seconds)).to_string()
}
