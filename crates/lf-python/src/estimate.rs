//! One answer of a live tracker. Its arrays are made only when they are asked for.

use std::sync::Arc;

use lf_eval::Row;
use lf_io::Time;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray3, PyArrayMethods, ToPyArray};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;

/// What all estimates of one tracker share.
pub struct Layout {
    pub names: Vec<String>,
    pub positions: Vec<usize>,
}

/// What a `Tracker` believes of one tag, or of all its targets, at one time or step.
///
/// With one target, `estimate["x"]` and `estimate["x_std"]` give the numbers of `track`'s columns.
#[pyclass(frozen, mapping, module = "learning_flock")]
pub struct Estimate {
    layout: Arc<Layout>,
    time: Option<Time>,
    is_date: bool,
    /// The step, if the frame had one.
    #[pyo3(get)]
    step: Option<u64>,
    /// The tag, as text, if the frame had one.
    #[pyo3(get)]
    tag: Option<String>,
    labels: Vec<u64>,
    /// The states, their deviations, the covariances and the existences, one after another.
    values: Vec<f64>,
}

impl Estimate {
    pub fn new(row: &Row, layout: &Arc<Layout>, is_date: bool) -> Self {
        let (belief, size) = (row.belief, layout.names.len());
        let mut values = Vec::with_capacity(belief.targets() * (size + 1).pow(2));
        values.extend_from_slice(belief.states());
        values.extend_from_slice(row.std);
        (0..belief.targets()).for_each(|target| values.extend(belief.covariance(target)));
        values.extend_from_slice(row.existence);
        Self {
            layout: layout.clone(),
            time: row.time,
            is_date,
            step: row.step,
            tag: row.tag.map(String::from),
            labels: row.labels.to_vec(),
            values,
        }
    }

    fn shape(&self) -> [usize; 2] {
        [self.labels.len(), self.layout.names.len()]
    }

    /// The part that has `width` values for each target, after parts that have `before`.
    fn part(&self, before: usize, width: usize) -> &[f64] {
        &self.values[before * self.labels.len()..][..width * self.labels.len()]
    }

    fn check_single(&self) -> PyResult<()> {
        match self.labels.len() {
            1 => Ok(()),
            count => Err(PyValueError::new_err(format!(
                "this estimate has {count} targets, not one; use `states`"
            ))),
        }
    }
}

#[pymethods]
impl Estimate {
    /// The time, if the frame had one: seconds, or a `numpy.datetime64` in UTC if it was a date.
    #[getter]
    fn time<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.time {
            Some(time) if self.is_date => {
                (py.import("numpy")?).call_method1("datetime64", (time.nanos(), "ns"))
            }
            time => time.map(Time::seconds).into_bound_py_any(py),
        }
    }

    /// The position of the one target.
    #[getter]
    fn position<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        self.check_single()?;
        let position = self.layout.positions.iter().map(|&at| self.values[at]);
        Ok(Vec::from_iter(position).into_pyarray(py))
    }

    /// Each target's mean, `[targets, state]`.
    #[getter]
    fn states<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let shape @ [_, size] = self.shape();
        self.part(0, size).to_pyarray(py).reshape(shape)
    }

    /// The standard deviation of each value in `states`.
    #[getter]
    fn std<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let shape @ [_, size] = self.shape();
        self.part(size, size).to_pyarray(py).reshape(shape)
    }

    /// Each target's covariance, `[targets, state, state]`.
    #[getter]
    fn covariances<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let [targets, size] = self.shape();
        let values = self.part(2 * size, size * size).to_pyarray(py);
        values.reshape([targets, size, size])
    }

    /// Each target's probability of being there.
    #[getter]
    fn existence<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let [_, size] = self.shape();
        self.part(size * (size + 2), 1).to_pyarray(py)
    }

    /// Each target's label, as in the `target` column.
    #[getter]
    fn labels(&self) -> Vec<u64> {
        self.labels.clone()
    }

    fn __getitem__(&self, column: &str) -> PyResult<f64> {
        let names = &self.layout.names;
        let find = |wanted| names.iter().position(|name| name == wanted);
        let deviation = || Some(names.len() + find(column.strip_suffix("_std")?)?);
        let at = find(column).or_else(deviation);
        let at = at.ok_or_else(|| PyKeyError::new_err(column.to_owned()))?;
        self.check_single().map(|()| self.values[at])
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let moment = match (self.time, self.step) {
            (None, Some(step)) => format!("step={step}"),
            _ => format!("time={}", self.time(py)?),
        };
        let tag = (self.tag.iter()).map(|tag| format!("tag={tag:?}"));
        let states = match self.labels.len() {
            1 => (self.layout.names.iter().zip(&self.values))
                .map(|(name, value)| format!("{name}={value:.3}"))
                .collect(),
            count => vec![format!("targets={count}")],
        };
        let fields = Vec::from_iter([moment].into_iter().chain(tag).chain(states));
        Ok(format!("Estimate({})", fields.join(", ")))
    }
}
