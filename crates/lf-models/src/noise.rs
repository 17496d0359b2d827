use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::{Distribution, StandardNormal, StudentT};

use crate::error::{self, require};
use crate::{Error, Random, limits};

/// Zero-mean additive noise: Gaussian unless made heavy-tailed or uniform.
#[derive(Debug, Clone)]
pub struct Noise {
    std: Vec<f64>,
    correlated: Option<Correlated>,
    shape: Shape,
}

#[derive(Debug, Clone)]
struct Correlated {
    covariance: DMatrix<f64>,
    factor: DMatrix<f64>,
}

#[derive(Debug, Clone)]
enum Shape {
    Gaussian,
    Uniform,
    /// Each component's degrees of freedom and law, unless it is Gaussian.
    StudentT(Vec<Option<(f64, StudentT<f64>)>>),
}

impl Noise {
    /// `size` independent components with one standard deviation.
    pub fn isotropic(size: usize, std: f64) -> Result<Self, Error> {
        limits::check("noise components", size, limits::SENSORS)?;
        Self::independent(vec![std; size])
    }

    /// Independent components, each with its own standard deviation.
    pub fn independent(std: Vec<f64>) -> Result<Self, Error> {
        limits::check("noise components", std.len(), limits::SENSORS)?;
        error::not_negative("noise_std", &std)?;
        Ok(Self {
            std,
            correlated: None,
            shape: Shape::Gaussian,
        })
    }

    /// Components with a symmetric, positive semi-definite covariance.
    pub fn correlated(covariance: DMatrix<f64>) -> Result<Self, Error> {
        let size = covariance.nrows();
        limits::check("correlated noise components", size, limits::DENSE)?;
        require(covariance.is_square(), "covariance", || {
            "must be square".into()
        })?;
        error::finite("covariance", &covariance)?;
        let slack = 1e-6 * covariance.amax();
        let asymmetry = (&covariance - covariance.transpose()).amax();
        require(asymmetry <= slack, "covariance", || {
            "must be symmetric".into()
        })?;
        let lowest = covariance.symmetric_eigenvalues().min();
        require(lowest >= -slack, "covariance", || {
            format!("must have no negative eigenvalue, but has {lowest:.3e}")
        })?;

        let mut factor = covariance.as_slice().to_vec();
        lf_simd::dense::cholesky(&mut factor, size);
        Ok(Self {
            std: covariance
                .diagonal()
                .iter()
                .map(|variance| variance.max(0.0).sqrt())
                .collect(),
            correlated: Some(Correlated {
                covariance,
                factor: DMatrix::from_row_slice(size, size, &factor),
            }),
            shape: Shape::Gaussian,
        })
    }

    /// Student-t noise with `dof` degrees of freedom, scaled as the Gaussian was. Outliers then
    /// pull on a track far less; 3 to 5 suits most sensors. Filters use it for sensors only.
    pub fn heavy_tailed(mut self, dof: f64) -> Result<Self, Error> {
        self.shape = Shape::StudentT(vec![Some(student(dof)?); self.size()]);
        Ok(self)
    }

    /// [Heavy tails](Self::heavy_tailed) with each component's own `dofs`. Infinity is Gaussian.
    pub fn with_tails(mut self, dofs: Vec<f64>) -> Result<Self, Error> {
        error::length("noise_dof", dofs.len(), self.size())?;
        let law = |&dof: &f64| (dof != f64::INFINITY).then(|| student(dof)).transpose();
        let laws: Vec<_> = dofs.iter().map(law).collect::<Result<_, _>>()?;
        self.shape = if laws.iter().any(Option::is_some) {
            Shape::StudentT(laws)
        } else {
            Shape::Gaussian
        };
        Ok(self)
    }

