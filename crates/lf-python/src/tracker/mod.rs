//! A session that takes one frame for each call.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use lf_eval::{Frame, Row, Session};
use lf_models::Reading;
use numpy::{IntoPyArray, PyArray1, PyArray3, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use self::arguments::{Arguments, tag_text};
use crate::error::{Result, catching, invalid};
use crate::estimate::{Estimate, Layout};
use crate::job;
use crate::options::{Options, Recipe};
use crate::scenario::Scenario;

mod arguments;

/// After a call this long, the next lets go of the GIL. Winning it back can take milliseconds.
const LONG_CALL: Duration = Duration::from_micros(200);

/// The calls of `learning_flock.Tracker`, which no Python code stands in front of.
#[pyclass(subclass, module = "learning_flock._native")]
pub struct Tracker {
    recipe: Recipe,
    /// Never locked: a class must be `Sync`, and PyO3 already lends it to one thread at a time.
    session: Mutex<Session>,
    arguments: Arguments,
    layout: Arc<Layout>,
    readings: Vec<Reading>,
    ready: Vec<Py<Estimate>>,
    /// The last step of the frames that have no tag.
    step: u64,
    was_long: bool,
}

type Particles<'py> = (Bound<'py, PyArray3<f64>>, Bound<'py, PyArray1<f64>>);

impl Tracker {
    fn session(&mut self) -> &mut Session {
        (self.session.get_mut()).unwrap_or_else(PoisonError::into_inner)
    }

    /// Does `work`, and keeps the rows that it gives as `ready`.
    fn answer(
        &mut self,
        py: Python,
        work: impl FnOnce(&mut Session, &mut dyn FnMut(&Row)) -> Result<()> + Send,
    ) -> Result<()> {
        let (layout, is_date) = (&self.layout, self.arguments.has_dates());
        let session = (self.session.get_mut()).unwrap_or_else(PoisonError::into_inner);
        let (mut rows, began) = (Vec::new(), Instant::now());
        let mut keep = |row: &Row| rows.push(Estimate::new(row, layout, is_date));
        let work = || (catching(|| work(session, &mut keep)), began.elapsed());
        let (outcome, spent) = if self.was_long {
            py.detach(work)
        } else {
            work()
        };
        self.was_long = spent > LONG_CALL;
        self.ready.clear();
        for row in rows {
            self.ready.push(Py::new(py, row)?);
        }
        let told = self.tell(py);
        if outcome.is_err() {
            // A filter that was stopped in the middle of a step cannot go on.
            _ = catching(|| self.reopen());
        }
        outcome.flatten().and(told)
    }

    fn reopen(&mut self) -> Result<()> {
        *self.session() = self.recipe.open()?;
        self.session().take_notices();
        Ok(())
    }

    fn tell(&mut self, py: Python) -> Result<()> {
        for notice in self.session().take_notices() {
            job::tell(py, &notice.text, notice.is_warning())?;
        }
        Ok(())
    }

    /// Takes in `self.readings`, and gives the newest estimate that is then ready.
    fn push(
        &mut self,
        py: Python,
        time: Option<&Bound<PyAny>>,
        step: Option<u64>,
        tag: Option<&Bound<PyAny>>,
    ) -> Result<Option<Py<Estimate>>> {
        let tag = tag.map(tag_text).transpose()?;
        let time = time.map(|time| self.arguments.time(time)).transpose()?;
        let readings = std::mem::take(&mut self.readings);
        let mut frame = match (time, step) {
            (Some(_), Some(_)) => return Err(invalid("give `time` or `step`, not both")),
            (Some(time), None) => Frame::at(time, &readings),
            (None, _) if self.arguments.follows_time() => {
                return Err(invalid(
                    "this scenario has no `dt`, so a frame needs a `time`",
                ));
            }
            (None, None) if tag.is_some() => {
                return Err(invalid("a frame with a `tag` needs a `step` or a `time`"));
            }
            (None, step) => {
                self.step = step.unwrap_or(self.step.saturating_add(1));
                Frame::step(self.step, &readings)
            }
        };
        if let Some(tag) = &tag {
            frame = frame.with_tag(tag.to_str()?);
        }
        self.answer(py, |session, emit| Ok(session.push(&frame, emit)?))?;
        self.readings = readings;
        Ok(self.ready.last().map(|newest| newest.clone_ref(py)))
    }
}

#[pymethods]
impl Tracker {
    #[new]
    fn new(scenario: &Scenario, options: Bound<PyDict>) -> Result<Self> {
        let (py, options) = (options.py(), Options(options));
        let mut recipe = Recipe::new(scenario, &options)?;
        options.finish()?;
        let (session, world) = (
            py.detach(|| catching(|| recipe.open()))??,
            scenario.file.build(),
        );
        let mut tracker = Self {
            recipe,
            session: Mutex::new(session),
            layout: Arc::new(Layout {
                names: world.model().motion().names(),
                positions: world.model().positions().to_vec(),
            }),
            arguments: Arguments::new(py, world)?,
            readings: Vec::new(),
            ready: Vec::new(),
            step: 0,
            was_long: true,
        };
        tracker.tell(py)?;
        Ok(tracker)
    }

    /// Takes in one reading, and gives the newest estimate that is then ready, or `None`.
    ///
    /// `time` is seconds or a date. `sensor` is a name, or else a place in the scenario's list, and
    /// so is the `reference` of a time difference. `value` is as a log would have it.
    #[pyo3(signature = (time, sensor, value, tag = None, *, reference = None))]
    fn update(
        &mut self,
        time: &Bound<PyAny>,
        sensor: &Bound<PyAny>,
        value: Option<f64>,
        tag: Option<&Bound<PyAny>>,
        reference: Option<&Bound<PyAny>>,
    ) -> Result<Option<Py<Estimate>>> {
        self.readings.clear();
        let reading = self.arguments.reading(sensor, value)?;
        self.readings.extend(match reference {
            Some(reference) => {
                let reference = self.arguments.channel(reference)?;
                reading.map(|reading| reading.against(reference))
            }
            None => reading,
        });
        self.push(time.py(), Some(time), None, tag)
    }

    /// Takes in a frame, and gives the newest estimate that is then ready, or `None`.
    ///
    /// `readings` has a value for each sensor, with NaN for a missed one, or is a dict by sensor.
    /// With neither `time` nor `step`, a scenario with `dt` moves on by one step.
    #[pyo3(signature = (readings, time = None, tag = None, *, step = None))]
    fn step(
        &mut self,
        readings: &Bound<PyAny>,
        time: Option<&Bound<PyAny>>,
        tag: Option<&Bound<PyAny>>,
        step: Option<u64>,
    ) -> Result<Option<Py<Estimate>>> {
        self.readings.clear();
        self.arguments.frame(readings, &mut self.readings)?;
        self.push(readings.py(), time, step, tag)
    }

    /// Every estimate that the last call made ready. With `lag` or `every` there may be several.
    #[getter]
    fn ready(&self, py: Python) -> Vec<Py<Estimate>> {
        self.ready.iter().map(|own| own.clone_ref(py)).collect()
    }

    /// Ends the run, and gives the estimates that were still waiting. The next call begins anew.
    fn finish(&mut self, py: Python) -> Result<Vec<Py<Estimate>>> {
        (self.step, self.was_long) = (0, true);
        self.answer(py, |session, emit| Ok(session.finish(emit)?))?;
        self.arguments.forget_times();
        Ok(self.ready(py))
    }

    /// A copy of the particles, `[particles, targets, state]`, and their weights, which sum to 1.
    ///
    /// Gives `None` for a tag that is not live, and for a filter without particles.
    #[pyo3(signature = (tag = None))]
    fn particles<'py>(
        &mut self,
        py: Python<'py>,
        tag: Option<&Bound<PyAny>>,
    ) -> Result<Option<Particles<'py>>> {
        let tag = tag.map(tag_text).transpose()?;
        let tag = tag.as_ref().map(|tag| tag.to_str()).transpose()?;
        let Some(flock) = self.session().flock(tag) else {
            return Ok(None);
        };
        let shape = [flock.particles(), flock.targets(), flock.state_size()];
        let (mut states, mut weights) = (vec![0.0; shape.iter().product()], vec![0.0; shape[0]]);
        flock.store(&mut states, &mut weights)?;
        let states = states.into_pyarray(py).reshape(shape)?;
        Ok(Some((states, weights.into_pyarray(py))))
    }
}
