//! Distances between a set of estimated targets and the set of true ones: [`ospa`], [`gospa`] and
//! [`mse`], and the optimal assignment ([`assign`]) that they rest on.
//!
//! Throughout, `c` is the *cutoff*, the most that one target can cost; `p` is the *order*; and
//! `d_c(x, y) = min(c, |x − y|)` is the Euclidean distance, cut off. Either of `c` and `p` may be
//! infinite. Powers are taken of rescaled distances, so no order overflows; a distance beyond
//! [`f64::MAX`] counts as `f64::MAX`.
//!
//! ```
//! use lf_metrics::{Points, assign, ospa};
//!
//! let truth = Points::new(&[0.0, 0.0, 10.0, 0.0], 2)?;
//! let estimates = Points::new(&[10.0, 3.0, 0.0, 1.0], 2)?;
//!
//! let (cutoff, order) = (10.0, 1.0);
//! assert_eq!(assign(estimates, truth, cutoff, order)?, [Some(1), Some(0)]);
//! assert!((ospa(estimates, truth, cutoff, order)? - 2.0).abs() < 1e-12);
//! # Ok::<(), lf_metrics::Error>(())
//! ```

mod assignment;
mod error;
mod hungarian;
mod metrics;
mod points;

pub use assignment::assign;
pub use error::Error;
pub use metrics::{gospa, mse, ospa};
pub use points::Points;
