//! True paths in continuous time, which stay inside a scenario's area.

use lf_simd::dense;
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::{Error, Random, Scenario, error, paths};

/// The most pieces that one interval is cut into.
const PIECES: f64 = 64.0;

/// Targets that move as the scenario's actual motion says, but brake before a wall.
#[derive(Debug)]
pub(crate) struct Wanderers {
    pub states: Vec<f64>,
    pub time: f64,
    random: Random,
    transition: Vec<f64>,
    noise: Vec<f64>,
    before: Vec<f64>,
    draws: Vec<f64>,
}

impl Wanderers {
    pub fn new(
        scenario: &Scenario,
        targets: usize,
        time: f64,
        mut random: Random,
    ) -> Result<Self, Error> {
        let size = scenario.model().state_size();
        let (mut transition, mut noise) = (vec![0.0; size * size], vec![0.0; size * size]);
        let motion = scenario.actual().motion();
        error::require(
            motion.over(1.0, &mut transition, &mut noise),
            "motion",
            || "knows only whole steps, so it cannot make a log".into(),
        )?;
        let starts = (0..targets).map(|_| start(scenario, &mut random));
        Ok(Self {
            states: starts.collect::<Result<Vec<_>, _>>()?.concat(),
            time,
            random,
            transition,
            noise,
            before: vec![0.0; size],
            draws: vec![0.0; size],
        })
    }

    /// Moves every target on to `time`.
    pub fn move_to(&mut self, scenario: &Scenario, time: f64) {
        let interval = time - self.time;
        if interval <= 0.0 {
            return;
        }
        let walls = Walls::of(scenario);
        let pieces = (interval / walls.reaction_time()).ceil().clamp(1.0, PIECES);
        let (interval, size) = (interval / pieces, self.before.len());
        let motion = scenario.actual().motion();
        motion.over(interval, &mut self.transition, &mut self.noise);
        dense::cholesky(&mut self.noise, size);
        for _ in 0..pieces as usize {
            for state in self.states.chunks_exact_mut(size) {
                self.before.copy_from_slice(state);
                self.draws.fill_with(|| self.random.sample(StandardNormal));
                for (row, next) in state.iter_mut().enumerate() {
                    *next = dense::dot(&self.transition[row * size..][..size], &self.before)
                        + dense::dot(&self.noise[row * size..][..=row], &self.draws[..=row]);
                }
                walls.steer(&self.before, state, interval);
            }
        }
        self.time = time;
    }
}

/// Draws a start that heads away from the nearer walls, unless the scenario states a prior.
fn start(scenario: &Scenario, random: &mut Random) -> Result<Vec<f64>, Error> {
    let (mut state, walls) = (paths::start(scenario, random)?, Walls::of(scenario));
    if walls.crossing_time.is_some() && scenario.prior().is_none() {
        for ([low, high], &at) in walls.area.iter().zip(walls.positions) {
            state[at + 1] = state[at + 1].copysign(low.midpoint(*high) - state[at]);
        }
    }
    Ok(state)
}

struct Walls<'a> {
    area: &'a [[f64; 2]],
    positions: &'a [usize],
    /// For constant velocity, about how long a target takes to cross the area.
    crossing_time: Option<f64>,
    side: f64,
}

impl<'a> Walls<'a> {
    fn of(scenario: &'a Scenario) -> Self {
        let area = scenario.area().unwrap_or_default();
        let side = area
            .iter()
            .map(|[low, high]| high - low)
            .fold(0.0, f64::max);
        let motion = scenario.actual().motion().constant_velocity();
        let crossing_time = motion.filter(|_| side > 0.0).map(|motion| {
            let by_chance = (side / motion.sigma()).powf(2.0 / 3.0);
            by_chance.min(side / scenario.start_speed)
        });
        Self {
            area,
            positions: scenario.model().positions(),
            crossing_time,
            side,
        }
    }

    fn reaction_time(&self) -> f64 {
        self.crossing_time.map_or(f64::INFINITY, |time| time / 20.0)
    }

    /// Alters a move from `before` to `state` that heads for a wall.
    fn steer(&self, before: &[f64], state: &mut [f64], interval: f64) {
        for (&[low, high], &at) in self.area.iter().zip(self.positions) {
            if let Some(time) = self.crossing_time.filter(|time| time.is_finite()) {
                // So gentle that a filter takes it for the motion's own noise.
                let gentle = self.side / (time * time);
                let push = braking([low, high], before[at], before[at + 1], gentle, interval);
                state[at] += push * interval * interval / 2.0;
                state[at + 1] += push * interval;
            }
            let inside = state[at].clamp(low, high);
            if inside != state[at] && self.crossing_time.is_some() {
                state[at + 1] *= -0.5;
            }
            state[at] = inside;
        }
    }
}

/// The acceleration that turns a target round before it leaves `[low, high]`.
fn braking([low, high]: [f64; 2], at: f64, speed: f64, gentle: f64, interval: f64) -> f64 {
    let margin = 0.1 * (high - low);
    let stop = at + speed * speed.abs() / (2.0 * gentle);
    let (inwards, room) = if stop > high - margin {
        (-1.0, high - at)
    } else if stop < low + margin {
        (1.0, at - low)
    } else {
        return 0.0;
    };
    let outwards = (-inwards * speed).max(0.0);
    let needed = (outwards * outwards / (2.0 * room)).min(outwards / interval);
    // Firmer towards the wall, so that chance seldom carries a target all the way to it.
    let depth = 1.0 - (room / margin).min(1.0);
    inwards * needed.max(gentle * (2.0 + 8.0 * depth))
}
