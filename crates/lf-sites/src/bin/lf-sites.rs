//! The study of real sites: what calibration, the flock and smoothing each give.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use lf_eval::{Comparison, Mean, site_error};
use lf_io::{ScenarioFile, Site};
use lf_plot::{Axis, Bars, Figure};
use lf_sites::{Common, Entrant, Field, Tracks, run_program, save};
use tracing::{info, warn};

/// Each column of errors: its heading, its tracker, and whether it is smoothed.
const ERRORS: [(&str, Entrant, bool); 7] = [
    ("ekf", Entrant::Ekf, false),
    ("uncalibrated", Entrant::Uncalibrated, false),
    ("no_truth", Entrant::NoTruth, false),
    ("calibrated", Entrant::Calibrated, false),
    ("flock", Entrant::Flock, false),
    ("smoothed", Entrant::Calibrated, true),
    ("smoothed_flock", Entrant::Flock, true),
];
const COVERAGES: [(&str, Entrant, bool); 3] = [
    ("calibrated_coverage", Entrant::Calibrated, false),
    ("flock_coverage", Entrant::Flock, false),
    ("smoothed_flock_coverage", Entrant::Flock, true),
];
/// Each run's first seconds are not scored.
const SETTLING: f64 = 5.0;

/// Calibrates each site on its train/ runs, learns its routes, and scores its test/ runs.
#[derive(Debug, Parser)]
#[command(name = "lf-sites", version)]
struct Args {
    /// A folder of sites, or one site. Each has scenario.toml, train/ and test/
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Where the table, the plots, and each site's scenario and weights go
    #[arg(long, value_name = "DIR", default_value = "target/study/sites")]
    out: PathBuf,
    /// Only these sites
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    #[command(flatten)]
    common: Common,
}

struct Row {
    site: String,
    errors: Vec<f64>,
    coverages: Vec<f64>,
    plot: lf_plot::Tracks,
}

fn main() -> ExitCode {
    let args = Args::parse();
    run_program(&args.common, || run(&args))
}

fn run(args: &Args) -> Result<Vec<u8>> {
    let study = |(name, folder): (String, PathBuf)| {
        study(args, name, &folder).with_context(|| folder.display().to_string())
    };
    let rows: Vec<Row> = sites(args)?.into_iter().map(study).collect::<Result<_>>()?;
    let table = table(&rows)?;
    save(&args.out, "sites.csv", &[], &table)?;
    save(&args.out, "errors.svg", &[], errors(&rows)?.as_bytes())?;
    let tracks = Figure::new(rows.len().min(2))
        .panel_size(700, 460)
        .panels(rows.into_iter().map(|row| row.plot));
    save(&args.out, "tracks.svg", &[], tracks.to_svg()?.as_bytes())?;
    info!("the results are in {}", args.out.display());
    Ok(table)
}

/// The name and folder of each site, in order.
fn sites(args: &Args) -> Result<Vec<(String, PathBuf)>> {
    let place = || args.data.display().to_string();
    let is_site = |folder: &PathBuf| folder.join("scenario.toml").is_file();
    let mut folders = vec![args.data.canonicalize().with_context(place)?];
    if !is_site(&folders[0]) {
        let entries = args.data.read_dir().with_context(place)?;
        folders = entries
            .flatten()
            .map(|entry| entry.path())
            .filter(is_site)
            .collect();
    }
    folders.sort();
    let named = |folder: PathBuf| {
        (
            folder
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            folder,
        )
    };
    let mut sites: Vec<_> = folders.into_iter().map(named).collect();
    ensure!(
        !sites.is_empty(),
        "{}: neither it nor a folder in it has a scenario.toml",
        place()
    );
    for wanted in &args.only {
        ensure!(
            sites.iter().any(|(name, _)| name == wanted),
            "{}: has no site `{wanted}`",
            place()
        );
    }
    sites.retain(|(name, _)| args.only.is_empty() || args.only.contains(name));
    Ok(sites)
}

