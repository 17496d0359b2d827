//! The libraries' errors as Python exceptions, in the command's words.

use std::any::Any;
use std::fmt::Display;
use std::io;
use std::panic::{self, AssertUnwindSafe};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Raised>;

/// An exception that `?` can make of any library's error.
pub struct Raised(pub PyErr);

pub fn invalid(cause: impl Display) -> Raised {
    Raised(PyValueError::new_err(cause.to_string()))
}

/// The subclass of `OSError` that goes with `error`.
fn refused(error: &io::Error, cause: impl Display) -> Raised {
    Raised(io::Error::new(error.kind(), cause.to_string()).into())
}

/// Leaves a trait method that cannot fail, such as a sensor's, for the nearest [`catching`].
///
/// Unwinding stops the filter before it can use a made-up value. Unlike a panic, it prints nothing.
pub fn throw(Raised(exception): Raised) -> ! {
    panic::resume_unwind(Box::new(exception))
}

/// Runs `work`. The outer error is an exception that was [thrown](throw) in the middle of it.
pub fn catching<T>(work: impl FnOnce() -> T) -> Result<T> {
    let thrown = |payload: Box<dyn Any + Send>| match payload.downcast() {
        Ok(exception) => Raised(*exception),
        Err(other) => panic::resume_unwind(other),
    };
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(thrown)
}

impl From<Raised> for PyErr {
    fn from(raised: Raised) -> Self {
        raised.0
    }
}

impl From<PyErr> for Raised {
    fn from(exception: PyErr) -> Self {
        Self(exception)
    }
}

impl From<lf_io::Error> for Raised {
    fn from(whole: lf_io::Error) -> Self {
        match &whole {
            lf_io::Error::Io { error, .. } => refused(error, &whole),
            _ => invalid(whole),
        }
    }
}

impl From<lf_infer::Error> for Raised {
    fn from(whole: lf_infer::Error) -> Self {
        match &whole {
            lf_infer::Error::File { problem, .. }
                if let lf_infer::Error::Io(error) = &**problem =>
            {
                refused(error, &whole)
            }
            _ => invalid(whole),
        }
    }
}

impl From<lf_eval::Error> for Raised {
    fn from(error: lf_eval::Error) -> Self {
        match error {
            lf_eval::Error::File(error) => error.into(),
            lf_eval::Error::Weights(error) => error.into(),
            other => invalid(other),
        }
    }
}

impl From<lf_models::Error> for Raised {
    fn from(error: lf_models::Error) -> Self {
        invalid(error)
    }
}

impl From<lf_filters::Error> for Raised {
    fn from(error: lf_filters::Error) -> Self {
        invalid(error)
    }
}
