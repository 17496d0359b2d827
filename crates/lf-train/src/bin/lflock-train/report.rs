//! What the user is told during and after training.

use std::io::{IsTerminal, Write};

use indicatif::{ProgressBar, ProgressStyle};
use lf_train::{Outcome, Progress, Score};
use tracing::{info, warn};

/// Shows a bar on a terminal, and logs each validation.
pub fn observer() -> impl FnMut(&Progress) {
    let bar = if std::io::stderr().is_terminal() {
        ProgressBar::new(1000)
    } else {
        ProgressBar::hidden()
    };
    let style = ProgressStyle::with_template("{bar:40} {percent}% {msg}, about {eta} left");
    let bar = bar
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(indicatif::ProgressFinish::AndClear);
    move |progress| {
        bar.set_position((progress.share * 1000.0) as u64);
        bar.set_message(format!("{} updates", progress.updates));
        if let Some(score) = progress.score {
            let shares: Vec<String> = progress
                .gradient_shares
                .iter()
                .map(|(name, share)| format!("{name} {:.0}%", 100.0 * share))
                .collect();
            bar.suspend(|| {
                info!(
                    "{:3.0}%, {:.0} s, {} updates ({} skipped), {} runs strayed; validation {:.4}, plain {:.4}; gradient: {}",
                    100.0 * progress.share, progress.seconds, progress.updates, progress.skipped, progress.eliminated, score.with_flock, score.plain, shares.join(", ")
                );
            });
        }
    }
}

/// Prints held-out scores as CSV. A row has what they are against, the errors with the flock and
/// without, the standard error of their difference, and the number of runs.
pub fn table<'a>(rows: impl IntoIterator<Item = (&'a str, [f64; 3], usize)>) {
    let mut table =
        String::from("against,with_flock,without_flock,stderr_of_difference,held_out_runs\n");
    for (against, [with_flock, plain, stderr], runs) in rows {
        let stderr = if stderr.is_nan() {
            String::new()
        } else {
            format!("{stderr:.4}")
        };
        table += &format!("{against},{with_flock:.4},{plain:.4},{stderr},{runs}\n");
    }
    // The weights are safe by now, so a closed pipe is no failure.
    let _ = std::io::stdout().write_all(table.as_bytes());
}

/// Prints a network's held-out scores, and says what they mean.
pub fn scores(outcome: &Outcome, truth: Option<Score>) {
    let teacher = (!outcome.weights.provenance().supervised).then_some(outcome.score);
    let rows = [("teacher", teacher), ("truth", truth)].into_iter();
    table(rows.filter_map(|(against, score)| {
        score.map(|own| (against, [own.with_flock, own.plain, own.stderr], own.runs))
    }));

    let Score {
        with_flock, plain, ..
    } = truth.unwrap_or(outcome.score);
    if truth.unwrap_or(outcome.score).helps() {
        info!("on held-out runs the flock lowers the error from {plain:.4} to {with_flock:.4}");
    } else {
        let hint = teacher.map_or("", |_| ", or with --supervised");
        warn!(
            "the flock does not help beyond noise on held-out runs ({with_flock:.4} with it, {plain:.4} without); track with `--flock none`, or train longer or on more runs{hint}"
        );
    }
    if truth.is_none() {
        info!(
            "these errors are distances from the teacher filter; they cannot show that the model itself is wrong"
        );
    }
}
