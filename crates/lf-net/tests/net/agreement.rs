//! `lf-infer` computes the same function as `lf-net`.

use std::sync::mpsc::{Sender, channel};

use lf_filters::{Context, Correction, Filter, Flock, Forecast, Method, ParticleFilter, Stage};
use lf_infer::{Architecture, Body, FlockNet, Weights};
use lf_net::tch::{Cuda, Device};
use lf_net::{Batch, Error, Network};
use lf_simd::Level;

use crate::shapes::*;
use crate::support::*;

type Offer = (Flock, Option<Forecast>);

/// Sends out what a filter offers to a correction at one stage.
struct Witness(Stage, Sender<Offer>);

impl Correction for Witness {
    fn correct(&mut self, flock: &mut Flock, context: &Context) {
        self.1
            .send((flock.clone(), context.forecast.cloned()))
            .unwrap();
    }

    fn stage(&self) -> Stage {
        self.0
    }

    fn wants_forecast(&self) -> bool {
        true
    }
}

fn offer(targets: usize, particles: usize, stage: Stage) -> Offer {
    let (scenario, (sender, offers)) = (crowded(), channel());
    let scene = scenario.simulate(targets, 4, targets as u64).unwrap();
    let filter = ParticleFilter::new(Method::App, scenario.model(), scene.start(), particles, 1);
    let mut filter = filter
        .unwrap()
        .with_correction(Witness(stage, sender))
        .unwrap();
    for frame in scene.frames() {
        filter.step(frame).unwrap();
    }
    offers.try_iter().last().unwrap()
}

/// Flocks of several sizes: with shared and split weights, and with all, part or none of a forecast.
fn mixed_offers(particles: usize) -> Vec<Offer> {
    let mut offers = vec![
        offer(3, particles, Stage::Weighted),
        offer(1, particles, Stage::Updated),
        offer(4, particles, Stage::Predicted),
        offer(2, particles, Stage::Weighted),
    ];
    assert!(offers[2].0.has_split_weights() && !offers[0].0.has_split_weights());
    assert!(offers[0].1.as_ref().unwrap().likelihood(0).is_some());
    offers[1].1 = None;
    offers[3].1 = offers[3].1.take().map(Forecast::without_likelihood);
    offers
}

/// The states and the log-weights of `flocks`, laid out as `lf-net` gives them.
fn flatten<'a>(flocks: impl Iterator<Item = &'a Flock>, components: &[usize]) -> [Vec<f64>; 2] {
    let (mut states, mut log_weights) = (Vec::new(), Vec::new());
    for flock in flocks {
        for target in 0..flock.targets() {
            for particle in 0..flock.particles() {
                states.extend(
                    components
                        .iter()
                        .map(|&c| flock.component(target, c)[particle]),
                );
            }
            log_weights.extend(flock.log_weights(target));
        }
    }
    [states, log_weights].map(|values| values.into_iter().map(f64::from).collect())
}

/// The largest difference among the states and among the log-weights. A NaN counts as largest.
fn gaps(a: &[Vec<f64>; 2], b: &[Vec<f64>; 2]) -> [f64; 2] {
    [0, 1].map(|part| {
        assert_eq!(a[part].len(), b[part].len());
        let gaps = a[part].iter().zip(&b[part]).map(|(a, b)| (a - b).abs());
        gaps.max_by(f64::total_cmp).unwrap()
    })
}

fn check(architecture: Architecture, particle_counts: &[usize]) {
    let weights = random_weights(architecture.clone(), 3);
    let (network, mut fast) = (on_cpu(&weights), FlockNet::new(&weights));
    for &particles in particle_counts {
        let (offers, mut batch) = (mixed_offers(particles), Batch::new(&architecture));
        for (flock, forecast) in &offers {
            batch.push(flock, forecast.as_ref()).unwrap();
        }
        let corrected = network.forward(&batch).unwrap();
        let log_weights = corrected.weights().into_iter().map(f64::ln).collect();
        let expected = [corrected.states(), log_weights];

        let before = flatten(
            offers.iter().map(|(flock, _)| flock),
            &architecture.components,
        );
        let changes = gaps(&before, &expected);
        assert!(
            particles == 1 || changes.iter().all(|change| *change > 2e-3),
            "a change of {changes:?} is too small to compare"
        );

        for level in Level::available() {
            let correct = |(mut flock, forecast): Offer| {
                fast.correct(&mut flock, &Context::new(1, forecast.as_ref()));
                assert!(flock.normalise());
                flock
            };
            let flocks = level.force(|| Vec::from_iter(offers.iter().cloned().map(correct)));
            let found = flatten(flocks.unwrap().iter(), &architecture.components);
            let gaps = gaps(&found, &expected);
            assert!(
                gaps.iter().all(|gap| *gap < 1e-4),
                "off by {gaps:?} on {level} with {particles} particles"
            );
        }
    }
}

fn paper_form(body: Body) -> Architecture {
    Architecture::new(body, crowded().model())
}

#[test]
fn the_papers_network_agrees_with_every_part_and_input() {
    check(seeing_everything(paper([9, 2, 2, 2, 2])), &[1, 7, 33, 131]);
    check(seeing_everything(paper([17, 3, 2, 3, 1])), &[50]);
}

#[test]
fn the_papers_network_agrees_on_positions_alone() {
    check(paper_form(paper([32, 1, 1, 1, 1])), &[2, 100]);
}

#[test]
fn the_compact_network_agrees() {
    check(seeing_everything(COMPACT), &[1, 7, 33, 131]);
    check(paper_form(COMPACT), &[16, 100]);
}

#[test]
fn what_does_not_fit_is_an_error() {
    let weights = Weights::new(paper_form(COMPACT), 0).unwrap();
    let (mut network, mut batch) = (on_cpu(&weights), Batch::new(weights.architecture()));
    assert!(network.forward(&batch).is_err());
    batch.push(&Flock::new(1, 4, 8).unwrap(), None).unwrap();
    assert!(batch.push(&Flock::new(1, 4, 9).unwrap(), None).is_err());
    assert!(batch.push(&Flock::new(1, 3, 8).unwrap(), None).is_err());
    assert_eq!(network.forward(&batch).unwrap().weights().len(), 8);
    assert!(network.set_values(&[0.0]).is_err());
    let other = on_cpu(&Weights::new(seeing_everything(COMPACT), 0).unwrap());
    assert!(other.forward(&batch).is_err());
}

#[test]
fn a_missing_device_is_an_error_of_one_line() {
    let weights = Weights::new(paper_form(COMPACT), 0).unwrap();
    let error = Network::new(&weights, Device::Cuda(Cuda::device_count() as usize)).unwrap_err();
    assert!(matches!(error, Error::Torch(_)));
    assert_eq!(error.to_string().lines().count(), 1);
}
