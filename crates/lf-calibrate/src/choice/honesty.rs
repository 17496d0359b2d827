//! The factors that make reported deviations cover the errors that were held out.

use lf_models::Reporting;

use crate::fit::statistics::{mean, quantile};
use crate::settings::tidy;

/// The half-width of a Gaussian's central 95%, in deviations.
const INTERVAL: f64 = 1.96;
const LEVEL: f64 = 0.95;
/// The coverage to aim for on parts of the runs that were fitted, which cannot show how much
/// another run will differ.
const LEVEL_WITHIN_RUNS: f64 = 0.965;
/// Coverage in this range is left alone, as held-out runs cannot tell it from 95%.
const HONEST: std::ops::RangeInclusive<f64> = 0.93..=0.97;
/// Floors to try, as shares of the largest that would not cover too much by itself.
const FLOORS: [f64; 5] = [0.0, 0.3, 0.5, 0.7, 0.85];

/// An error along one axis, and the filter's own deviation there.
pub(crate) type Sample = [f64; 2];

fn widened(deviation: f64, scale: f64, floor: f64) -> f64 {
    (scale * deviation).hypot(floor)
}

/// The share of errors within 1.96 reported deviations.
pub(crate) fn coverage(samples: &[Sample], scale: f64, floor: f64) -> f64 {
    let is_covered =
        |[error, std]: &Sample| f64::from(*error <= INTERVAL * widened(*std, scale, floor));
    mean(samples.iter().map(is_covered))
}

/// The scale that gives a coverage of `level` above `floor`.
fn scale_for(samples: &[Sample], floor: f64, level: f64) -> f64 {
    let needed = |[error, std]: &Sample| {
        ((error / INTERVAL).powi(2) - floor * floor).max(0.0).sqrt() / std.max(1e-12)
    };
    tidy(
        quantile(samples.iter().map(needed), level)
            .unwrap_or(1.0)
            .clamp(0.1, 1e3),
    )
}

/// Gneiting and Raftery's interval score, which is lowest for narrow intervals that miss little.
fn interval_score(samples: &[Sample], scale: f64, floor: f64) -> f64 {
    mean(samples.iter().map(|[error, std]| {
        let reach = INTERVAL * widened(*std, scale, floor);
        reach + (error - reach).max(0.0) / (1.0 - LEVEL)
    }))
}

/// Sets the factors of `reporting`, from samples that were held out `by_run` or within runs.
/// Filtered and smoothed estimates share the floor.
pub(crate) fn make_honest(
    reporting: &mut Reporting,
    filtered: &[Sample],
    smoothed: &[Sample],
    by_run: bool,
) {
    let level = if by_run { LEVEL } else { LEVEL_WITHIN_RUNS };
    let is_honest = |samples| HONEST.contains(&coverage(samples, 1.0, 0.0));
    if is_honest(filtered) && is_honest(smoothed) {
        return;
    }
    let largest =
        |samples: &[Sample]| quantile(samples.iter().map(|own| own[0]), LEVEL).unwrap_or(0.0);
    let largest = largest(filtered).min(largest(smoothed)) / INTERVAL;
    let tries = FLOORS.map(|share| {
        let floor = tidy(share * largest);
        let scale = scale_for(filtered, floor, level);
        (interval_score(filtered, scale, floor), scale, floor)
    });
    if let Some((_, scale, floor)) = tries.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
        reporting.std_scale = scale;
        reporting.std_floor = floor;
        reporting.smoothed_std_scale = scale_for(smoothed, floor, level);
    }
}

#[cfg(test)]
mod tests {
    use lf_models::{Noise, random};

    use super::*;

    /// Errors whose real deviation is `real` of a stated one, which varies tenfold.
    fn samples(real: impl Fn(f64) -> f64) -> Vec<Sample> {
        let (noise, mut random) = (Noise::isotropic(1, 1.0).unwrap(), random(1));
        let sample = |index: usize| {
            let (stated, mut draw) = (0.1 * (1 + index % 10) as f64, [0.0]);
            noise.perturb(&mut draw, &mut random);
            [(real(stated) * draw[0]).abs(), stated]
        };
        (0..20_000).map(sample).collect()
    }

    #[test]
    fn a_known_scale_and_floor_are_found() {
        let (samples, mut reporting) =
            (samples(|std| widened(std, 3.0, 1.5)), Reporting::default());
        make_honest(&mut reporting, &samples, &samples, true);
        assert!((reporting.std_scale - 3.0).abs() < 0.5, "{reporting:?}");
        assert!((reporting.std_floor - 1.5).abs() < 0.3, "{reporting:?}");
    }

    #[test]
    fn honest_deviations_are_left_alone() {
        let (samples, mut reporting) = (samples(|std| std), Reporting::default());
        make_honest(&mut reporting, &samples, &samples, true);
        assert_eq!(reporting, Reporting::default());
    }
}
