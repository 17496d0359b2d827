//! Scoring tracks against recorded truth, from files or in memory.

use lf_filters::Belief;
use lf_io::{Pairing, SiteRun};
use lf_metrics::{Points, assign, gospa, mse, ospa};
use lf_models::{Model, Scenario};

use crate::Error;

/// The standard deviations within which a Gaussian falls 95% of the time.
const COVERED: f64 = 1.96;
const DEFAULT_CUTOFF: f64 = 10.0;

/// The score of recorded estimates against recorded truth. Every step counts alike.
///
/// Distances are between each estimate and its own target, under the best assignment. They have no
/// cutoff, but at a step with too few or too many estimates, a pair beyond the cutoff is taken as a
/// miss and a false target. They are `None` if no estimate ever has a target.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The mean OSPA.
    pub ospa: f64,
    /// The mean GOSPA.
    pub gospa: f64,
    /// The mean squared error per target, if every step has one estimate for each target.
    pub mse: Option<f64>,
    /// The number of steps, in all runs together.
    pub steps: usize,
    /// The number of runs.
    pub runs: usize,
    /// The mean distance.
    pub distance: Option<f64>,
    /// The root of the mean squared distance.
    pub rmse: Option<f64>,
    /// The median distance.
    pub median: Option<f64>,
    /// The 95th percentile of the distance.
    pub p95: Option<f64>,
    /// The share of true coordinates within 1.96 of their estimate's standard deviations, which is
    /// 0.95 for an honest tracker; `None` if the estimates have no deviations.
    pub coverage: Option<f64>,
}

impl Comparison {
    /// Scores the steps that [`lf_io::pair`] found, at `cutoff` (`c`) and `order` (`p`).
    pub fn of(pairing: &Pairing, cutoff: f64, order: f64) -> Result<Self, Error> {
        Self::after(pairing, 0.0, cutoff, order)
    }

    /// The same without the start of each run: the steps that have [`elapsed`] less than `after`.
    ///
    /// [`elapsed`]: lf_io::PairedStep::elapsed
    pub fn after(pairing: &Pairing, after: f64, cutoff: f64, order: f64) -> Result<Self, Error> {
        let mut tally = Tally::new(cutoff, order);
        for run in pairing.steps.chunk_by(|a, b| a.run == b.run) {
            for step in run.iter().filter(|step| has_passed(step.elapsed, after)) {
                tally.add(&step.estimates, &step.std, &step.truth, pairing.dimension)?;
            }
            tally.end_run();
        }
        tally.finish().ok_or_else(|| {
            Error::Unfit("no estimate that has truth is late enough in its run to be scored".into())
        })
    }

    /// The same with what a `scenario` knows: its `dt` makes `after` seconds where there are only
    /// steps, and its cutoff is the default. Without one, that is 10.
    pub fn in_scenario(
        pairing: &Pairing,
        scenario: Option<&Scenario>,
        after: f64,
        cutoff: Option<f64>,
        order: f64,
    ) -> Result<Self, Error> {
        let dt = scenario
            .and_then(|scenario| scenario.model().motion().step_length())
            .filter(|_| !pairing.by_time);
        let cutoff = cutoff.or(scenario.map(Scenario::cutoff));
        let (after, cutoff) = (after / dt.unwrap_or(1.0), cutoff.unwrap_or(DEFAULT_CUTOFF));
        Self::after(pairing, after, cutoff, order)
    }

    /// Scores runs that were tracked in memory, each with one belief for each of its frames, from
    /// `after` seconds on. Gives `None` if there is no truth for any of those frames.
    pub fn of_runs<'a>(
        model: &Model,
        tracks: impl IntoIterator<Item = (&'a SiteRun, &'a [Belief])>,
        after: f64,
        cutoff: f64,
        order: f64,
    ) -> Result<Option<Self>, Error> {
        let mut tally = Tally::new(cutoff, order);
        for (run, beliefs) in tracks {
            tally.add_run(run, beliefs, model.positions(), after)?;
        }
        Ok(tally.finish())
    }
}

/// The one figure by which trackers are compared on a site: the distance in the plane, capped at
/// 10 m, at every frame from 5 s on, averaged in each run and then over the runs.
///
/// Each run comes with one belief for each of its frames. With several targets a frame's error is
/// OSPA of order 1. Gives `None` if there is no truth for any of those frames.
pub fn site_error<'a>(
    model: &Model,
    tracks: impl IntoIterator<Item = (&'a SiteRun, &'a [Belief])>,
) -> Result<Option<f64>, Error> {
    const CAP: f64 = 10.0;
    const SETTLING_SECONDS: f64 = 5.0;
    let plane = &model.positions()[..model.positions().len().min(2)];
    let mut errors = Vec::new();
    for (run, beliefs) in tracks {
        let mut tally = Tally::new(CAP, 1.0);
        tally.add_run(run, beliefs, plane, SETTLING_SECONDS)?;
        errors.extend(tally.finish().map(|score| score.ospa));
    }
    Ok(mean(errors.iter().sum(), errors.len()))
}

/// Whether `elapsed` has reached `after`, which may be a quotient and so a little off.
fn has_passed(elapsed: f64, after: f64) -> bool {
    elapsed >= after * (1.0 - 1e-12)
}

