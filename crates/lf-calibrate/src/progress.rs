//! Telling the caller how far the work is, and hearing whether to go on.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use crate::error::{Error, Result};

/// How far a calibration has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, such as `fitting the sensors`.
    pub stage: &'static str,
    /// A rough share of the work that is done. It rises from 0 to 1, and never falls.
    pub done: f64,
}

type Callback<'a> = &'a mut dyn FnMut(Progress) -> ControlFlow<()>;

pub(crate) struct Watch<'a> {
    callback: RefCell<Callback<'a>>,
    now: Cell<Progress>,
    /// Where the current stage ends.
    end: Cell<f64>,
}

impl<'a> Watch<'a> {
    pub fn new(callback: Callback<'a>) -> Self {
        Self {
            callback: RefCell::new(callback),
            now: Cell::new(Progress {
                stage: "",
                done: 0.0,
            }),
            end: Cell::new(0.0),
        }
    }

    /// Begins a stage, at whose end the share `end` of the work is done.
    pub fn stage(&self, stage: &'static str, end: f64) -> Result<()> {
        let done = self.end.replace(end);
        self.tell(Progress { stage, done })
    }

    /// Counts one pass over the runs. A stage does not know how many it will take.
    pub fn tick(&self) -> Result<()> {
        let mut now = self.now.get();
        now.done += 0.15 * (self.end.get() - now.done);
        self.tell(now)
    }

    fn tell(&self, now: Progress) -> Result<()> {
        self.now.set(now);
        match self.callback.borrow_mut()(now) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}
