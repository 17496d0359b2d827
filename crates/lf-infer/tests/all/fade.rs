//! Fading a correction out, against shares worked out by hand.

use lf_filters::{Context, Correction, Flock, Forecast};
use lf_infer::{Fade, FlockNet, Weights};

use crate::support::*;

fn fade(particles: Option<[f64; 2]>, signal: Option<[f64; 2]>) -> Fade {
    let mut fade = Fade::default();
    (fade.particles, fade.signal) = (particles, signal);
    fade
}

fn unfaded() -> Weights {
    random_weights(seeing_everything(paper([5, 1, 2, 1, 1])), 1)
}

/// Two targets whose mean `signal` is as given. The positions' typical variance is a quarter.
fn forecast(signal: f64) -> Forecast {
    let matrix = |diagonal: f64| (0..16).map(move |at| if at % 5 == 0 { diagonal } else { 0.0 });
    let covariances = matrix(1.0).chain(matrix(1.0)).collect();
    let curvatures = matrix(2.0 * signal).chain(matrix(6.0 * signal)).collect();
    let forecast = Forecast::new(4, vec![0.0; 8], covariances).unwrap();
    forecast.with_likelihood(vec![0.0; 8], curvatures).unwrap()
}

/// How far the second target's particles move along x, and then how their log-weights change.
fn change(weights: &Weights, particles: usize, forecast: Option<&Forecast>) -> [Vec<f32>; 2] {
    let wave = |index: usize| ((index * index) as f64).sin();
    let states = Vec::from_iter((0..8 * particles).map(wave));
    let shares = Vec::from_iter((0..particles).map(|index| 1.5 + wave(index)));
    let mut before = Flock::new(2, 4, particles).unwrap();
    before.load(&states, &shares).unwrap();
    let mut after = before.clone();
    FlockNet::new(weights).correct(&mut after, &Context::new(1, forecast));
    let less = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a - b).collect();
    [
        less(after.component(1, 0), before.component(1, 0)),
        less(after.log_weights(0), before.log_weights(0)),
    ]
}

#[test]
fn moves_shrink_by_both_shares_and_end_in_no_change_at_all() {
    let whole = unfaded();
    let faded = unfaded().with_fade(fade(Some([10.0, 40.0]), Some([1.0, 16.0])));
    let faded = faded.unwrap();
    assert!(FlockNet::new(&faded).wants_forecast() && !FlockNet::new(&whole).wants_forecast());
    for (particles, signal, share) in [
        (10, Some(16.0), 1.0),
        (5, Some(1e300), 1.0),
        (20, Some(16.0), 0.5),
        (10, Some(2.0), 0.25),
        (20, Some(8.0), 0.375),
        (20, None, 0.5),
        (40, Some(16.0), 0.0),
        (10, Some(1.0), 0.0),
        (10, Some(-1.0), 0.0),
        (10, Some(0.0), 0.0),
    ] {
        let forecast = signal.map(forecast);
        let [full, _] = change(&whole, particles, forecast.as_ref());
        let [moves, log_weights] = change(&faded, particles, forecast.as_ref());
        assert!(full.iter().any(|step| step.abs() > 1e-3));
        let expected = Vec::from_iter(full.iter().map(|step| share * step));
        approx::assert_abs_diff_eq!(moves[..], expected[..], epsilon = 1e-6);
        assert_eq!(log_weights.iter().all(|step| *step == 0.0), share == 0.0);
    }
}

#[test]
fn pairs_that_act_together_fade_only_where_both_do() {
    let mut corner = fade(Some([10.0, 40.0]), Some([1.0, 16.0]));
    corner.together = true;
    let bytes = unfaded().with_fade(corner).unwrap().to_bytes().unwrap();
    let faded = Weights::from_bytes(&bytes).unwrap();
    for (particles, signal, share) in [
        (10, 1.0, 1.0),
        (40, 16.0, 1.0),
        (20, 2.0, 0.625),
        (40, 1.0, 0.0),
    ] {
        let forecast = forecast(signal);
        let [full, _] = change(&unfaded(), particles, Some(&forecast));
        let [moves, _] = change(&faded, particles, Some(&forecast));
        let expected = Vec::from_iter(full.iter().map(|step| share * step));
        approx::assert_abs_diff_eq!(moves[..], expected[..], epsilon = 1e-6);
    }
}

#[test]
fn only_weights_with_a_fade_need_version_2() {
    for (fade, version) in [(Fade::default(), 1), (fade(None, Some([0.1, 0.3])), 2)] {
        let weights = unfaded().with_fade(fade).unwrap();
        let bytes = weights.to_bytes().unwrap();
        let text = String::from_utf8_lossy(&bytes);
        assert!(text.contains(&format!("\"version\":\"{version}\"")));
        assert_eq!(text.contains("fade"), version == 2);
        assert_eq!(Weights::from_bytes(&bytes).unwrap(), weights);
    }
}

#[test]
fn a_fade_must_rise_from_above_zero() {
    for pair in [
        [2.0, 2.0],
        [3.0, 2.0],
        [0.0, 2.0],
        [1.0, f64::INFINITY],
        [f64::NAN, 2.0],
    ] {
        for fade in [fade(Some(pair), None), fade(None, Some(pair))] {
            let message = unfaded().with_fade(fade).unwrap_err().to_string();
            assert!(message.contains("0 < low < high"), "{message}");
        }
    }
}
