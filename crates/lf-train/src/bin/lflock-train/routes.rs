//! Learning a site's routes, and deciding when that is what the command is asked for.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use lf_eval::{FlockChoice, Request};
use lf_infer::definition::MOST_AXES;
use lf_io::{OutputFile, ScenarioFile, Site};
use lf_routes::{Learned, Learner};
use tracing::{info, warn};

use crate::args::{Args, Net};
use crate::{provenance, report};

/// From this many runs of frames with starts, a network has enough to learn from and to hold out.
const RUNS_FOR_A_NETWORK: usize = 25;

pub struct Job {
    file: ScenarioFile,
    folder: PathBuf,
    site: Site,
}

impl Job {
    /// The job that `args` describe, or `None` if they ask for a network.
    pub fn chosen(args: &Args) -> Result<Option<Self>> {
        let is_named = args.net == Some(Net::Routes);
        let (Some(folder), Some(scenario)) = (&args.data, &args.scenario) else {
            ensure!(!is_named, "--net routes needs --data and --supervised");
            return Ok(None);
        };
        let file = ScenarioFile::load(scenario)?;
        let file = args
            .snr
            .map_or_else(|| Ok(file.clone()), |snr| file.with_snr(snr))?;
        let scenario = file.build();
        let is_only_way =
            is_named || scenario.follows_time() || args.describes_logs() || has_only_logs(folder);
        let wants_network =
            args.preset.is_some() || args.from.is_some() || args.net.is_some_and(|_| !is_named);
        if is_only_way {
            check(args, wants_network)?;
        } else if wants_network
            || !args.supervised
            || args.print
            || !args.network_options().is_empty()
            || args.particles.len() > 1
            || scenario.model().positions().len() > MOST_AXES
        {
            return Ok(None);
        }
        let site = Site::read_with(folder, &scenario, &args.log_options(), true)?;
        if !is_only_way {
            if site.runs.iter().filter(|run| run.start().is_some()).count() >= RUNS_FOR_A_NETWORK {
                return Ok(None);
            }
            info!(
                "these are few runs, so their routes are learned; `--net compact` trains a network instead"
            );
        }
        Ok(Some(Self {
            file,
            folder: folder.clone(),
            site,
        }))
    }

    pub fn run(&self, args: &Args) -> Result<()> {
        let out = args.out.as_ref().context("--out is needed")?;
        self.site
            .warnings
            .iter()
            .for_each(|warning| warn!("{warning}"));
        let ignored = args.network_options();
        if !ignored.is_empty() {
            warn!(
                "routes are fitted in closed form, and ignore {}",
                ignored.join(", ")
            );
        }
        // Find out now, not after training, if the output cannot be written.
        drop(OutputFile::create(
            out,
            &[self.file.inputs(), &self.site.inputs].concat(),
        )?);

        let mut request = Request::default();
        (request.flock, request.filter) = (FlockChoice::None, args.filter.map(Into::into));
        request.particles = args.particles.last().copied().unwrap_or(request.particles);
        let tracker = request.resolve(&self.file, 1)?;
        let unknown = self
            .site
            .runs
            .iter()
            .filter(|run| run.truth().is_none())
            .count();
        if (1..self.site.runs.len()).contains(&unknown) {
            info!("runs without truth are left out: {unknown}");
        }
        info!("tracking and replaying the recordings with {tracker}");
        let learned = Learner::new(&self.file, &tracker).learn(&self.site, args.seed);
        let mut learned = learned.with_context(|| self.folder.display().to_string())?;

        let (named, made) = (provenance(&self.file), learned.weights.provenance_mut());
        (made.scenario, made.fingerprint, made.command) =
            (named.scenario, named.fingerprint, named.command);
        learned.weights.save(out)?;
        info!("wrote the weights to {}", out.display());
        tell(&learned);
        Ok(())
    }
}

/// Refuses what cannot be done with logs, or with routes.
fn check(args: &Args, wants_network: bool) -> Result<()> {
    if wants_network {
        bail!(
            "a network needs frames, init and a scenario with `dt`; to learn routes, leave out --preset, --from and any other --net"
        );
    }
    ensure!(
        args.supervised,
        "routes are learned from the truth, so add --supervised; with no truth, use `lflock calibrate --no-truth`"
    );
    ensure!(
        !args.print,
        "routes have no settings to print: held-out data chooses them"
    );
    Ok(())
}

/// A folder that cannot be listed is reported by whatever reads it next.
fn has_only_logs(folder: &Path) -> bool {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let stems: Vec<PathBuf> = entries
        .map(|entry| Path::new(&entry.file_name()).with_extension(""))
        .collect();
    let is_log = |stem: &PathBuf| {
        stem.extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("log"))
    };
    stems.iter().any(is_log) && !stems.contains(&"frames".into())
}

fn tell(learned: &Learned) {
    let own = learned.filtered;
    let scores = match own.helps() {
        true => [own.with_flock, own.plain, own.stderr],
        false => [own.plain, own.plain, 0.0],
    };
    report::table([("truth", scores, learned.runs)]);
    let held_out = if learned.by_run {
        "held-out runs"
    } else {
        "held-out parts of the runs"
    };
    let figures = |own: lf_routes::Verdict| {
        format!("{:.4} with it, {:.4} without", own.with_flock, own.plain)
    };
    if own.helps() {
        info!(
            "on {held_out} the flock lowers the error from {:.4} to {:.4}",
            own.plain, own.with_flock
        );
    } else {
        let scope = if learned.smoothed.helps() {
            " unless you smooth"
        } else {
            ""
        };
        warn!(
            "the flock does not help beyond noise on {held_out} ({}), so these weights change nothing{scope}; it needs routes that are recorded more than once",
            figures(own)
        );
    }
    if learned.smoothed.helps() {
        info!("it helps smoothed tracks: {}", figures(learned.smoothed));
    } else if own.helps() {
        info!(
            "it leaves smoothed tracks alone, as they gain nothing sure: {}",
            figures(learned.smoothed)
        );
    }
}
