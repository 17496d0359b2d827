//! Simulated walks through the office, with the readings that a radio map gives along them.

use std::f64::consts::TAU;

use anyhow::Result;
use lf_models::{Random, Scenario, random};
use lf_train::Episode;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;

use crate::data_set::{Point, Track};
use crate::radio_map::{Posterior, Room};

const SECONDS: usize = 80;
/// The share of walks that begin along a recorded route. The rest may go anywhere in the room.
const ON_ROUTES: f64 = 0.3;
/// Slow fading: its deviation in dB, and its correlation from one second to the next.
const FADING: (f64, f64) = (1.3, 0.8);
/// The deviation of a receiver's offset from one walk to the next, in dB.
const DRIFT_STD: f64 = 0.5;
/// The most that the beacon's facing adds or takes away, in dB.
const FACING_GAIN: f64 = 3.0;

pub struct Walks<'a> {
    scenario: &'a Scenario,
    maps: &'a Posterior,
    routes: Vec<Vec<Point>>,
}

impl<'a> Walks<'a> {
    pub fn new(scenario: &'a Scenario, maps: &'a Posterior, tracks: &[Track]) -> Self {
        let routes = tracks
            .iter()
            .map(|track| waypoints(&track.path()))
            .collect();
        Self {
            scenario,
            maps,
            routes,
        }
    }

    /// One walk, in a map of its own.
    pub fn draw(&self, seed: u64) -> Result<Episode> {
        let random = &mut random(seed);
        let path = self.path(random);
        let start = self
            .scenario
            .start(vec![path[0][0], 0.0, path[0][1], 0.0])?;
        let truth = path[1..]
            .iter()
            .flat_map(|[x, y]| [*x, f64::NAN, *y, f64::NAN]);
        let frames = self.frames(&path[1..], random);
        Ok(Episode::new(self.scenario.model(), start, frames)?.with_truth(truth.collect())?)
    }

    /// The position at each second, from the start on.
    fn path(&self, random: &mut Random) -> Vec<Point> {
        let room = self.maps.mean.room;
        let route = self.routes.choose(random);
        let mut goals = match route.filter(|_| random.random_bool(ON_ROUTES)) {
            Some(route) => stretch_of(route, random),
            None => vec![anywhere(room, random)],
        };
        let mut at = goals.pop().unwrap_or_default();
        let mut path = vec![at; random.random_range(1..8)];
        let pace = (0.45 * (0.6 * normal(random)).exp()).min(1.5);
        while path.len() <= SECONDS {
            let goal = goals.pop().unwrap_or_else(|| {
                let mut goal = anywhere(room, random);
                if random.random_bool(0.8) {
                    // Aisles run along the walls.
                    let axis = random.random_range(0..2);
                    goal[axis] = at[axis];
                }
                if random.random_bool(0.6) {
                    path.extend(vec![at; random.random_range(1..7)]);
                }
                goal
            });
            let speed = pace * (0.15 * normal(random)).exp();
            let seconds = (distance(at, goal) / speed).round().max(1.0);
            path.extend((1..=seconds as usize).map(|second| {
                [0, 1].map(|axis| at[axis] + (goal[axis] - at[axis]) * second as f64 / seconds)
            }));
            at = goal;
        }
        path.truncate(SECONDS + 1);
        path
    }

    fn frames(&self, path: &[Point], random: &mut Random) -> Vec<f32> {
        let map = self.maps.draw(random);
        let count = map.law.names.len();
        let (fading_std, memory) = FADING;
        let mut draw = |std: f64| Vec::from_iter((0..count).map(|_| std * normal(random)));
        let (drifts, mut fadings) = (draw(DRIFT_STD), draw(fading_std));
        let gain = FACING_GAIN * random.random::<f64>();
        let mut facing = TAU * random.random::<f64>();
        let turn = if random.random() {
            0.3 * normal(random)
        } else {
            0.0
        };

        let (mut frames, mut expected) = (Vec::new(), vec![0.0; count]);
        for at in path {
            map.expect(*at, &mut expected);
            facing += turn + 0.1 * normal(random);
            for (receiver, [x, y]) in map.law.locations().enumerate() {
                let fading = &mut fadings[receiver];
                *fading =
                    memory * *fading + fading_std * (1.0 - memory * memory).sqrt() * normal(random);
                let antenna = gain * ((y - at[1]).atan2(x - at[0]) - facing).cos();
                // A real residual brings the deep fades and the missed readings with it.
                let scatter = self.maps.residuals[receiver].choose(random).unwrap_or(&0.0);
                frames.push(
                    (expected[receiver] + drifts[receiver] + *fading + antenna + scatter) as f32,
                );
            }
        }
        frames
    }
}

/// Points of `path` about a metre and a half apart.
fn waypoints(path: &[Point]) -> Vec<Point> {
    let mut points = path.to_vec();
    points.dedup_by(|next, last| distance(*next, *last) < 1.5);
    points
}

/// The route in either direction, from a random point on, and a little to one side. The first
/// point comes last.
fn stretch_of(route: &[Point], random: &mut Random) -> Vec<Point> {
    let [dx, dy] = [0.3 * normal(random), 0.3 * normal(random)];
    let mut points: Vec<Point> = route.iter().map(|[x, y]| [x + dx, y + dy]).collect();
    if random.random() {
        points.reverse();
    }
    points.truncate(random.random_range(route.len().div_ceil(2)..=route.len()));
    points
}

fn anywhere(room: Room, random: &mut Random) -> Point {
    room.map(|[low, high]| random.random_range(low..high))
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}
