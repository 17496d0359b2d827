//! The noise on simulated readings, which may remember its past.

use rand_distr::{ChiSquared, Distribution};

use crate::{Error, Noise, Random, Scenario};

#[derive(Debug)]
pub(crate) struct Disturbance {
    /// Present if any channel's noise has a memory.
    memory: Option<Memory>,
}

/// A Gauss-Markov process for each channel, with the noise's own covariance.
#[derive(Debug)]
struct Memory {
    gaussian: Noise,
    seconds: Vec<f64>,
    values: Vec<f64>,
    fresh: Vec<f64>,
    has_begun: bool,
}

impl Disturbance {
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let groups = scenario.groups().iter();
        if groups.clone().all(|group| group.noise_memory == 0.0) {
            return Ok(Self { memory: None });
        }
        let noise = scenario.actual().sensor().noise();
        let size = noise.size();
        let each = groups.flat_map(|group| std::iter::repeat_n(group.noise_memory, group.channels));
        let memory = Memory {
            gaussian: noise.clone().with_tails(vec![f64::INFINITY; size])?,
            seconds: each.collect(),
            values: vec![0.0; size],
            fresh: vec![0.0; size],
            has_begun: false,
        };
        Ok(Self {
            memory: Some(memory),
        })
    }

    /// Adds `noise` to a whole `frame`, which comes `interval` seconds after the one before.
    pub fn add(&mut self, noise: &Noise, interval: f64, frame: &mut [f64], random: &mut Random) {
        let Some(memory) = &mut self.memory else {
            return noise.perturb(frame, random);
        };
        memory.fresh.fill(0.0);
        memory.gaussian.perturb(&mut memory.fresh, random);
        for (channel, reading) in frame.iter_mut().enumerate() {
            let kept = match memory.seconds[channel] {
                seconds if seconds > 0.0 && memory.has_begun => (-interval / seconds).exp(),
                _ => 0.0,
            };
            let value = &mut memory.values[channel];
            *value = kept * *value + (1.0 - kept * kept).sqrt() * memory.fresh[channel];
            *reading += *value * noise.dof_of(channel).map_or(1.0, |dof| tail(dof, random));
        }
        memory.has_begun = true;
    }
}

/// What turns a Gaussian draw into a Student-t one.
fn tail(dof: f64, random: &mut Random) -> f64 {
    let squares = ChiSquared::new(dof).map_or(dof, |law| law.sample(random));
    (dof / squares).sqrt()
}
