//! Applies a trained flock inside a filter loop that keeps its particles in plain vectors.
//!
//! The optional argument is a weights file, or the name of a shipped set, for the built-in radar.

use std::error::Error;

use lf_filters::{Context, Corrector, Flock, Forecast};
use lf_infer::{FlockNet, Shipped, Weights};
use lf_models::nalgebra::{DMatrix, DVector};
use lf_models::{Model, Scenario, Scene};
use rand::distr::{Distribution, weighted::WeightedIndex};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const PARTICLES: usize = 25;
const RUNS: u64 = 50;

/// A textbook bootstrap filter for one target with state `x, vx, y, vy`. Returns its mean error.
fn track(model: &Model, scene: &Scene, net: Option<&FlockNet>, seed: u64) -> Result<f64> {
    let mut random = lf_models::random(!seed);
    let mut states = scene.start().states().repeat(PARTICLES);
    let mut weights = vec![1.0; PARTICLES];
    let mut corrector = net.cloned().map(Corrector::new);
    let mut flock = Flock::new(1, 4, PARTICLES)?;
    let mut total = 0.0;
    for (step, frame) in scene.frames().enumerate() {
        // Resample, move and weigh.
        let (parents, choice) = (states.clone(), WeightedIndex::new(&weights)?);
        for (state, weight) in states.chunks_exact_mut(4).zip(&mut weights) {
            let parent = &parents[4 * choice.sample(&mut random)..][..4];
            model.motion().mean(parent, state);
            model.motion().noise().perturb(state, &mut random);
            *weight = model.log_likelihood(frame, state);
        }
        let best = weights.iter().copied().fold(f64::MIN, f64::max);
        for weight in &mut weights {
            *weight = (*weight - best).exp();
        }

        // This is all that the flock adds.
        if let Some(corrector) = &mut corrector {
            let forecast = forecast(model, &states, frame)?;
            flock.load(&states, &weights)?;
            corrector.apply(&mut flock, &Context::new(step + 1, Some(&forecast)))?;
            flock.store(&mut states, &mut weights)?;
        }

        let error = |component: usize| {
            let values = states[component..].iter().step_by(4);
            let sum: f64 = values.zip(&weights).map(|(x, weight)| x * weight).sum();
            sum / weights.iter().sum::<f64>() - scene.truth(step)[component]
        };
        total += error(0).hypot(error(2));
    }
    Ok(total / scene.frames().len() as f64)
}

/// What the compact network also reads: the moments of the particles before they are weighed, and
/// the slope and curvature of the log-likelihood across them. An EKF has the same terms.
fn forecast(model: &Model, states: &[f64], frame: &[f32]) -> Result<Forecast> {
    let particles = DMatrix::from_column_slice(4, PARTICLES, states);
    let mean = particles.column_mean();
    let covariance =
        &particles * particles.transpose() / PARTICLES as f64 - &mean * mean.transpose();

    let residuals = |component: usize, offset: f64| {
        let (mut state, mut expected) = (mean.clone(), vec![0.0; frame.len()]);
        state[component] += offset;
        model
            .sensor()
            .expect(state.as_slice().chunks_exact(4), &mut expected);
        let std = model.sensor().noise().std();
        DVector::from_fn(frame.len(), |at, _| {
            (f64::from(frame[at]) - expected[at]) / std[at]
        })
    };
    let jacobian = DMatrix::from_columns(&[0, 1, 2, 3].map(|component| {
        let reach = (3.0 * covariance[(component, component)]).sqrt();
        (residuals(component, -reach) - residuals(component, reach)) / (2.0 * reach)
    }));
    let (slope, curvature) = (
        jacobian.tr_mul(&residuals(0, 0.0)),
        jacobian.tr_mul(&jacobian),
    );
    let forecast = Forecast::new(4, mean.data.into(), covariance.data.into())?;
    Ok(forecast.with_likelihood(slope.data.into(), curvature.data.into())?)
}

fn main() -> Result<()> {
    let name = std::env::args_os().nth(1).unwrap_or("compact-radar".into());
    let shipped = name.to_str().and_then(Shipped::named);
    let weights = shipped.map_or_else(|| Weights::load(&name), |shipped| shipped.weights());
    let net = FlockNet::new(&weights.map_err(|error| error.to_string())?);

    let radar = Scenario::paper_radar();
    for (label, net) in [("without", None), ("with", Some(&net))] {
        let mut error = 0.0;
        for seed in 0..RUNS {
            let scene = radar.simulate(1, 100, seed)?;
            error += track(radar.model(), &scene, net, seed)? / RUNS as f64;
        }
        println!("mean error {label} the flock: {error:.2} m");
    }
    Ok(())
}
