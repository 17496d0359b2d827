//! What a tracked stretch is scored by.

use lf_filters::{Belief, Dynamics};
use lf_io::SiteRun;
use lf_metrics::{Points, assign, ospa};
use lf_models::{Reading, Scenario};

use super::judge::Stretch;
use super::score::Tally;
use crate::blueprint::Bank;
use crate::error::Result;

/// Sensors are dealt into this many groups, and each stretch withholds one.
const GROUPS: usize = 4;
/// A reading counts as at most this many deviations off.
const WORST_MISS: f64 = 6.0;

pub(crate) enum Measure {
    /// The distance from the truth, up to the scenario's cutoff.
    Truth,
    /// How far readings are from what the track foretells, in units of `scales`.
    ///
    /// Where errors last, a sensor's next reading is best foretold by following its error. So
    /// sensors that have a `groups` entry are withheld, and foretold from the others.
    Readings {
        scales: Vec<f64>,
        groups: Vec<Option<usize>>,
    },
}

impl Measure {
    /// Withholds sensors if errors are `lasting`, and a bank has some to spare.
    pub fn of_readings(banks: &[Bank], scales: &[f64], heard: &[bool], lasting: bool) -> Self {
        let mut groups = vec![None; scales.len()];
        for bank in banks
            .iter()
            .filter(|bank| lasting && !bank.places.is_empty())
        {
            let own = Vec::from_iter(bank.channels.clone().filter(|channel| heard[*channel]));
            if own.len() >= bank.components.len() + 2 {
                (own.iter().enumerate()).for_each(|(rank, c)| groups[*c] = Some(rank % GROUPS));
            }
        }
        Self::Readings {
            scales: scales.to_vec(),
            groups,
        }
    }

    pub fn has_truth(&self) -> bool {
        matches!(self, Self::Truth)
    }

    pub fn withholds(&self) -> bool {
        matches!(self, Self::Readings { groups, .. } if groups.iter().any(Option::is_some))
    }

    fn is_withheld(&self, reading: &Reading, stretch: usize) -> bool {
        // The division keeps groups from going in step with folds.
        let group = (stretch + stretch / GROUPS) % GROUPS;
        matches!(self, Self::Readings { groups, .. } if groups[reading.channel] == Some(group))
    }

    /// What the tracker is shown of `run`, which is stretch number `stretch`, unless that is all.
    pub fn shown(&self, run: &SiteRun, stretch: usize) -> Option<SiteRun> {
        (self.withholds()).then(|| run.filtered(|reading| !self.is_withheld(reading, stretch)))
    }

    /// The losses in each scored piece of `stretch`, which is number `index`.
    pub fn tally(
        &self,
        scenario: &Scenario,
        index: usize,
        stretch: &Stretch,
        beliefs: &[Belief],
    ) -> Result<Vec<Tally>> {
        let (model, run, withholds) = (scenario.model(), &stretch.run, self.withholds());
        let mut dynamics = Dynamics::new(model);
        let (mut foretold, mut frame_pair) = (Belief::default(), Pairing::default());
        let mut tallies = vec![Tally::default(); stretch.scored.len()];
        for (frames, tally) in stretch.scored.iter().zip(&mut tallies) {
            for frame in frames.clone() {
                let Self::Readings { scales, .. } = self else {
                    if frame_pair.load(scenario, run, frame, &beliefs[frame]) {
                        tally.add(frame_pair.distance(scenario)?);
                    }
                    continue;
                };
                if withholds {
                    foretold.clone_from(&beliefs[frame]);
                } else if frame > 0 {
                    foretold.clone_from(&beliefs[frame - 1]);
                    dynamics.predict(&mut foretold, run.interval(frame))?;
                } else {
                    continue;
                }
                let readings = run.frame(frame).iter();
                for reading in readings.filter(|own| !withholds || self.is_withheld(own, index)) {
                    let miss = model.residual(reading, foretold.states()) / scales[reading.channel];
                    tally.add(miss.abs().min(WORST_MISS));
                }
            }
        }
        Ok(tallies)
    }
}

/// One frame's estimated and true positions, along the axes that both have.
#[derive(Default)]
pub(crate) struct Pairing {
    pub axes: usize,
    pub estimates: Vec<f64>,
    deviations: Vec<f64>,
    pub truth: Vec<f64>,
    room: Vec<f64>,
}

impl Pairing {
    /// It is `false` if the frame has no truth.
    pub fn load(
        &mut self,
        scenario: &Scenario,
        run: &SiteRun,
        frame: usize,
        belief: &Belief,
    ) -> bool {
        let Some(truth) = run
            .truth()
            .filter(|truth| truth.at(run.times()[frame], &mut self.room))
        else {
            return false;
        };
        self.axes = truth.dimension().min(scenario.model().positions().len());
        self.truth.clear();
        for position in self.room.chunks(truth.dimension()) {
            self.truth.extend(&position[..self.axes]);
        }
        self.estimates.clear();
        self.deviations.clear();
        for target in 0..belief.targets() {
            for &component in &scenario.model().positions()[..self.axes] {
                let variance = belief.covariance(target)[component * (belief.state_size() + 1)];
                self.estimates.push(belief.mean(target)[component]);
                self.deviations.push(variance.abs().sqrt());
            }
        }
        true
    }

    fn points(&self) -> Result<[Points<'_>; 2]> {
        Ok([
            Points::new(&self.estimates, self.axes)?,
            Points::new(&self.truth, self.axes)?,
        ])
    }

    /// OSPA, which for one target is its distance up to the cutoff.
    pub fn distance(&self, scenario: &Scenario) -> Result<f64> {
        let [estimates, truth] = self.points()?;
        Ok(ospa(estimates, truth, scenario.cutoff(), 2.0)?)
    }

    /// Adds the error and the deviation along each axis of each estimate that has a target.
    pub fn add_errors(&self, scenario: &Scenario, errors: &mut Vec<[f64; 2]>) -> Result<()> {
        let [estimates, truth] = self.points()?;
        let targets = assign(estimates, truth, scenario.cutoff(), 2.0)?;
        for (own, target) in targets.into_iter().enumerate() {
            for (axis, target) in (0..self.axes).zip(target.iter().cycle()) {
                let own = own * self.axes + axis;
                let error = self.estimates[own] - self.truth[target * self.axes + axis];
                errors.push([error.abs(), self.deviations[own]]);
            }
        }
        Ok(())
    }
}
