//! The parts of one experiment, joined up again.

use anyhow::Result;

use crate::contender::Contender;
use crate::jobs::score::Score;
use crate::jobs::watch::Shape;
use crate::jobs::{Job, Output, Task, unrolled};
use crate::parts::Parts;
use crate::plan::Plan;
use crate::statistics::{Comparison, Measured};
use crate::world::World;

pub type Metric = fn(&Score) -> f64;
pub const OSPA: Metric = |score| score.ospa;
pub const OSPA_LAST: Metric = |score| score.ospa_last;

/// Every list of scenes starts at scene 0, so two lists pair up as far as the shorter one goes.
#[derive(Default)]
pub struct Results {
    pub scores: Vec<(World, Contender, Vec<Score>)>,
    /// Microseconds per step, in the median scene.
    pub times: Vec<(World, Contender, Measured)>,
    pub watched: Vec<(World, [Shape; 2])>,
    pub ablated: Vec<Ablated>,
}

/// One training run of the ablation.
pub struct Ablated {
    pub changes: &'static str,
    pub ospa: Vec<f64>,
    pub eliminated: u64,
}

impl Results {
    pub fn load(plan: &Plan, parts: &Parts) -> Result<Self> {
        let mut results = Self::default();
        for job in plan.jobs() {
            results.add(job, parts.load(job)?)?;
        }
        Ok(results)
    }

    fn add(&mut self, job: &Job, output: Output) -> Result<()> {
        let world = job.world;
        match (job.task, output) {
            (Task::Score(contender), Output::Scores(scores)) => {
                self.scores_mut(world, contender).extend(scores);
            }
            (Task::Time { contender, .. }, Output::Times(times)) => {
                self.times.push((world, contender, Measured::median(times)));
            }
            (Task::Unroll { .. }, Output::Unrolled(scenes)) => {
                let variants = unrolled::variants(&world).into_iter().cycle();
                for (variant, score) in variants.zip(scenes.into_iter().flatten()) {
                    self.scores_mut(world, variant).push(score);
                }
            }
            (Task::Watch(_), Output::Watched(scenes)) => {
                self.watched
                    .extend(scenes.into_iter().map(|shapes| (world, shapes)));
            }
            (Task::Ablate { changes, .. }, Output::Ablated { scores, eliminated }) => {
                self.ablated.push(Ablated {
                    changes,
                    ospa: scores.iter().map(OSPA).collect(),
                    eliminated,
                });
            }
            _ => anyhow::bail!("the part of {job:?} holds something else"),
        }
        Ok(())
    }

    fn scores_mut(&mut self, world: World, contender: Contender) -> &mut Vec<Score> {
        let index = position(&self.scores, world, contender).unwrap_or_else(|| {
            self.scores.push((world, contender, Vec::new()));
            self.scores.len() - 1
        });
        &mut self.scores[index].2
    }

    /// Two views of the scores, in each of which a world's trackers all have the same scenes: the
    /// trackers that ran every scene, and then all trackers on the few that the slowest ran.
    pub fn on_equal_scenes(&self) -> [Self; 2] {
        let [mut many, mut few] = [Self::default(), Self::default()];
        for (world, contender, scores) in &self.scores {
            let counts = self.scores.iter().filter(|other| other.0 == *world);
            let (least, most) = counts.fold((usize::MAX, 0), |(least, most), other| {
                (least.min(other.2.len()), most.max(other.2.len()))
            });
            if scores.len() == most {
                many.scores.push((*world, *contender, scores.clone()));
            }
            if least < most {
                few.scores
                    .push((*world, *contender, scores[..least].to_vec()));
            }
        }
        [many, few]
    }

    /// One figure for each scene that `contender` tracked.
    pub fn values(&self, world: World, contender: Contender, metric: Metric) -> Vec<f64> {
        let found = position(&self.scores, world, contender);
        found.map_or_else(Vec::new, |index| {
            self.scores[index].2.iter().map(metric).collect()
        })
    }

    /// The mean over the first `scenes` scenes.
    pub fn mean(&self, world: World, own: Contender, metric: Metric, scenes: usize) -> Measured {
        Measured::of(self.values(world, own, metric).into_iter().take(scenes))
    }

    /// The number of scenes that all of `contenders` tracked.
    pub fn common(&self, world: World, contenders: &[Contender]) -> usize {
        let counts = contenders
            .iter()
            .map(|own| self.values(world, *own, OSPA).len());
        counts.min().unwrap_or(0)
    }

    /// Two trackers on the scenes that both tracked, in all of `worlds` together.
    pub fn pooled(
        &self,
        worlds: &[World],
        a: Contender,
        b: Contender,
        metric: Metric,
    ) -> Comparison {
        self.within(0.0, worlds, a, b, metric)
    }

    /// The same, with the share `margin` added to each of `b`'s figures.
    pub fn within(
        &self,
        margin: f64,
        worlds: &[World],
        a: Contender,
        b: Contender,
        metric: Metric,
    ) -> Comparison {
        Comparison::paired(worlds.iter().flat_map(|&world| {
            let pairs = self
                .values(world, a, metric)
                .into_iter()
                .zip(self.values(world, b, metric));
            pairs.map(|(a, b)| (a, b * (1.0 + margin)))
        }))
    }

    /// The OSPA of two trackers on the scenes that both tracked.
    pub fn compare(&self, world: World, a: Contender, b: Contender) -> Comparison {
        self.pooled(&[world], a, b, OSPA)
    }

    pub fn time(&self, world: World, contender: Contender) -> Measured {
        position(&self.times, world, contender).map_or(Measured::NONE, |index| self.times[index].2)
    }
}

fn position<T>(list: &[(World, Contender, T)], world: World, own: Contender) -> Option<usize> {
    list.iter()
        .position(|entry| entry.0 == world && entry.1 == own)
}
