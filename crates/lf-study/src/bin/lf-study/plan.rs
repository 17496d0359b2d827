//! The list of jobs behind one experiment.

use std::collections::HashSet;

use crate::contender::Contender;
use crate::jobs::{Job, Task};
use crate::world::World;

/// Short enough to spread evenly over cores, and to lose little when interrupted.
const PART_SECONDS: f64 = 3.0;

/// Parts also end after these numbers of scenes, so an experiment that needs fewer scenes than
/// another finds them all among that one's parts.
const STOPS: [usize; 10] = [6, 16, 20, 40, 100, 200, 300, 500, 1000, 10_000];

#[derive(Default)]
pub struct Plan(Vec<Job>);

impl Plan {
    pub fn jobs(&self) -> &[Job] {
        &self.0
    }

    /// Does `task` on the first `scenes` scenes in one part.
    pub fn add_whole(&mut self, world: World, task: Task, scenes: usize) {
        let runs = 0..scenes;
        self.0.push(Job { world, runs, task });
    }

    /// Does `task` on the first `scenes` scenes, in as many parts as it takes.
    pub fn add(&mut self, world: World, task: Task, scenes: usize) {
        let job = |runs| Job { world, runs, task };
        let each = ((PART_SECONDS / job(0..1).seconds()) as usize).max(1);
        let mut first = 0;
        while first < scenes {
            let stop = STOPS.into_iter().find(|stop| *stop > first);
            let end = (first + each).min(stop.unwrap_or(scenes)).min(scenes);
            self.0.push(job(first..end));
            first = end;
        }
    }

    pub fn score(&mut self, world: World, contender: Contender, scenes: usize) {
        self.add(world, Task::Score(contender), scenes);
    }

    /// Times `contender` for about `seconds`. A slow one gets short scenes, but never too few.
    pub fn time(&mut self, world: World, contender: Contender, seconds: f64) {
        const FEWEST_SCENES: usize = 6;
        let affordable =
            (1e6 * seconds / (contender.step_us(&world) + world.overhead_us())) as usize;
        let steps = (affordable / FEWEST_SCENES).clamp(2, world.steps);
        let scenes = (affordable / steps).max(FEWEST_SCENES);
        self.add_whole(world, Task::Time { contender, steps }, scenes);
    }

    /// Every job of `plans` once, the longest first.
    pub fn union(plans: &[Plan]) -> Vec<&Job> {
        let mut seen = HashSet::new();
        let jobs = plans.iter().flat_map(Plan::jobs);
        let mut jobs = Vec::from_iter(jobs.filter(|job| seen.insert(format!("{job:?}"))));
        jobs.sort_by(|a, b| b.seconds().total_cmp(&a.seconds()));
        jobs
    }
}
