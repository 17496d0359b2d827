//! Shares jobs among threads and shards.

use std::str::FromStr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use tracing::info;

use crate::jobs::Job;
use crate::library::Library;
use crate::parts::Parts;

/// Share `index` of `count`, from 1.
#[derive(Debug, Clone, Copy)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = |(index, count): (&str, &str)| index.parse().ok().zip(count.parse().ok());
        match text.split_once('/').and_then(numbers) {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("expected I/N with I from 1 to N, such as 2/8"),
        }
    }
}

impl Shard {
    /// Deals `jobs` out like cards, which is even because they come sorted by length.
    pub fn of(self, jobs: Vec<&Job>) -> Vec<&Job> {
        let own = jobs.into_iter().skip(self.index - 1);
        own.step_by(self.count).collect()
    }
}

/// Roughly how long `jobs` take, in words.
pub fn estimate<'a>(jobs: impl IntoIterator<Item = &'a Job>, threads: usize) -> String {
    let share = |job: &Job| job.seconds() / if job.is_timed() { 1.0 } else { threads as f64 };
    let seconds = jobs.into_iter().map(share).sum::<f64>().max(1.0);
    format!("about {}", HumanDuration(Duration::from_secs_f64(seconds)))
}

/// Makes the parts of `jobs`, `threads` at a time. Each job keeps to one thread.
pub fn run(
    kind: &str,
    jobs: &[&Job],
    library: &Library,
    parts: &Parts,
    threads: usize,
) -> Result<()> {
    info!("{} {kind} parts to make", jobs.len());
    if jobs.is_empty() {
        return Ok(());
    }
    let began = Instant::now();
    let length = |job: &Job| (1e3 * job.seconds()) as u64;
    let bar = ProgressBar::new(jobs.iter().map(|job| length(job)).sum()).with_style(
        ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left")?,
    );
    let next = AtomicUsize::new(0);
    let work = || -> Result<()> {
        tch::set_num_threads(1);
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            let made = job.run(library).and_then(|output| parts.save(job, &output));
            made.inspect_err(|_| next.store(jobs.len(), Ordering::Relaxed))
                .with_context(|| format!("{job:?}"))?;
            bar.inc(length(job));
        }
        Ok(())
    };
    // A pool of one for each worker: the libraries' own parallel loops then stay on its thread.
    let alone = || {
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()?
            .install(work)
    };
    let outcome = std::thread::scope(|scope| {
        let workers = Vec::from_iter((0..threads).map(|_| scope.spawn(alone)));
        workers.into_iter().try_for_each(|worker| {
            worker
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    });
    bar.finish_and_clear();
    outcome.inspect(|()| info!("made them in {}", HumanDuration(began.elapsed())))
}
