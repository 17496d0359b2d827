//! The times, sensors and frames of a live call. The usual types take no Python code.

use lf_io::Time;
use lf_models::{Reading, Scenario};
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyList, PyString};

use crate::error::{Result, invalid};
use crate::scenario::sensor_names;

/// Thousands of years: a larger time is surely an epoch time in a smaller unit.
const MOST_SECONDS: f64 = 1e11;

pub struct Arguments {
    scenario: Scenario,
    /// `_arguments.Channels`: the channel of each sensor's name or number.
    channels: Py<PyAny>,
    helpers: Py<PyModule>,
    /// Whether the run's times are dates, once it has had one.
    has_dates: Option<bool>,
}

impl Arguments {
    pub fn new(py: Python, scenario: Scenario) -> Result<Self> {
        let helpers = py.import("learning_flock._arguments")?;
        let channels = helpers.call_method1("Channels", (sensor_names(&scenario),))?;
        Ok(Self {
            scenario,
            channels: channels.unbind(),
            helpers: helpers.unbind(),
            has_dates: None,
        })
    }

    pub fn follows_time(&self) -> bool {
        self.scenario.follows_time()
    }

    pub fn has_dates(&self) -> bool {
        self.has_dates == Some(true)
    }

    pub fn forget_times(&mut self) {
        self.has_dates = None;
    }

    pub fn time(&mut self, given: &Bound<PyAny>) -> Result<Time> {
        let (time, is_date) =
            if given.is_instance_of::<PyFloat>() || given.is_instance_of::<PyInt>() {
                (Time::from_seconds(given.extract()?), false)
            } else {
                let helpers = self.helpers.bind(given.py());
                let moment = helpers.call_method1(intern!(given.py(), "moment"), (given,))?;
                let (nanos, is_date): (Option<i128>, _) = moment.extract()?;
                (nanos.map(Time::from_nanos), is_date)
            };
        let time = time.ok_or_else(|| invalid(format!("`{given}` is not a time")))?;
        if time.seconds().abs() >= MOST_SECONDS {
            return Err(invalid(format!(
                "the time `{given}` is too large for seconds"
            )));
        }
        if *self.has_dates.get_or_insert(is_date) != is_date {
            let what = if is_date { "a date" } else { "a number" };
            return Err(invalid(format!(
                "`{given}` is {what}, unlike the first time"
            )));
        }
        Ok(time)
    }

    pub fn channel(&self, sensor: &Bound<PyAny>) -> Result<usize> {
        Ok(self
            .channels
            .bind(sensor.py())
            .get_item(sensor)?
            .extract()?)
    }

    /// What `raw` means from `sensor`, unless it stands for no reading.
    pub fn reading(&self, sensor: &Bound<PyAny>, raw: Option<f64>) -> Result<Option<Reading>> {
        let channel = self.channel(sensor)?;
        Ok(raw.and_then(|raw| self.decode(channel, raw)))
    }

    fn decode(&self, channel: usize, raw: f64) -> Option<Reading> {
        let value = self.scenario.decode(channel, raw)?;
        (!value.is_nan()).then(|| Reading::new(channel, value))
    }

    /// Appends the readings of `frame`, in the order of their channels.
    pub fn frame(&self, frame: &Bound<PyAny>, readings: &mut Vec<Reading>) -> Result<()> {
        if let Ok(by_sensor) = frame.cast::<PyDict>() {
            for (sensor, raw) in by_sensor {
                readings.extend(self.reading(&sensor, raw.extract()?)?);
            }
            readings.sort_unstable_by_key(|reading| reading.channel);
            return Ok(());
        }
        if let Some(taken) =
            (self.array::<f64>(frame, readings)).or_else(|| self.array::<f32>(frame, readings))
        {
            return taken;
        }
        if let Some(raw) =
            (frame.cast::<PyList>().ok()).and_then(|list| list.extract::<Vec<f64>>().ok())
        {
            return self.each(raw.into_iter(), readings);
        }
        let plain = self
            .helpers
            .bind(frame.py())
            .call_method1("frame", (frame,))?;
        self.frame(&plain, readings)
    }

    /// Takes `frame`, if it is a plain, contiguous array of `T`.
    fn array<T: Element + Copy + Into<f64>>(
        &self,
        frame: &Bound<PyAny>,
        readings: &mut Vec<Reading>,
    ) -> Option<Result<()>> {
        // A subclass may have a mask.
        let array = frame
            .cast_exact::<PyArray1<T>>()
            .ok()?
            .try_readonly()
            .ok()?;
        let raw = array.as_slice().ok()?.iter().map(|&raw| raw.into());
        Some(self.each(raw, readings))
    }

    fn each(
        &self,
        raw: impl ExactSizeIterator<Item = f64>,
        readings: &mut Vec<Reading>,
    ) -> Result<()> {
        let (found, sensors) = (raw.len(), self.scenario.model().frame_size());
        if found != sensors {
            let cause =
                format!("the frame has {found} readings, but the scenario has {sensors} sensors");
            return Err(invalid(cause));
        }
        readings.extend(
            raw.enumerate()
                .filter_map(|(channel, raw)| self.decode(channel, raw)),
        );
        Ok(())
    }
}

/// A tag as a log would spell it, so that the number 7 and the text `7` are one tag.
pub fn tag_text<'py>(tag: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyString>> {
    match tag.cast::<PyFloat>() {
        Ok(number) if number.value().fract() == 0.0 => tag.call_method0("__int__")?.str(),
        _ => tag.str(),
    }
}