fn study(args: &Args, site: String, folder: &Path) -> Result<Row> {
    let (given, seed) = (
        ScenarioFile::load(folder.join("scenario.toml"))?,
        args.common.seed,
    );
    let read = |part: &str| Site::read(folder.join(part), &given.build());
    let (training, test) = (read("train")?, read("test")?);
    training
        .warnings
        .iter()
        .chain(&test.warnings)
        .for_each(|warning| warn!("{warning}"));
    let command = format!("cargo xtask reproduce sites --data DIR --seed {seed}");
    let field = Field::fit(&given, &training, seed, command)?;
    let held_out = field.learned.filtered;
    let verdict = if held_out.helps() {
        "is kept"
    } else {
        "changes nothing"
    };
    info!(
        "{site}: the flock {verdict}; held out, {:.3} m with it and {:.3} m without",
        held_out.with_flock, held_out.plain
    );
    let out = args.out.join(&site);
    save(
        &out,
        "site.toml",
        given.inputs(),
        field.calibrated.to_toml().as_bytes(),
    )?;
    save(
        &out,
        "flock.safetensors",
        &[],
        &field.learned.weights.to_bytes()?,
    )?;

    let tracks = Entrant::ALL
        .iter()
        .map(|entrant| field.track(*entrant, &test.runs, seed));
    let tracks: Vec<Tracks> = tracks.collect::<Result<_>>()?;
    let of = |entrant: Entrant| &tracks[entrant as usize];
    let error = |&(_, entrant, smoothed): &(&str, Entrant, bool)| {
        let error = site_error(of(entrant).model, of(entrant).beliefs(smoothed))?;
        error.context("no run in test/ has truth after its first 5 s")
    };
    let coverage = |&(_, entrant, smoothed): &(&str, Entrant, bool)| {
        let score = Comparison::of_runs(
            of(entrant).model,
            of(entrant).beliefs(smoothed),
            SETTLING,
            10.0,
            1.0,
        )?;
        Ok(score.and_then(|score| score.coverage).unwrap_or(0.0))
    };
    let plot = of(Entrant::Flock).plot_truth().title(&site);
    let plot = plot.estimates("calibrated", of(Entrant::Calibrated).paths(SETTLING));
    Ok(Row {
        errors: ERRORS.iter().map(error).collect::<Result<_>>()?,
        coverages: COVERAGES.iter().map(coverage).collect::<Result<_>>()?,
        plot: plot.estimates("with the flock", of(Entrant::Flock).paths(SETTLING)),
        site,
    })
}

fn geometric_mean(rows: &[Row], column: usize) -> f64 {
    Mean::of(rows.iter().map(|row| row.errors[column].ln()))
        .value
        .exp()
}

fn table(rows: &[Row]) -> Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let headings = ERRORS.iter().chain(&COVERAGES).map(|column| column.0);
    table.write_record(["site"].into_iter().chain(headings))?;
    let cell = |value: &f64| format!("{value:.3}");
    for row in rows {
        // A spreadsheet would take a name that starts so for a formula.
        let guard = if row.site.starts_with(['=', '+', '-', '@']) {
            "'"
        } else {
            ""
        };
        table.write_field(format!("{guard}{}", row.site))?;
        table.write_record(row.errors.iter().chain(&row.coverages).map(cell))?;
    }
    table.write_field("geometric mean")?;
    let means = (0..ERRORS.len()).map(|column| cell(&geometric_mean(rows, column)));
    table.write_record(means.chain(COVERAGES.map(|_| String::new())))?;
    Ok(table.into_inner()?)
}

fn errors(rows: &[Row]) -> Result<String> {
    let sites = rows.iter().map(|row| row.site.as_str());
    let mut bars = Bars::new(sites.chain(["geometric mean"]))
        .title("Mean error on the test runs")
        .y_axis(Axis::new("error (m)").log());
    for (column, (heading, ..)) in ERRORS.iter().enumerate() {
        let errors = rows.iter().map(|row| row.errors[column]);
        bars = bars.series(
            heading.replace('_', " "),
            errors.chain([geometric_mean(rows, column)]),
        );
    }
    Ok(Figure::new(1).panel_size(1400, 460).panel(bars).to_svg()?)
}
