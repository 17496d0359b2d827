//! How well a tracker follows targets that come and go.

use std::collections::{HashMap, HashSet};

use lf_metrics::{Points, assign};
use serde::{Deserialize, Serialize};

use crate::Error;

/// Counts over one run, or over several. A target is *found* on a step when an estimate nearer than
/// the cutoff (10 if there is none) is assigned to it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Turnover {
    /// The steps.
    pub steps: usize,
    /// The true targets.
    pub born: usize,
    /// Those of them that were never found.
    pub never_found: usize,
    /// For the others, the steps from birth until they were first found, summed.
    pub waited: usize,
    /// Targets that were not found, summed over steps.
    pub missed: usize,
    /// Estimates that belonged to no target, summed over steps.
    pub false_targets: usize,
    /// The labels that the tracker gave out.
    pub labels: usize,
    /// The times that a target was found under another label than the time before. Two targets
    /// that change places count as two.
    pub switches: usize,
}

impl Turnover {
    /// The mean number of steps from a birth to its detection; NaN if nothing was found.
    pub fn delay(&self) -> f64 {
        self.waited as f64 / (self.born - self.never_found) as f64
    }
}

impl std::iter::Sum for Turnover {
    fn sum<I: Iterator<Item = Self>>(runs: I) -> Self {
        runs.fold(Self::default(), |a, b| Self {
            steps: a.steps + b.steps,
            born: a.born + b.born,
            never_found: a.never_found + b.never_found,
            waited: a.waited + b.waited,
            missed: a.missed + b.missed,
            false_targets: a.false_targets + b.false_targets,
            labels: a.labels + b.labels,
            switches: a.switches + b.switches,
        })
    }
}

/// The targets of one step, true or estimated.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Labelled<'a> {
    pub labels: &'a [u64],
    pub positions: &'a [f64],
}

/// Gathers a [`Turnover`] a step at a time.
#[derive(Debug)]
pub(crate) struct Tally {
    axes: usize,
    cutoff: f64,
    counts: Turnover,
    lives: HashMap<u64, Life>,
    labels: HashSet<u64>,
}

#[derive(Debug)]
struct Life {
    born: usize,
    found_as: Option<u64>,
}

impl Tally {
    pub fn new(axes: usize, cutoff: f64) -> Self {
        Self {
            axes,
            cutoff,
            counts: Turnover::default(),
            lives: HashMap::new(),
            labels: HashSet::new(),
        }
    }

    /// Counts a step, and gives the index of each target that was found, after its estimate's.
    pub fn add(
        &mut self,
        estimated: Labelled,
        actual: Labelled,
    ) -> Result<Vec<(usize, usize)>, Error> {
        let pairs = self.pairs(estimated, actual)?;
        let (step, counts) = (self.counts.steps, &mut self.counts);
        counts.steps += 1;
        counts.missed += actual.labels.len() - pairs.len();
        counts.false_targets += estimated.labels.len() - pairs.len();
        self.labels.extend(estimated.labels);
        for (target, &name) in actual.labels.iter().enumerate() {
            let life = self.lives.entry(name).or_insert(Life {
                born: step,
                found_as: None,
            });
            if let Some(&(own, _)) = pairs.iter().find(|pair| pair.1 == target) {
                let label = estimated.labels[own];
                match life.found_as.replace(label) {
                    Some(before) => counts.switches += usize::from(before != label),
                    None => counts.waited += step - life.born,
                }
            }
        }
        Ok(pairs)
    }

    /// Pairs estimates with targets as the CLEAR MOT scores do: a target keeps its label for as long
    /// as that is near it. Otherwise two targets side by side would seem to trade labels all the time.
    fn pairs(&self, estimated: Labelled, actual: Labelled) -> Result<Vec<(usize, usize)>, Error> {
        let axes = self.axes;
        let position = |set: Labelled, index: usize| set.positions[index * axes..][..axes].to_vec();
        let is_near = |&(own, target): &(usize, usize)| {
            let offsets = std::iter::zip(position(estimated, own), position(actual, target));
            offsets.fold(0.0, |sum: f64, (a, b)| sum.hypot(a - b)) < self.cutoff
        };
        let mut estimates = Vec::from_iter(0..estimated.labels.len());
        let (mut pairs, mut targets) = (Vec::new(), Vec::new());
        for (target, name) in actual.labels.iter().enumerate() {
            let label = self.lives.get(name).and_then(|life| life.found_as);
            let is_kept =
                |&own: &usize| Some(estimated.labels[own]) == label && is_near(&(own, target));
            match estimates.iter().position(is_kept) {
                Some(place) => pairs.push((estimates.remove(place), target)),
                None => targets.push(target),
            }
        }
        let positions =
            |set, rest: &[usize]| Vec::from_iter(rest.iter().flat_map(|&at| position(set, at)));
        let (own, true_ones) = (
            positions(estimated, &estimates),
            positions(actual, &targets),
        );
        let assigned = assign(
            Points::new(&own, axes)?,
            Points::new(&true_ones, axes)?,
            self.cutoff,
            2.0,
        )?;
        let pair = |(own, target): (usize, Option<usize>)| Some((own, targets[target?]));
        pairs.extend(
            estimates
                .into_iter()
                .zip(assigned)
                .filter_map(pair)
                .filter(is_near),
        );
        Ok(pairs)
    }

    pub fn finish(self) -> Turnover {
        let unfound = self.lives.values().filter(|life| life.found_as.is_none());
        Turnover {
            born: self.lives.len(),
            never_found: unfound.count(),
            labels: self.labels.len(),
            ..self.counts
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each step is the estimates and then the truth, as labels and places on a line.
    fn tally(steps: &[[&[(u64, f64)]; 2]]) -> Turnover {
        let mut tally = Tally::new(1, 10.0);
        for step in steps {
            let sets: [(Vec<_>, Vec<_>); 2] = step.map(|set| set.iter().copied().unzip());
            let [estimated, actual] = sets
                .each_ref()
                .map(|(labels, positions)| Labelled { labels, positions });
            tally.add(estimated, actual).unwrap();
        }
        tally.finish()
    }

    #[test]
    fn a_small_run_counts_as_worked_out_on_paper() {
        let counts = tally(&[
            [&[], &[]],
            [&[], &[(0, 0.0)]],
            [&[(7, 50.0)], &[(0, 0.0)]],
            [&[(8, 1.0)], &[(0, 0.0), (1, 90.0)]],
            [&[(9, 1.0), (5, 30.0)], &[(0, 0.0), (2, 31.0)]],
        ]);
        let expected = Turnover {
            steps: 5,
            born: 3,
            never_found: 1,
            waited: 2,
            missed: 3,
            false_targets: 1,
            labels: 4,
            switches: 1,
        };
        assert_eq!((counts, counts.delay()), (expected, 1.0));
    }

    #[test]
    fn labels_switch_only_when_the_targets_have_parted() {
        let apart: &[_] = &[(0, 0.0), (1, 20.0)];
        let close: [&[_]; 2] = [&[(0, 11.0), (1, 9.0)], &[(0, 9.0), (1, 11.0)]];
        let swapped: &[_] = &[(0, 20.0), (1, 0.0)];
        assert_eq!(tally(&[[apart; 2], close, [apart; 2]]).switches, 0);
        assert_eq!(tally(&[[apart; 2], close, [swapped, apart]]).switches, 2);
    }
}
