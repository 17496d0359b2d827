use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

/// A vector of `f32` with the usual operators.
#[derive(Debug, Clone, Copy)]
pub struct V<S: Simd>(pub S, pub S::f32s);

/// A padded slice as vectors.
#[inline(always)]
pub fn vectors<S: Simd>(values: &[f32]) -> &[S::f32s] {
    debug_assert!(values.len().is_multiple_of(S::F32_LANES));
    S::as_simd_f32s(values).0
}

/// A padded slice as vectors.
#[inline(always)]
pub fn vectors_mut<S: Simd>(values: &mut [f32]) -> &mut [S::f32s] {
    debug_assert!(values.len().is_multiple_of(S::F32_LANES));
    S::as_mut_simd_f32s(values).0
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for V<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                V(self.0, self.0.$instruction(self.1, other.1))
            }
        }
        impl<S: Simd> $trait<f32> for V<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(V::splat(self.0, other))
            }
        }
    };
}
operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
operator!(Div, div, div_f32s);

impl<S: Simd> V<S> {
    /// There, `pulp` fuses by a library call and minds NaN in a maximum, and both are slow.
    const IS_PORTABLE: bool = S::F32_LANES == 4;

    #[inline(always)]
    fn lane_by_lane(mut self, other: Self, merge: impl Fn(f32, f32) -> f32) -> Self {
        let lanes: &mut [f32] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1));
        for (own, other) in lanes.iter_mut().zip(bytemuck::cast_slice(&[other.1])) {
            *own = merge(*own, *other);
        }
        self
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        V(simd, simd.splat_f32s(value))
    }

    /// `self · scale + offset`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, scale: Self, offset: Self) -> Self {
        if Self::IS_PORTABLE {
            return self * scale + offset;
        }
        V(self.0, self.0.mul_add_e_f32s(self.1, scale.1, offset.1))
    }

    /// The larger of each pair of lanes.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        if Self::IS_PORTABLE {
            return self.lane_by_lane(other, |a, b| if a > b { a } else { b });
        }
        V(self.0, self.0.max_f32s(self.1, other.1))
    }

    /// The smaller of each pair of lanes.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        V(self.0, self.0.min_f32s(self.1, other.1))
    }

    /// The square root of each lane.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        V(self.0, self.0.sqrt_f32s(self.1))
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.0.reduce_sum_f32s(self.1)
    }

    /// The largest lane.
    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.0.reduce_max_f32s(self.1)
    }

    /// The polynomial with `coefficients`, highest power first.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: [f32; N]) -> Self {
        let mut value = V::splat(self.0, coefficients[0]);
        for coefficient in &coefficients[1..] {
            value = value.mul_add(self, V::splat(self.0, *coefficient));
        }
        value
    }

    /// `e^x` for `x ≤ 88`, to a few parts in 10⁷. Below −60 it is exactly 0, which keeps slow
    /// subnormal numbers out of later products.
    #[inline(always)]
    pub fn exp(self) -> Self {
        // Adding this rounds to an integer, and leaves it, plus the exponent bias, in the low bits.
        const ROUND: f32 = 12_582_912.0 + 127.0;
        // ln 2 in two parts, the first short enough that its products are exact.
        const LN_2: [f32; 2] = [
            355.0 / 512.0,
            (std::f64::consts::LN_2 - 355.0 / 512.0) as f32,
        ];
        let (s, lowest) = (self.0, V::splat(self.0, -60.0));
        let x = self.max(lowest);
        let rounded = x.mul_add(V::splat(s, std::f32::consts::LOG2_E), V::splat(s, ROUND));
        let power = rounded - ROUND;
        let rest = power.mul_add(
            V::splat(s, -LN_2[1]),
            power.mul_add(V::splat(s, -LN_2[0]), x),
        );
        let scale = s.wrapping_dyn_shl_u32s(s.transmute_u32s_f32s(rounded.1), s.splat_u32s(23));
        let series = rest.polynomial([
            1.0 / 720.0,
            1.0 / 120.0,
            1.0 / 24.0,
            1.0 / 6.0,
            0.5,
            1.0,
            1.0,
        ]);
        let value = series * V(s, s.transmute_f32s_u32s(scale));
        V(
            s,
            s.select_f32s(
                s.greater_than_f32s(x.1, lowest.1),
                value.1,
                s.splat_f32s(0.0),
            ),
        )
    }

    /// The natural logarithm of positive, normal numbers.
    #[inline(always)]
    pub fn ln(self) -> Self {
        // Split into 2^power · mantissa, with the mantissa between √½ and √2.
        const LOW: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
        const INTEGERS: f32 = 8_388_608.0;
        let s = self.0;
        let bits = s.add_u32s(
            s.transmute_u32s_f32s(self.1),
            s.splat_u32s(1f32.to_bits() - LOW),
        );
        let biased = s.or_u32s(
            s.wrapping_dyn_shr_u32s(bits, s.splat_u32s(23)),
            s.splat_u32s(INTEGERS.to_bits()),
        );
        let power = V(s, s.transmute_f32s_u32s(biased)) - (INTEGERS + 127.0);
        let mantissa = s.add_u32s(
            s.and_u32s(bits, s.splat_u32s((1 << 23) - 1)),
            s.splat_u32s(LOW),
        );
        let mantissa = V(s, s.transmute_f32s_u32s(mantissa));
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let series = (ratio * ratio).polynomial([2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]);
        power.mul_add(V::splat(s, std::f32::consts::LN_2), ratio * series)
    }

    /// Random bits as numbers in `[1, 2)`.
    #[inline(always)]
    pub fn uniform_from_bits(self) -> Self {
        let s = self.0;
        let fraction = s.wrapping_dyn_shr_u32s(s.transmute_u32s_f32s(self.1), s.splat_u32s(9));
        V(
            s,
            s.transmute_f32s_u32s(s.or_u32s(fraction, s.splat_u32s(1f32.to_bits()))),
        )
    }
}
