//! The demo's open field, whose targets the tracker has to find for itself.

use std::path::Path;

use anyhow::{Context, Result};
use lf_eval::{Request, Scenes, Trace};
use lf_io::{OutputFile, ScenarioFile};
use lf_plot::Figure;

use crate::options::at_snr;
use crate::plot;

type Track = Vec<[f64; 2]>;

/// Leaves the plot in `out`.
pub fn run(out: &Path, snr: Option<f64>, seed: u64) -> Result<()> {
    let file = at_snr(ScenarioFile::load("radar-open")?, snr)?;
    let mut request = Request::default();
    request.census = true;
    let scenes = Scenes::open(file.build(), seed)?;
    let Trace {
        score,
        truth,
        estimates,
        ..
    } = scenes.trace(&request.resolve(&file, 1)?, 0)?;
    let counts = score.turnover.context("the run has no births")?;
    let found = format!(
        "{} of {} targets",
        counts.born - counts.never_found,
        counts.born
    );

    let (truth, sensors) = (
        truth.tracks(),
        scenes.scenario().model().sensor().locations(),
    );
    let tracks = plot::among(sensors, ["x (m)", "y (m)"].map(String::from))
        .title(format!(
            "No count and no start: {found} found, OSPA {:.3} m",
            score.ospa
        ))
        .estimates("Estimate", in_order_of(&truth, estimates.tracks()))
        .truth(truth);
    let (path, figure) = (out.join("births.svg"), Figure::new(1).panel_size(600, 600));
    OutputFile::save(&path, &[], figure.panel(tracks).to_svg()?.as_bytes())?;
    tracing::info!(
        "with --targets auto, found {found} that came and went, after {:.2} steps on average, \
         with {} label switches and OSPA {:.3} m; the tracks are in {}",
        counts.delay(),
        counts.switches,
        score.ospa,
        path.display()
    );
    Ok(())
}

/// Puts first, for each true track, the estimated one that ends nearest to it, which the plot then
/// gives the same colour.
fn in_order_of(truth: &[Track], mut estimates: Vec<Track>) -> Vec<Track> {
    for (place, track) in truth.iter().enumerate() {
        let miss = |index: usize| match (track.last(), estimates[index].last()) {
            (Some([x, y]), Some(end)) => (x - end[0]).hypot(y - end[1]),
            _ => f64::INFINITY,
        };
        if let Some(nearest) = (place..estimates.len()).min_by(|&a, &b| miss(a).total_cmp(&miss(b)))
        {
            estimates.swap(place, nearest);
        }
    }
    estimates
}
