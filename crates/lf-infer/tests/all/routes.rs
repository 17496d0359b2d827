//! The routes flock, against Gaussian conditioning worked by hand.

use approx::assert_abs_diff_eq;
use lf_filters::{Context, Correction, Flock, Stage};
use lf_infer::{Architecture, Body, FlockNet, Weights};
use lf_models::Scenario;
use rand::RngExt;

/// Far enough out that 32 bits would round a position to half a metre.
const ORIGIN: [f64; 4] = [500_000.0, 0.0, 5_000_000.0, 0.0];

fn architecture(filtered: usize, smoothed: usize) -> Architecture {
    let body = Body::Routes { filtered, smoothed };
    let mut architecture = Architecture::new(body, Scenario::paper_radar().model());
    (architecture.components, architecture.origin) = (vec![0, 2, 1, 3], Some(ORIGIN.into()));
    architecture
}

/// A corridor along x, walked at 1 m/s, for flocks with a spread of 0.2 to 1. All of the deviation
/// in y is error, and the error in x is `bias` with a scatter of 0.3.
fn corridor(height: f32, bias: f32) -> Vec<f32> {
    let mean = [0.0, 0.0, 1.0, 0.0, bias, 0.0];
    let factor = [
        [5.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, 0.5, 0.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.2, 0.0, 0.0, 0.0],
        [0.0, 0.2, 0.0, 0.2, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.0, 0.3, 0.0],
        [0.0, -0.5, 0.0, 0.0, 0.0, 0.1],
    ];
    [&[0.2, 1.0, height], &mean[..], factor.as_flattened()].concat()
}

/// Filtered flocks are sure to be in the corridor. Smoothed ones are as likely not to be.
fn weights() -> Weights {
    let mut weights = Weights::new(architecture(1, 1), 0).unwrap();
    let values = [corridor(1e9, 0.25), corridor(1.01, 1.0)].concat();
    weights.values_mut().copy_from_slice(&values);
    weights
}

/// `[x, y, x_std, y_std]` after correcting a flock at `state` from the origin, `spread` wide.
fn corrected(weights: &Weights, state: [f64; 4], spread: f64, smoothed: bool) -> [f64; 4] {
    let mut flock = Flock::new(1, 4, 4).unwrap();
    let centre: [f64; 4] = std::array::from_fn(|at| ORIGIN[at] + state[at]);
    flock.set_origin(0, &centre);
    for (component, signs) in [(0, [1.0, 1.0, -1.0, -1.0]), (2, [1.0, -1.0, 1.0, -1.0])] {
        flock
            .component_mut(0, component)
            .copy_from_slice(&signs.map(|sign| sign * spread as f32));
    }
    let mut context = Context::new(1, None);
    context.smoothed = smoothed;
    FlockNet::new(weights).correct(&mut flock, &context);
    let (mut mean, mut covariance) = ([0.0; 4], [0.0; 16]);
    flock.mean(0, &mut mean);
    flock.covariance(0, &mean, &mut covariance);
    [
        mean[0] - ORIGIN[0],
        mean[2] - ORIGIN[2],
        covariance[0].sqrt(),
        covariance[10].sqrt(),
    ]
}

/// The file holds [`weights`]. Every later release must read it to the same corrections.
#[test]
fn version_2_with_routes_conditions_on_the_state_and_mixes_in_no_route() {
    let pinned = Weights::from_bytes(include_bytes!("fixtures/routes-v2.safetensors")).unwrap();
    assert_eq!(pinned, weights());
    assert_eq!(FlockNet::new(&pinned).stage(), Stage::Reported);

    let on_route = corrected(&pinned, [2.1, 1.0, 0.6, 0.1], 0.5, false);
    assert_abs_diff_eq!(on_route[..], [2.35, 0.0, 0.3, 0.1], epsilon = 1e-5);
    // Half N(1, 0.3²) and half N(0, 0.5²) in x; half N(0, 0.1²) and half N(0, 0.5²) in y.
    let unsure = corrected(&pinned, [0.0, 1.0, 0.0, 0.0], 0.5, true);
    assert_abs_diff_eq!(
        unsure[..],
        [0.5, 0.0, 0.42_f64.sqrt(), 0.13_f64.sqrt()],
        epsilon = 1e-5
    );
}

#[test]
fn other_ground_speeds_and_spreads_are_left_alone() {
    for (state, spread) in [
        ([2.0, 1.0, 5.0, 0.0], 0.5),
        ([90.0, 1.0, 0.5, 0.0], 0.5),
        ([2.0, -1.0, 0.5, 0.0], 0.5),
        ([2.0, 1.0, 0.5, 0.0], 2.0),
        ([2.0, 1.0, 0.5, 0.0], 0.0625),
    ] {
        let found = corrected(&weights(), state, spread, false);
        assert_abs_diff_eq!(
            found[..],
            [state[0], state[2], spread, spread],
            epsilon = 1e-7
        );
    }
    let half_faded = corrected(&weights(), [2.0, 1.0, 0.5, 0.0], 2_f64.sqrt(), false);
    assert_abs_diff_eq!(half_faded[1], 0.25, epsilon = 1e-5);
}

#[test]
fn untrained_and_empty_routes_change_nothing() {
    for count in [0, 3] {
        let untrained = Weights::new(architecture(count, count), 0).unwrap();
        let read = Weights::from_bytes(&untrained.to_bytes().unwrap()).unwrap();
        assert_eq!(corrected(&read, [0.0; 4], 0.5, false), [0.0, 0.0, 0.5, 0.5]);
    }
}

#[test]
fn any_finite_values_give_a_finite_flock() {
    let (mut weights, mut random) = (
        Weights::new(architecture(20, 0), 0).unwrap(),
        lf_models::random(0),
    );
    for _ in 0..200 {
        let size = 10_f32.powi(random.random_range(-6..6));
        weights
            .values_mut()
            .fill_with(|| size * random.random_range(-0.2..1.0));
        assert!(
            corrected(&weights, [0.0; 4], 0.5, false)
                .iter()
                .all(|value| value.is_finite())
        );
    }
}

#[test]
fn routes_must_be_reported_small_and_see_positions_first() {
    let changes: [fn(&mut Architecture); 4] = [
        |own| own.stage = Stage::Weighted,
        |own| own.components = vec![0, 1, 2, 3],
        |own| own.body = Body::Compact { width: 4, depth: 1 },
        |own| *own = architecture(usize::MAX, 0),
    ];
    for change in changes {
        let mut changed = architecture(1, 1);
        change(&mut changed);
        assert!(Weights::new(changed, 0).is_err());
    }
}
