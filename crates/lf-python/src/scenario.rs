//! What `learning_flock.Scenario` holds.

use std::path::PathBuf;

use lf_io::{OutputFile, ScenarioFile};
use lf_models::Batch;
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::error::{Result, catching, invalid};
use crate::sensor::Formula;

/// A scenario file, perhaps with a Python function in the place of its sensor's formula.
#[pyclass(frozen, module = "learning_flock._native")]
pub struct Scenario {
    pub file: ScenarioFile,
    #[pyo3(get)]
    pub calls_python: bool,
}

impl From<ScenarioFile> for Scenario {
    fn from(file: ScenarioFile) -> Self {
        Self {
            file,
            calls_python: false,
        }
    }
}

#[pymethods]
impl Scenario {
    #[staticmethod]
    fn load(name_or_path: PathBuf) -> Result<Self> {
        Ok(ScenarioFile::load(name_or_path)?.into())
    }

    #[staticmethod]
    fn parse(text: &str) -> Result<Self> {
        Ok(ScenarioFile::parse(text)?.into())
    }

    fn with_snr(&self, snr: f64) -> Result<Self> {
        Ok(self.file.with_snr(snr)?.into())
    }

    fn with_formula(&self, formula: Formula) -> Result<Self> {
        let scenario = formula.replace_in(self.file.build())?;
        Ok(Self {
            file: self.file.clone().with_scenario(scenario),
            calls_python: true,
        })
    }

    fn to_toml(&self) -> String {
        self.file.to_toml()
    }

    fn save(&self, path: PathBuf) -> Result<()> {
        Ok(OutputFile::save(&path, &[], self.to_toml().as_bytes())?)
    }

    #[getter]
    fn state_names(&self) -> Vec<String> {
        self.file.build().model().motion().names()
    }

    #[getter]
    fn positions(&self) -> Vec<usize> {
        self.file.build().model().positions().to_vec()
    }

    #[getter]
    fn sensor_names(&self) -> Vec<String> {
        sensor_names(&self.file.build())
    }

    #[getter]
    fn locations(&self) -> Vec<[f64; 2]> {
        self.file.build().model().sensor().locations()
    }

    /// The `[sensors, particles]` readings of `[targets, state, particles]` states.
    fn expect<'py>(&self, states: PyReadonlyArray3<'py, f64>) -> Result<Bound<'py, PyArray2<f64>>> {
        let (py, scenario) = (states.py(), self.file.build());
        let (model, (targets, size, particles)) = (scenario.model(), states.as_array().dim());
        if size != model.state_size() {
            let wanted = model.state_size();
            return Err(invalid(format!(
                "a state has {wanted} components, not {size}"
            )));
        }
        if targets != 1 && model.sensor().sees_one_target() {
            return Err(invalid(format!(
                "these sensors read one target, not {targets}"
            )));
        }
        let states = states.as_slice().map_err(PyErr::from)?.to_vec();
        let channels = Vec::from_iter(0..model.frame_size());
        let mut readings = Array2::zeros((channels.len(), particles));
        if let Some(rows) = readings.as_slice_mut().filter(|_| particles > 0) {
            let mut batch = Batch::new(&channels, &states, size, particles, rows);
            py.detach(|| catching(|| model.sensor().expect_rows(&mut batch)))?;
        }
        Ok(readings.into_pyarray(py))
    }
}

/// What a log calls each channel.
pub fn sensor_names(scenario: &lf_models::Scenario) -> Vec<String> {
    let numbered = (0..scenario.model().frame_size()).map(|channel| format!("s{channel}"));
    (scenario.sensor_names()).map_or_else(|| numbered.collect(), <[String]>::to_vec)
}
