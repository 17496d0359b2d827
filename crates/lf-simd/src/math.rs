//! Functions of `f64` without branches or library calls, so that loops over them vectorise.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, PI, SQRT_2};

/// `Σ powerᵏ / (2k + 1)` over `2 · pairs` terms, in two chains that run side by side.
#[inline(always)]
fn odd_reciprocals<const PAIRS: usize>(power: f64) -> f64 {
    let (square, mut even, mut odd) = (power * power, 0.0, 0.0);
    for pair in (0..PAIRS).rev() {
        even = even * square + 1.0 / (4 * pair + 1) as f64;
        odd = odd * square + 1.0 / (4 * pair + 3) as f64;
    }
    even + power * odd
}

/// The natural logarithm of a positive, normal number.
#[inline(always)]
pub fn ln(value: f64) -> f64 {
    // Split into 2^power · mantissa, with the mantissa between √½ and √2.
    const LOW: u64 = FRAC_1_SQRT_2.to_bits();
    const INTEGERS: f64 = (1u64 << 52) as f64;
    let bits = value.to_bits().wrapping_add(1f64.to_bits() - LOW);
    let power = f64::from_bits((bits >> 52) | INTEGERS.to_bits()) - (INTEGERS + 1023.0);
    let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + LOW);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    power * LN_2 + 2.0 * ratio * odd_reciprocals::<5>(ratio * ratio)
}

/// The angle of the point `(x, y)`, anticlockwise from +x, within ±π. It is 0 at the origin.
#[inline(always)]
pub fn atan2(y: f64, x: f64) -> f64 {
    let steep = y.abs() > x.abs();
    let (small, large) = if steep {
        (x.abs(), y.abs())
    } else {
        (y.abs(), x.abs())
    };
    // Turning by 45° where that helps leaves an angle within ±22.5°, where the series is short.
    let turned = small > (SQRT_2 - 1.0) * large;
    let (rise, run, base) = if turned {
        (small - large, small + large, FRAC_PI_4)
    } else {
        (small, large + f64::MIN_POSITIVE, 0.0)
    };
    let slope = rise / run;
    let angle = base + slope * odd_reciprocals::<9>(-slope * slope);
    let angle = if steep { FRAC_PI_2 - angle } else { angle };
    (if x < 0.0 { PI - angle } else { angle }).copysign(y)
}

/// `value` less the nearest multiple of `period`, for values up to 10¹⁵ periods.
#[inline(always)]
pub fn wrap(value: f64, period: f64) -> f64 {
    // Adding this leaves no bits for a fraction.
    const ROUND: f64 = 1.5 * (1u64 << 52) as f64;
    value - ((value * (1.0 / period) + ROUND) - ROUND) * period
}

/// The larger of `value` and `floor`. Unlike [`f64::max`] it is one instruction, and keeps NaN.
#[inline(always)]
pub fn at_least(value: f64, floor: f64) -> f64 {
    if floor > value { floor } else { value }
}