    /// The components of all `parts`, which are independent of each other.
    pub(crate) fn stacked(parts: &[&Noise]) -> Result<Self, Error> {
        let std: Vec<f64> = parts.iter().flat_map(|part| part.std.clone()).collect();
        let noise = if parts.iter().any(|part| part.correlated.is_some()) {
            limits::check("correlated noise components", std.len(), limits::DENSE)?;
            let (mut covariance, mut first) = (DMatrix::zeros(std.len(), std.len()), 0);
            for part in parts {
                covariance
                    .view_mut((first, first), (part.size(), part.size()))
                    .copy_from(&part.covariance());
                first += part.size();
            }
            Self::correlated(covariance)?
        } else {
            Self::independent(std)?
        };
        let is_uniform = |part: &&Noise| matches!(part.shape, Shape::Uniform);
        if parts.iter().all(is_uniform) {
            return Ok(noise.uniform());
        }
        let tails = parts.iter().flat_map(|part| {
            (0..part.size()).map(|component| part.dof_of(component).unwrap_or(f64::INFINITY))
        });
        noise.with_tails(tails.collect())
    }

    /// Uniform noise of the same covariance. Filters treat it as Gaussian.
    #[must_use]
    pub fn uniform(mut self) -> Self {
        self.shape = Shape::Uniform;
        self
    }

    /// The number of components.
    pub fn size(&self) -> usize {
        self.std.len()
    }

    /// Each component's standard deviation (its scale, when heavy-tailed).
    pub fn std(&self) -> &[f64] {
        &self.std
    }

    /// Whether rounding `value` to `f32` changes it by under a thousandth of this `component`'s
    /// deviation.
    #[inline]
    pub fn fits_single_precision(&self, component: usize, value: f64) -> bool {
        value.abs() * f64::from(f32::EPSILON) <= 1e-3 * self.std[component]
    }

    /// The covariance, as a dense matrix.
    pub fn covariance(&self) -> DMatrix<f64> {
        match &self.correlated {
            Some(correlated) => correlated.covariance.clone(),
            None => DMatrix::from_diagonal(&DVector::from_iterator(
                self.size(),
                self.std.iter().map(|std| std * std),
            )),
        }
    }

    pub(crate) fn correlation(&self) -> Option<&DMatrix<f64>> {
        self.correlated
            .as_ref()
            .map(|correlated| &correlated.covariance)
    }

    /// The degrees of freedom, if the noise is [heavy-tailed](Self::heavy_tailed): the fewest, if
    /// its components differ.
    pub fn dof(&self) -> Option<f64> {
        (0..self.size())
            .filter_map(|component| self.dof_of(component))
            .reduce(f64::min)
    }

    /// One component's degrees of freedom, unless it is Gaussian.
    #[inline]
    pub fn dof_of(&self, component: usize) -> Option<f64> {
        match &self.shape {
            Shape::StudentT(laws) => laws[component].map(|(dof, _)| dof),
            Shape::Gaussian | Shape::Uniform => None,
        }
    }

    /// The log-density of one whitened component, up to a constant.
    pub(crate) fn log_density(&self, component: usize, squared: f64) -> f64 {
        match self.dof_of(component) {
            Some(dof) => -0.5 * (dof + 1.0) * (squared / dof).ln_1p(),
            None => -0.5 * squared,
        }
    }

    /// Adds one draw to `values`.
    pub fn perturb(&self, values: &mut [f64], random: &mut Random) {
        for (index, std) in self.std.iter().enumerate().take(values.len()) {
            let draw: f64 = match &self.shape {
                Shape::Gaussian => random.sample(StandardNormal),
                Shape::Uniform => 3f64.sqrt() * random.random_range(-1.0..1.0),
                Shape::StudentT(laws) => match &laws[index] {
                    Some((_, law)) => law.sample(random),
                    None => random.sample(StandardNormal),
                },
            };
            match &self.correlated {
                None => values[index] += std * draw,
                Some(correlated) => {
                    for (value, scale) in values.iter_mut().zip(correlated.factor.column(index)) {
                        *value += scale * draw;
                    }
                }
            }
        }
    }
}

fn student(dof: f64) -> Result<(f64, StudentT<f64>), Error> {
    let law = StudentT::new(dof)
        .ok()
        .filter(|_| (1.0..=1000.0).contains(&dof));
    law.map(|law| (dof, law)).ok_or_else(|| Error::Parameter {
        name: "noise_dof",
        problem: format!("must be from 1 to 1000, not {dof}"),
    })
}
