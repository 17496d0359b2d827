use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

/// The lanes of the widest vector of `f64`.
pub const WIDE: usize = 8;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; WIDE]);

/// Room for `f64` values, aligned so that no vector straddles two cache lines.
#[derive(Debug, Clone, Default)]
pub struct Aligned(Vec<Line>);

impl Aligned {
    /// Makes it at least `length` long. New values are 0.
    #[inline(always)]
    pub fn grow(&mut self, length: usize) {
        if self.0.len() * WIDE < length {
            self.0.resize(length.div_ceil(WIDE), Line::zeroed());
        }
    }
}

impl Deref for Aligned {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Call this in a loop whose body already works on one whole vector. It costs nothing, and stops
/// the compiler from vectorising across the loop as well, which it does with slow gathers.
#[inline(always)]
pub fn one_vector_a_turn() {
    std::hint::black_box(());
}
