//! Defines a sensor that reads only bearings, trains a flock for it, and tracks with that flock.

use std::f64::consts::{PI, TAU};

use lf_filters::{Filter, Method, ParticleFilter};
use lf_infer::FlockNet;
use lf_models::{ConstantVelocity, Model, Noise, Scenario, Sensor, Targets};
use lf_train::{Data, Net, Recipe, Simulated, Trainer};

const STATIONS: [[f64; 2]; 3] = [[-20.0, 50.0], [120.0, 50.0], [50.0, -20.0]];

/// Each station reads the angle to one target, plus its compass error and noise.
struct Bearings([f64; 3], Noise);

impl Sensor for Bearings {
    fn expect(&self, mut targets: Targets, readings: &mut [f64]) {
        let Some(state) = targets.next() else { return };
        for (index, [x, y]) in STATIONS.iter().enumerate() {
            readings[index] = (state[2] - y).atan2(state[0] - x) + self.0[index];
        }
    }
    fn noise(&self) -> &Noise {
        &self.1
    }
    fn difference(&self, _station: usize, reading: f64, expected: f64) -> f64 {
        (reading - expected + PI).rem_euclid(TAU) - PI
    }
}

fn main() -> anyhow::Result<()> {
    let (motion, noise) = (ConstantVelocity::new(1.0, 0.1)?, Noise::isotropic(3, 0.02)?);
    let model = |errors| Model::new(motion.clone(), Bearings(errors, noise.clone()));
    // The filter trusts the compasses, but they are a few degrees off.
    let scenario = Scenario::new(model([0.0; 3])?)
        .with_actual(model([0.05, -0.03, 0.04])?)?
        .with_area(vec![[0.0, 100.0]; 2])?;

    let mut recipe = Recipe::new(Net::Compact, scenario.model(), true);
    (recipe.updates, recipe.map_points, recipe.validations) = (Some(2_000), Some(6), 2);
    let data = Data::simulated(Simulated::new(scenario.clone()));
    let flock = FlockNet::new(&Trainer::new(recipe, data).run()?.weights);

    for (label, flock) in [("without", None), ("with", Some(flock))] {
        let mut errors = Vec::new();
        for seed in 0..100 {
            let scene = scenario.simulate(1, 100, seed)?;
            let (model, start) = (scenario.model(), scene.start());
            let mut filter = ParticleFilter::new(Method::Joint, model, start, 100, seed)?;
            if let Some(flock) = &flock {
                filter = filter.with_correction(flock.clone())?;
            }
            for (step, frame) in scene.frames().enumerate() {
                let (state, truth) = (filter.step(frame)?.states(), scene.truth(step));
                errors.push((state[0] - truth[0]).hypot(state[2] - truth[2]));
            }
        }
        let error = errors.iter().sum::<f64>() / errors.len() as f64;
        println!("mean error {label} the flock: {error:.2} m");
    }
    Ok(())
}
