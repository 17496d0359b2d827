//! Keyword arguments, which stand for the command's flags.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::sync::Arc;

use lf_eval::{FlockChoice, Request, Session, SessionOptions, Starts, Tracker};
use lf_filters::Resampling;
use lf_io::{LogOptions, ScenarioFile, StateLayout};
use lf_models::limits;
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::error::{Raised, Result, invalid};
use crate::flock::Flock;
use crate::input::Input;

const MAX_THREADS: usize = 1_024;

/// How many targets there are.
#[derive(Clone, Copy)]
pub enum Count {
    Fixed(usize),
    /// They come and go.
    Auto,
}

/// The arguments of a call that have not been taken yet.
pub struct Options<'py>(pub Bound<'py, PyDict>);

impl<'py> Options<'py> {
    /// The argument `name`, unless it is absent or `None`.
    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<Option<T>> {
        let py = self.0.py();
        let value = self.0.call_method1("pop", (name, py.None()))?;
        value.extract().map_err(|error| {
            let error: PyErr = Into::into(error);
            match error.is_instance_of::<PyOverflowError>(py) {
                true => invalid(format!(
                    "`{name}` must be a whole number from 0 up, not {value}"
                )),
                false => PyTypeError::new_err(format!("`{name}`: {}", error.value(py))).into(),
            }
        })
    }

    /// The same, if it `holds`.
    pub fn number(&self, name: &str, holds: fn(f64) -> bool, wanted: &str) -> Result<Option<f64>> {
        match self.take(name)? {
            Some(wrong) if !holds(wrong) => {
                Err(invalid(format!("`{name}` must be {wanted}, not {wrong}")))
            }
            number => Ok(number),
        }
    }

    pub fn count(&self, name: &'static str, limit: usize) -> Result<Option<usize>> {
        let count = self.take(name)?;
        count.map_or(Ok(()), |count| limits::check(name, count, limit))?;
        Ok(count)
    }

    pub fn targets(&self) -> Result<Option<Count>> {
        if !self
            .0
            .get_item("targets")?
            .is_some_and(|own| own.is_instance_of::<PyString>())
        {
            return Ok(self.take("targets")?.map(Count::Fixed));
        }
        match self.take::<String>("targets")?.as_deref() {
            Some("auto") => Ok(Some(Count::Auto)),
            _ => Err(invalid("`targets` must be a whole number or \"auto\"")),
        }
    }

    pub fn threads(&self) -> Result<Option<usize>> {
        self.count("threads", MAX_THREADS)
    }

    /// The argument `name`, which is a word that `T` knows.
    fn word<T: std::str::FromStr<Err: std::fmt::Display>>(&self, name: &str) -> Result<Option<T>> {
        let parse = |word: String| word.parse().map_err(|error| named(name, error));
        self.take(name)?.map(parse).transpose()
    }

    /// Refuses any argument that is left.
    pub fn finish(self) -> Result<()> {
        self.0.keys().iter().next().map_or(Ok(()), |name| {
            Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")).into())
        })
    }

    /// How to read a log, and how to read its truth.
    pub fn reading(&self) -> Result<(LogOptions, LogOptions)> {
        let time_unit = self.word("time_unit")?.into_iter();
        let truth = time_unit.fold(LogOptions::default(), LogOptions::with_time_unit);
        let unit = self.take::<String>("unit")?;
        let mut log = unit.iter().fold(truth.clone(), LogOptions::with_unit);
        let columns = self.take::<BTreeMap<String, String>>("columns")?;
        for (role, name) in columns.unwrap_or_default() {
            let role = role.parse().map_err(|error| named("columns", error))?;
            log = log.with_column(role, name);
        }
        Ok((log, truth))
    }

    fn request(&self) -> Result<Request> {
        let mut request = Request::default();
        let particles = self.count("particles", limits::PARTICLES)?;
        request.filter = self.word("filter")?;
        request.particles = particles.unwrap_or(Tracker::DEFAULT_PARTICLES);
        request.economical = particles.is_none();
        request.recovery = self.take("recovery")?;
        request.flock_steps = self.word("flock_steps")?;
        let is_share = |share| (0.0..=1.0).contains(&share);
        request.resample_below = self.number("resample_below", is_share, "from 0 to 1")?;
        let scheme = self.take::<String>("resampling")?;
        request.resampling = scheme.as_deref().map(resampling).transpose()?;
        request.flock = match self.take::<Bound<PyAny>>("flock")? {
            None => FlockChoice::None,
            Some(flock) => flock_choice(&flock)?,
        };
        Ok(request)
    }
}

fn named(name: &str, error: impl std::fmt::Display) -> Raised {
    invalid(format!("`{name}`: {error}"))
}

fn flock_choice(flock: &Bound<PyAny>) -> Result<FlockChoice> {
    if let Ok(flock) = flock.cast::<Flock>() {
        return Ok(flock.get().choice());
    }
    let refusal = |_| PyTypeError::new_err("`flock` must be a name, a path, a Flock or None");
    let word: OsString = flock
        .extract::<std::path::PathBuf>()
        .map_err(refusal)?
        .into();
    Ok(FlockChoice::parse(word))
}

fn resampling(scheme: &str) -> Result<Resampling> {
    Ok(match scheme {
        "multinomial" => Resampling::Multinomial,
        "systematic" => Resampling::Systematic,
        "stratified" => Resampling::Stratified,
        "residual" => Resampling::Residual,
        _ => {
            let schemes = "multinomial, systematic, stratified or residual";
            return Err(invalid(format!(
                "`resampling` must be {schemes}, not `{scheme}`"
            )));
        }
    })
}

/// All that it takes to open a session.
pub struct Recipe {
    pub file: ScenarioFile,
    request: Request,
    options: SessionOptions,
    init: Option<Input>,
}

impl Recipe {
    pub fn new(scenario: &crate::scenario::Scenario, given: &Options) -> Result<Self> {
        let mut options = SessionOptions::default();
        options.seed = given.take("seed")?.unwrap_or(0);
        let (mut request, init) = (given.request()?, given.take("init")?);
        match given.targets()? {
            Some(Count::Fixed(count)) => options.targets = Some(count),
            Some(Count::Auto) => request.census = true,
            None => request.census = scenario.file.build().births().is_some() && init.is_none(),
        }
        options.smooth = given.take("smooth")?.unwrap_or(false);
        options.lag = given.take("lag")?;
        options.every = given.take("every")?;
        options.silence = given.take("silence")?;
        options.max_tags = given.take("max_tags")?.unwrap_or(options.max_tags);
        // Threads would only queue for the GIL.
        let threads = given.threads()?.filter(|_| !scenario.calls_python);
        options.threads = threads.unwrap_or(1);
        Ok(Self {
            file: scenario.file.clone(),
            request,
            options,
            init,
        })
    }

    pub fn open(&mut self) -> Result<Session> {
        if let Some(init) = self.init.take() {
            let states = init.init(&StateLayout::of(self.file.build().model()))?;
            self.options.starts = Starts::Listed {
                states: Arc::new(states),
                name: init.name,
            };
        }
        Ok(Session::requested(
            &self.request,
            &self.file,
            &self.options,
        )?)
    }
}
