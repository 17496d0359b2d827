//! The branch-free functions against the standard library's.

use std::f64::consts::{PI, TAU};

use lf_simd::math::{atan2, ln, wrap};

#[test]
fn logarithms_are_right_to_rounding() {
    for step in -3_000..3_000 {
        let value = 10f64.powf(f64::from(step) / 10.37);
        let error = (ln(value) - value.ln()).abs();
        assert!(error <= 4e-16 * value.ln().abs().max(1.0), "ln {value}");
    }
}

#[test]
fn angles_are_right_all_the_way_round() {
    for step in -2_000..=2_000 {
        let angle = PI * f64::from(step) / 2_000.0;
        for radius in [1e-9, 1.0, 5e6] {
            let (y, x) = (radius * angle.sin(), radius * angle.cos());
            assert!((atan2(y, x) - y.atan2(x)).abs() < 2e-15, "{angle}");
        }
        for turns in [-3.0, 0.0, 7.0] {
            assert!((wrap(0.99 * angle + turns * TAU, TAU) - 0.99 * angle).abs() < 1e-13);
        }
    }
    assert_eq!(atan2(0.0, 0.0), 0.0);
}
