//! True paths that stay inside a scenario's area.

use rand::RngExt;

use crate::{Error, Random, Scenario, error, limits, random};

const TRIES: usize = 1_000;
const STARTS: usize = 5;
/// The most steps drawn in one piece. Few longer paths stay inside by chance.
const LONGEST: usize = 128;

pub(crate) fn draw(scenario: &Scenario, steps: usize, seed: u64) -> Result<Vec<f64>, Error> {
    let size = scenario.model().state_size();
    limits::check("steps", steps, limits::STEPS)?;
    limits::check(
        "values in a true path",
        steps.saturating_mul(size),
        limits::VALUES,
    )?;
    let mut walk = Walk {
        scenario,
        size,
        path: Vec::new(),
        random: random(seed),
    };

    let mut horizon = LONGEST;
    for _ in 0..STARTS {
        walk.restart()?;
        let ahead = (steps - walk.steps()).min(horizon);
        if walk.extend_inside(ahead) {
            walk.keep(ahead, steps);
            break;
        }
    }
    while walk.steps() < steps {
        let ahead = (steps - walk.steps()).min(horizon);
        if walk.extend_inside(ahead) {
            walk.keep(ahead, steps);
            // Looking far ahead is what keeps the target slow enough to turn in time.
            horizon = (horizon + horizon.div_ceil(4)).min(LONGEST);
        } else if horizon > 1 {
            horizon /= 2;
        } else {
            walk.bounce();
        }
    }
    error::finite("the simulated state", &walk.path)?;
    Ok(walk.path)
}

/// Draws one target's true start.
pub(crate) fn start(scenario: &Scenario, random: &mut Random) -> Result<Vec<f64>, Error> {
    if let Some(mut state) = scenario.prior.clone() {
        scenario.start_noise()?.perturb(&mut state, random);
        return Ok(state);
    }
    let (model, speed) = (scenario.model(), scenario.start_speed);
    let mut state: Vec<f64> = (0..model.state_size())
        .map(|_| if random.random() { speed } else { -speed })
        .collect();
    for (axis, &component) in model.positions().iter().enumerate() {
        let area = scenario.area();
        state[component] = area.map_or(0.0, |area| {
            random.random_range(area[axis][0]..area[axis][1])
        });
    }
    Ok(state)
}

struct Walk<'a> {
    scenario: &'a Scenario,
    size: usize,
    path: Vec<f64>,
    random: Random,
}

impl Walk<'_> {
    fn steps(&self) -> usize {
        self.path.len() / self.size - 1
    }

    fn restart(&mut self) -> Result<(), Error> {
        self.path = start(self.scenario, &mut self.random)?;
        if self.scenario.observed_start {
            self.path.extend_from_within(..);
        }
        Ok(())
    }

    /// Takes one step, and says whether it stayed inside.
    fn step(&mut self) -> bool {
        let (motion, end) = (self.scenario.actual().motion(), self.path.len());
        self.path.resize(end + self.size, 0.0);
        let (past, next) = self.path.split_at_mut(end);
        motion.mean(&past[end - self.size..], next);
        motion.noise().perturb(next, &mut self.random);
        let mut bounds = self
            .scenario
            .area()
            .unwrap_or_default()
            .iter()
            .zip(self.scenario.model().positions());
        bounds.all(|([low, high], &component)| (*low..=*high).contains(&next[component]))
    }

    fn extend_inside(&mut self, steps: usize) -> bool {
        let end = self.path.len();
        (0..TRIES).any(|_| {
            let inside = (0..steps).all(|_| self.step());
            if !inside {
                self.path.truncate(end);
            }
            inside
        })
    }

    /// Keeps only the first quarter of an unfinished path's last stretch: its end may be heading for a wall.
    fn keep(&mut self, ahead: usize, steps: usize) {
        if self.steps() < steps {
            self.path
                .truncate(self.path.len() - ahead * 3 / 4 * self.size);
        }
    }

    /// The last resort: stops the target at the wall.
    fn bounce(&mut self) {
        self.step();
        let (model, last) = (self.scenario.model(), self.path.len() - self.size);
        let state = &mut self.path[last..];
        for ([low, high], &component) in self
            .scenario
            .area()
            .unwrap_or_default()
            .iter()
            .zip(model.positions())
        {
            let inside = state[component].clamp(*low, *high);
            if inside != state[component] && model.motion().constant_velocity().is_some() {
                state[component + 1] *= -0.5;
            }
            state[component] = inside;
        }
    }
}
