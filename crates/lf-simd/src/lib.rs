//! The inner-loop maths of `learning-flock`, with the instruction set chosen at run time.
//!
//! The other crates share their kernels through this one. Only [`Level`] and [`math`] are meant for
//! use from outside; the hidden items may change in any release.
//!
//! ```
//! use lf_simd::Level;
//!
//! println!("running on {}", Level::current());
//! // Everything inside the closure, on this thread, avoids AVX.
//! assert_eq!(Level::Portable.force(Level::current), Some(Level::Portable));
//! ```

#[doc(hidden)]
pub mod dense;
mod level;
pub mod math;
#[doc(hidden)]
pub mod ops;
mod rows;
mod vector;
mod wide;

pub use level::Level;
#[doc(hidden)]
pub use {
    level::{Backend, Portable, backend, widest},
    pulp::{self, Simd},
    rows::{LANES, Rows, padded},
    vector::{V, vectors, vectors_mut},
    wide::{Aligned, WIDE, one_vector_a_turn},
};
