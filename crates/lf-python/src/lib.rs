//! `learning_flock._native`: the compiled half of the Python package.
//!
//! It holds no tracking logic. The Python half turns what users pass into plain arrays and words;
//! this half hands those to the other crates, and their answers back as arrays.

mod calibrate;
mod error;
mod estimate;
mod flock;
mod input;
mod job;
mod options;
mod scenario;
mod score;
mod sensor;
mod simulate;
mod table;
mod track;
mod tracker;

use pyo3::prelude::*;

/// The compiled half of `learning_flock`. Its names are not a public interface.
#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        calibrate::calibrate, estimate::Estimate, flock::Flock, scenario::Scenario, score::score,
        simulate::simulate, track::track, tracker::Tracker,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `lflock` command line `args`, and gives its exit status.
    #[pyfunction]
    fn command(py: Python, args: Vec<OsString>) -> u8 {
        py.detach(|| lf_cli::run(args))
    }
}
