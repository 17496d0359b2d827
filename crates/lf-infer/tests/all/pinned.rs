//! Weights files of each format version. Every later release must read them to the same corrections.
//!
//! Each has random parameters and sees every optional input. Its `.txt` file has a line for each
//! corrected particle: the states of all targets, and then the weight.

use lf_filters::{Context, Correction, Flock, Forecast};
use lf_infer::{FlockNet, Weights};
use lf_simd::Level;

const TARGETS: usize = 3;
const PARTICLES: usize = 6;

/// Irregular values from −1 to 1, which depend on no random generator.
fn scatter(index: usize) -> f64 {
    (index * index * 37 % 101) as f64 / 50.0 - 1.0
}

fn input() -> (Flock, Forecast) {
    let centres: [[f64; 4]; TARGETS] = [
        [97.0, 0.3, 101.0, -0.2],
        [101.0, -0.1, 103.5, 0.4],
        [92.5, 0.0, 96.0, 0.1],
    ];
    let centres = centres.as_flattened();
    let states = centres.repeat(PARTICLES).into_iter().enumerate();
    let states = Vec::from_iter(states.map(|(index, centre)| centre + 0.5 * scatter(index)));
    let mut flock = Flock::new(TARGETS, 4, PARTICLES).unwrap();
    flock
        .load(&states, &[0.3, 0.05, 0.2, 0.1, 0.25, 0.1])
        .unwrap();

    let matrices = |diagonal: f64| {
        let entry = |index: usize| {
            if (index % 16).is_multiple_of(5) {
                diagonal
            } else {
                0.05
            }
        };
        Vec::from_iter((0..16 * TARGETS).map(entry))
    };
    let means = centres.iter().map(|centre| centre + 0.2).collect();
    let slopes = (0..4 * TARGETS).map(scatter).collect();
    let forecast = Forecast::new(4, means, matrices(0.3)).unwrap();
    (
        flock,
        forecast.with_likelihood(slopes, matrices(2.0)).unwrap(),
    )
}

fn corrected(weights: &Weights) -> Vec<f64> {
    let (mut flock, forecast) = input();
    FlockNet::new(weights).correct(&mut flock, &Context::new(1, Some(&forecast)));
    assert!(flock.normalise());
    let (mut states, mut weights) = ([0.0; 4 * TARGETS * PARTICLES], [0.0; PARTICLES]);
    flock.store(&mut states, &mut weights).unwrap();
    let particles = states.chunks(4 * TARGETS).zip(weights);
    particles
        .flat_map(|(states, weight)| [states, &[weight]].concat())
        .collect()
}

fn check(file: &[u8], expected: &str) {
    let weights = Weights::from_bytes(file).unwrap();
    let provenance = weights.provenance();
    assert_eq!(
        (provenance.filter.as_str(), provenance.resample_below),
        ("sis", Some(0.25))
    );
    let expected = Vec::from_iter(
        expected
            .split_whitespace()
            .map(|word| word.parse::<f64>().unwrap()),
    );
    for level in Level::available() {
        let found = level.force(|| corrected(&weights)).unwrap();
        approx::assert_abs_diff_eq!(found[..], expected[..], epsilon = 5e-5);
    }
}

#[test]
fn version_1_of_the_papers_network_corrects_as_it_did() {
    check(
        include_bytes!("fixtures/paper-v1.safetensors"),
        include_str!("fixtures/paper-v1.txt"),
    );
}

#[test]
fn version_1_of_the_compact_network_corrects_as_it_did() {
    check(
        include_bytes!("fixtures/compact-v1.safetensors"),
        include_str!("fixtures/compact-v1.txt"),
    );
}

/// The parameters of `paper-v1`, with a fade that leaves a part of the correction on both counts.
#[test]
fn version_2_with_a_fade_corrects_as_it_did() {
    check(
        include_bytes!("fixtures/faded-v2.safetensors"),
        include_str!("fixtures/faded-v2.txt"),
    );
}
