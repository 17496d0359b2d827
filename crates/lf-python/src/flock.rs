//! What `learning_flock.Flock` holds.

use std::path::PathBuf;
use std::sync::Arc;

use lf_eval::FlockChoice;
use lf_filters::{Context, Correction, Corrector, Forecast};
use lf_infer::{Body, FlockNet, Shipped, Weights};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::error::{Result, invalid};
use crate::job;

/// Trained weights, packed for use.
#[pyclass(frozen, module = "learning_flock._native")]
pub struct Flock {
    #[pyo3(get)]
    name: String,
    /// Its file. Writing one anew may order the header otherwise, and Dask hashes pickles.
    bytes: Arc<[u8]>,
    net: FlockNet,
}

/// The values of an array in C order.
pub struct Floats(Vec<f64>);

impl FromPyObject<'_, '_> for Floats {
    type Error = PyErr;

    fn extract(array: Borrowed<PyAny>) -> PyResult<Self> {
        let array: numpy::PyReadonlyArrayDyn<f64> = array.extract()?;
        Ok(Self(array.as_array().iter().copied().collect()))
    }
}

type Array<'py> = Bound<'py, PyArray1<f64>>;

impl Flock {
    pub fn choice(&self) -> FlockChoice {
        FlockChoice::Loaded {
            name: self.name.clone(),
            bytes: self.bytes.clone(),
        }
    }

    /// The means and covariances, and then perhaps the slopes and curvatures.
    fn forecast(&self, parts: Vec<Floats>) -> Result<Option<Forecast>> {
        let mut parts = parts.into_iter().map(|part| part.0);
        let Some((means, covariances)) = parts.next().zip(parts.next()) else {
            return Ok(None);
        };
        let forecast = Forecast::new(self.state_size(), means, covariances)?;
        Ok(Some(match parts.next().zip(parts.next()) {
            Some((slopes, curvatures)) => forecast.with_likelihood(slopes, curvatures)?,
            None => forecast,
        }))
    }
}

#[pymethods]
impl Flock {
    #[staticmethod]
    fn load(name_or_path: PathBuf) -> Result<Self> {
        let name = name_or_path.display().to_string();
        let weights = match Shipped::named(&name) {
            Some(shipped) => shipped.weights()?,
            None if !name_or_path.exists() && name_or_path.extension().is_none() => {
                let names = Vec::from_iter(Shipped::all().iter().map(Shipped::name)).join(", ");
                let cause = format!("no such file, and not among the shipped weights ({names})");
                return Err(invalid(format!("{name}: {cause}")));
            }
            None => Weights::load(name_or_path)?,
        };
        Self::from_bytes(name, &weights.to_bytes()?)
    }

    #[staticmethod]
    fn from_bytes(name: String, bytes: &[u8]) -> Result<Self> {
        Ok(Self {
            name,
            net: FlockNet::new(&Weights::from_bytes(bytes)?),
            bytes: bytes.into(),
        })
    }

    fn to_bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[getter]
    fn state_size(&self) -> usize {
        self.net.architecture().state_size()
    }

    #[getter]
    fn network(&self) -> &str {
        match self.net.architecture().body {
            Body::Compact { .. } => "compact",
            Body::Paper { .. } => "paper",
            _ => "routes",
        }
    }

    #[getter]
    fn wants_forecast(&self) -> bool {
        self.net.wants_forecast()
    }

    #[getter]
    fn stage(&self) -> String {
        format!("{:?}", self.net.stage()).to_lowercase()
    }

    /// Corrects `[particles, targets, state]` states and their weights.
    fn correct<'py>(
        &self,
        py: Python<'py>,
        mut states: Floats,
        mut weights: Floats,
        forecast: Vec<Floats>,
        smoothed: bool,
    ) -> Result<(Array<'py>, Array<'py>)> {
        let (size, forecast) = (self.state_size(), self.forecast(forecast)?);
        let mut corrector = Corrector::new(self.net.clone());
        let (states, weights, is_dropped) = py.detach(move || -> Result<_> {
            let mut flock = centred(&states.0, &weights.0, size)?;
            let mut context = Context::new(1, forecast.as_ref());
            context.smoothed = smoothed;
            corrector.apply(&mut flock, &context)?;
            flock.store(&mut states.0, &mut weights.0)?;
            Ok((states.0, weights.0, corrector.dropped() > 0))
        })?;
        if is_dropped {
            job::tell(
                py,
                "the correction was dropped because it was not finite",
                true,
            )?;
        }
        Ok((states.into_pyarray(py), weights.into_pyarray(py)))
    }
}

/// The particles as measured from their mean, since map coordinates would use up their 32 bits.
fn centred(states: &[f64], weights: &[f64], size: usize) -> Result<lf_filters::Flock> {
    let targets = states.len().checked_div(size * weights.len()).unwrap_or(0);
    let (mut flock, mut mean) = (
        lf_filters::Flock::new(targets, size, weights.len())?,
        vec![0.0; size],
    );
    flock.load(states, weights)?;
    // The first mean is only as exact as those 32 bits.
    for _ in 0..2 {
        for target in 0..targets {
            flock.mean(target, &mut mean);
            flock.set_origin(target, &mean);
        }
        flock.load(states, weights)?;
    }
    Ok(flock)
}
