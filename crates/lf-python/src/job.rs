//! Long work: it runs without the GIL, tells its notices, and gives way to Ctrl-C at once.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{panic, thread};

use lf_eval::Notice;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::error::{Result, catching};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// What the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// A line for the user, and whether it is a warning.
type Line = (String, bool);

/// The work's link to the Python call that waits for it.
pub struct Job {
    lines: Sender<Line>,
    is_abandoned: Arc<AtomicBool>,
}

impl Job {
    pub fn warn(&self, warning: impl Display) {
        _ = self.lines.send((warning.to_string(), true));
    }

    pub fn tell(&self, notices: &[Notice]) {
        for notice in notices {
            _ = self.lines.send((notice.to_string(), notice.is_warning()));
        }
    }

    /// Fails if no one waits for the result any more.
    pub fn check(&self) -> Result<()> {
        match self.is_abandoned.load(Ordering::Relaxed) {
            true => Err(PyKeyboardInterrupt::new_err(()).into()),
            false => Ok(()),
        }
    }
}

/// Does `work` on a thread of its own while this one looks out for signals. If one raises, the
/// work is left behind, and ends at its next [check](Job::check).
///
/// Work that `calls_python` stays on this thread, where that code meets the signals itself.
pub fn run<T: Send + 'static>(
    py: Python,
    calls_python: bool,
    work: impl FnOnce(&Job) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (lines, heard) = mpsc::channel();
    let is_abandoned = Arc::new(AtomicBool::new(false));
    let job = Job {
        lines,
        is_abandoned: is_abandoned.clone(),
    };
    let work = move || catching(|| work(&job)).flatten();
    if calls_python {
        let result = py.detach(work);
        return py.detach(|| listen(heard)).and(result);
    }
    let worker = thread::Builder::new().stack_size(STACK_BYTES);
    let worker = worker.spawn(work).map_err(PyErr::from)?;
    py.detach(|| {
        listen(heard).inspect_err(|_| is_abandoned.store(true, Ordering::Relaxed))?;
        worker
            .join()
            .unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}

/// Passes lines on until the job is over.
fn listen(heard: Receiver<Line>) -> Result<()> {
    loop {
        match heard.recv_timeout(SIGNAL_INTERVAL) {
            Ok((text, is_warning)) => Python::attach(|py| tell(py, &text, is_warning))?,
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

/// Gives a warning to `warnings`, or a note to `logging`.
pub fn tell(py: Python, text: &str, is_warning: bool) -> PyResult<()> {
    let notices = py.import("learning_flock._notices")?;
    notices.call_method1("tell", (text, is_warning)).map(drop)
}
