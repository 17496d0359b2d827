//! Each term's gradient against central differences.

use lf_infer::Body;
use lf_net::Grid;

use crate::formulas::Mixture;
use crate::shapes::*;
use crate::support::*;

fn exercises() -> [Exercise; 2] {
    let bodies = [
        paper([10, 1, 2, 2, 2]),
        Body::Compact { width: 6, depth: 2 },
    ];
    bodies.map(|body| Exercise::new(&crowded(), seeing_everything(body), &[3, 1]))
}

/// Compares `gradients` with the slopes of `values`, one pair for each term, along parameters from
/// all parts of the network.
fn check(exercise: &mut Exercise, gradients: &[Vec<f64>], values: impl Fn(&Exercise) -> Vec<f64>) {
    // So small that it seldom crosses the kink of an activation.
    const STEP: f32 = 1e-6;
    let original = exercise.weights.values().to_vec();
    let chosen = Vec::from_iter((0..original.len()).step_by(original.len() / 150));
    let mut slopes = vec![Vec::new(); gradients.len()];
    for &index in &chosen {
        let [(low, below), (high, above)] = [-STEP, STEP].map(|step| {
            let mut moved = original.clone();
            moved[index] += step;
            exercise.network.set_values(&moved).unwrap();
            (f64::from(moved[index]), values(exercise))
        });
        for (term, slopes) in slopes.iter_mut().enumerate() {
            slopes.push((above[term] - below[term]) / (high - low));
        }
    }
    for (term, (gradient, slopes)) in gradients.iter().zip(&slopes).enumerate() {
        let gradient = Vec::from_iter(chosen.iter().map(|&index| gradient[index]));
        let error = relative_error(&gradient, slopes);
        assert!(error < 1e-5, "term {term} is off by {error}");
    }
}

#[test]
fn the_accuracy_variance_and_moments_terms_match_finite_differences() {
    let loss = loss([1.0, 0.0, 0.7, 1.3]);
    for mut exercise in exercises() {
        let terms = exercise.terms(&loss);
        let (names, gradients): (Vec<&str>, Vec<_>) = (terms.each().iter())
            .map(|(name, term)| (*name, exercise.network.gradient(term)))
            .map(|(name, gradient)| (name, gradient.into_iter().map(f64::from).collect()))
            .unzip();
        assert_eq!(names, ["accuracy", "variance", "moments"]);
        check(&mut exercise, &gradients, |exercise| {
            let terms = exercise.terms(&loss);
            let values = terms.each().iter().map(|(_, term)| term.double_value(&[]));
            values.collect()
        });
    }
}

/// The kernels' widths and weights are outside the gradient, so only their centres may move here.
#[test]
fn the_density_term_matches_finite_differences_of_its_centres() {
    for mut exercise in exercises() {
        let gradient = exercise.gradient(&density_on(Grid::ClosedForm));
        let clouds = exercise.clouds();
        let rows = clouds.iter().zip(&exercise.oracles);
        let held = Vec::from_iter(rows.map(|(cloud, oracle)| Mixture::adapting(cloud, oracle)));
        check(&mut exercise, &[gradient], |exercise| {
            let clouds = exercise.clouds();
            vec![exercise.average(|row| {
                let moved = Mixture {
                    centres: clouds[row].points(),
                    ..held[row].clone()
                };
                moved.distance_from(&exercise.oracles[row])
            })]
        });
    }
}
