use lf_simd::{V, kernel, padded, vectors_mut};

use crate::{assert_near, on_every_level};

kernel! {
    fn exp(s: S, values: &mut [f32]) {
        for value in vectors_mut::<S>(values) {
            *value = V(s, *value).exp().1;
        }
    }
}

kernel! {
    fn ln(s: S, values: &mut [f32]) {
        for value in vectors_mut::<S>(values) {
            *value = V(s, *value).ln().1;
        }
    }
}

fn pairs(function: fn(&mut [f32]), inputs: impl IntoIterator<Item = f32>) -> Vec<(f64, f64)> {
    let inputs: Vec<f32> = inputs.into_iter().collect();
    let mut outputs = inputs.clone();
    outputs.resize(padded(inputs.len()), 1.0);
    function(&mut outputs);
    inputs
        .iter()
        .zip(outputs)
        .map(|(&x, y)| (x.into(), y.into()))
        .collect()
}

#[test]
fn exp_is_right_to_a_few_parts_in_ten_million() {
    on_every_level(|_| {
        for (x, y) in pairs(exp, (-59_999..=88_000).map(|step| step as f32 / 1000.0)) {
            assert_near(y / x.exp(), 1.0, 4e-7);
        }
    });
}

#[test]
fn exp_is_exact_at_zero_and_far_below() {
    on_every_level(|_| {
        assert_eq!(pairs(exp, [0.0])[0].1, 1.0);
        for (x, y) in pairs(
            exp,
            [-60.001, -88.0, -200.0, -1e30, f32::MIN, f32::NEG_INFINITY],
        ) {
            assert_eq!(y, 0.0, "at {x}");
        }
    });
}

#[test]
fn ln_is_right_over_all_normal_numbers_and_next_to_one() {
    let all = (f32::MIN_POSITIVE.to_bits()..f32::MAX.to_bits()).step_by(9_973);
    let next_to_one = 1f32.to_bits() - 1_000..1f32.to_bits() + 1_000;
    on_every_level(|_| {
        for (x, y) in pairs(
            ln,
            all.clone().chain(next_to_one.clone()).map(f32::from_bits),
        ) {
            assert_near(y, x.ln(), 4e-7 * x.ln().abs());
        }
    });
}