fn mean(sum: f64, count: usize) -> Option<f64> {
    (count > 0).then(|| sum / count as f64)
}

/// Sums over the steps so far.
#[derive(Default)]
struct Tally {
    cutoff: f64,
    order: f64,
    ospa: f64,
    gospa: f64,
    squares: Option<f64>,
    distances: Vec<f64>,
    /// Coordinates that have a deviation, and those among them that it covers.
    coordinates: usize,
    covered: usize,
    steps: usize,
    steps_in_ended_runs: usize,
    runs: usize,
}

impl Tally {
    fn new(cutoff: f64, order: f64) -> Self {
        Self {
            cutoff,
            order,
            squares: Some(0.0),
            ..Self::default()
        }
    }

    /// Adds one step. All three are `[targets, dimension]`, but `std` may be empty.
    fn add(
        &mut self,
        estimated: &[f64],
        std: &[f64],
        actual: &[f64],
        dimension: usize,
    ) -> Result<(), Error> {
        let (estimates, truth) = (
            Points::new(estimated, dimension)?,
            Points::new(actual, dimension)?,
        );
        self.ospa += ospa(estimates, truth, self.cutoff, self.order)?;
        self.gospa += gospa(estimates, truth, self.cutoff, self.order)?;
        self.squares = self
            .squares
            .and_then(|sum| Some(sum + mse(estimates, truth).ok()?));
        self.steps += 1;

        let reach = if estimated.len() == actual.len() {
            f64::INFINITY
        } else {
            self.cutoff
        };
        for (estimate, target) in assign(estimates, truth, reach, 2.0)?
            .into_iter()
            .enumerate()
        {
            let Some(target) = target else { continue };
            let own = estimate * dimension..(estimate + 1) * dimension;
            let errors = estimated[own.clone()]
                .iter()
                .zip(&actual[target * dimension..]);
            let errors = errors.map(|(estimate, truth)| (estimate - truth).abs());
            let distance = errors.clone().fold(0.0, f64::hypot);
            if distance <= reach {
                let std = std.get(own).unwrap_or_default();
                self.distances.push(distance);
                self.coordinates += std.len();
                self.covered += errors
                    .zip(std)
                    .filter(|&(error, std)| error <= COVERED * std)
                    .count();
            }
        }
        Ok(())
    }

    /// Adds the frames of `run` from `after` seconds on, in as many of `positions` as its truth has.
    fn add_run(
        &mut self,
        run: &SiteRun,
        beliefs: &[Belief],
        positions: &[usize],
        after: f64,
    ) -> Result<(), Error> {
        if beliefs.len() != run.len() {
            let (name, frames, beliefs) = (run.name(), run.len(), beliefs.len());
            return Err(Error::Unfit(format!(
                "{name} has {frames} frames, but {beliefs} estimates"
            )));
        }
        let Some(truth) = run.truth() else {
            return Ok(());
        };
        let positions = &positions[..positions.len().min(truth.dimension())];
        let [mut recorded, mut actual, mut estimated, mut std] = [const { Vec::new() }; 4];
        for (&time, belief) in run.times().iter().zip(beliefs) {
            if !has_passed(time - run.times()[0], after) || !truth.at(time, &mut recorded) {
                continue;
            }
            [&mut actual, &mut estimated, &mut std]
                .into_iter()
                .for_each(Vec::clear);
            actual.extend(
                recorded
                    .chunks_exact(truth.dimension())
                    .flat_map(|point| &point[..positions.len()]),
            );
            for target in 0..belief.targets() {
                let variance =
                    |at: usize| belief.covariance(target)[at * (belief.state_size() + 1)];
                estimated.extend(positions.iter().map(|&at| belief.mean(target)[at]));
                std.extend(positions.iter().map(|&at| variance(at).sqrt()));
            }
            self.add(&estimated, &std, &actual, positions.len())?;
        }
        self.end_run();
        Ok(())
    }

    fn end_run(&mut self) {
        self.runs += usize::from(self.steps > self.steps_in_ended_runs);
        self.steps_in_ended_runs = self.steps;
    }

    fn finish(mut self) -> Option<Comparison> {
        self.distances.sort_unstable_by(f64::total_cmp);
        let distances = &self.distances;
        let squares = distances.iter().map(|distance| distance * distance).sum();
        Some(Comparison {
            ospa: mean(self.ospa, self.steps)?,
            gospa: mean(self.gospa, self.steps)?,
            mse: self.squares.and_then(|sum| mean(sum, self.steps)),
            steps: self.steps,
            runs: self.runs,
            distance: mean(distances.iter().sum(), distances.len()),
            rmse: mean(squares, distances.len()).map(f64::sqrt),
            median: quantile(distances, 0.5),
            p95: quantile(distances, 0.95),
            coverage: mean(self.covered as f64, self.coordinates),
        })
    }
}

/// The value `share` of the way through `sorted`, on a line between its neighbours, as in NumPy.
fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let place = share * sorted.len().checked_sub(1)? as f64;
    let (below, above) = (
        sorted[place.floor() as usize],
        sorted[place.ceil() as usize],
    );
    Some(below + place.fract() * (above - below))
}
