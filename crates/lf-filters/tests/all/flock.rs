use lf_filters::{Error, Flock};

use crate::support::assert_near;

fn loaded() -> (Flock, Vec<f64>) {
    let (mut flock, states) = (
        Flock::new(2, 2, 3).unwrap(),
        (0..12).map(f64::from).collect::<Vec<_>>(),
    );
    flock.load(&states, &[2.0, 0.0, 6.0]).unwrap();
    (flock, states)
}

#[test]
fn plain_slices_load_and_store() {
    let (flock, states) = loaded();
    assert_eq!(flock.component(1, 0), [2.0, 6.0, 10.0]);
    let (mut stored, mut weights) = ([0.0; 12], [0.0; 3]);
    flock.store(&mut stored, &mut weights).unwrap();
    assert_eq!(stored[..], states);
    approx::assert_abs_diff_eq!(weights[..], [0.25, 0.0, 0.75][..], epsilon = 1e-6);
}

#[test]
fn moments_and_effective_size_follow_the_weights() {
    let (flock, mut mean, mut covariance) = (loaded().0, [0.0; 2], [0.0; 4]);
    flock.mean(1, &mut mean);
    flock.covariance(1, &mean, &mut covariance);
    approx::assert_abs_diff_eq!(mean[..], [8.0, 9.0][..], epsilon = 1e-5);
    approx::assert_abs_diff_eq!(covariance[..], [12.0; 4][..], epsilon = 1e-4);
    assert_near(flock.effective_size(0), 1.6, 1e-5);
    assert_eq!(Flock::new(1, 1, 37).unwrap().effective_size(0), 37.0);
}

#[test]
fn split_weights_start_shared_and_then_part() {
    let mut flock = loaded().0;
    flock.split_weights();
    assert_eq!(flock.weights(0), flock.weights(1));
    assert_eq!(flock.effective_size(0), flock.effective_size(1));
    flock
        .log_weights_mut(1)
        .copy_from_slice(&[-1e30, 500.0, 0.0]);
    assert!(flock.normalise());
    assert_eq!(
        (flock.weights(1), flock.effective_size(1)),
        (&[0.0, 1.0, 0.0][..], 1.0)
    );
    assert_near(flock.effective_size(0), 1.6, 1e-5);
}

#[test]
fn weights_that_cannot_be_normalised_become_equal() {
    for fault in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
        let mut flock = loaded().0;
        flock.log_weights_mut(0).fill(fault);
        assert!(!flock.normalise());
        assert_eq!(flock.weights(0), [1.0 / 3.0; 3]);
    }
}

#[test]
fn bad_slices_are_refused_and_change_nothing() {
    let (mut flock, states) = loaded();
    assert!(matches!(
        flock.load(&states[1..], &[1.0; 3]),
        Err(Error::Size { .. })
    ));
    assert!(matches!(
        flock.store(&mut [0.0; 12], &mut [0.0; 2]),
        Err(Error::Size { .. })
    ));
    for weights in [
        [0.0; 3],
        [2.0, -1.0, 1.0],
        [1.0, f64::NAN, 1.0],
        [f64::INFINITY; 3],
    ] {
        assert!(flock.load(&[1.0; 12], &weights).is_err());
    }
    for state in [f64::NAN, 1e100] {
        assert!(flock.load(&[state; 12], &[1.0; 3]).is_err());
    }
    assert_eq!(flock.component(1, 0), [2.0, 6.0, 10.0]);
    assert!(Flock::new(1, 4, 0).is_err() && Flock::new(1_000, 64, 1_000_000).is_err());
}
