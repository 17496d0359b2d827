use crate::Error;
use crate::error::check_size;

/// What a filter expected of each target before the frame, and how the frame pulls on it.
///
/// Near a target's predicted mean `m`, with the other targets' uncertainty counted as noise, the
/// log-likelihood is about `slopeᵀ (x − m) − ½ (x − m)ᵀ curvature (x − m)` plus a constant.
/// Vectors have `d` values and matrices `d²`. Methods panic if there is no such target.
#[derive(Debug, Clone, PartialEq)]
pub struct Forecast {
    size: usize,
    pub(crate) means: Vec<f64>,
    pub(crate) covariances: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
    pub(crate) curvatures: Vec<f64>,
}

impl Forecast {
    /// The predicted means and covariances of states of `state_size`, target after target.
    pub fn new(state_size: usize, means: Vec<f64>, covariances: Vec<f64>) -> Result<Self, Error> {
        lf_models::limits::check("state components", state_size, lf_models::limits::STATE)?;
        check_size(
            "the slice of means",
            means.len(),
            means.len().next_multiple_of(state_size),
        )?;
        check_size(
            "the slice of covariances",
            covariances.len(),
            means.len() * state_size,
        )?;
        Ok(Self {
            size: state_size,
            means,
            covariances,
            slopes: Vec::new(),
            curvatures: Vec::new(),
        })
    }

    /// Of no targets yet.
    pub(crate) fn empty(size: usize) -> Self {
        Self {
            size,
            means: Vec::new(),
            covariances: Vec::new(),
            slopes: Vec::new(),
            curvatures: Vec::new(),
        }
    }

    /// Adds the log-likelihood's slopes and curvatures, target after target.
    pub fn with_likelihood(
        mut self,
        slopes: Vec<f64>,
        curvatures: Vec<f64>,
    ) -> Result<Self, Error> {
        check_size("the slice of slopes", slopes.len(), self.means.len())?;
        check_size(
            "the slice of curvatures",
            curvatures.len(),
            self.covariances.len(),
        )?;
        (self.slopes, self.curvatures) = (slopes, curvatures);
        Ok(self)
    }

    /// The same forecast without slopes and curvatures.
    #[must_use]
    pub fn without_likelihood(self) -> Self {
        Self {
            slopes: Vec::new(),
            curvatures: Vec::new(),
            ..self
        }
    }

    /// The number of targets, and the size of one's state.
    pub fn shape(&self) -> (usize, usize) {
        (self.means.len() / self.size, self.size)
    }

    /// A target's predicted mean.
    pub fn mean(&self, target: usize) -> &[f64] {
        &self.means[target * self.size..][..self.size]
    }

    /// A target's predicted covariance.
    pub fn covariance(&self, target: usize) -> &[f64] {
        &self.covariances[target * self.size * self.size..][..self.size * self.size]
    }

    /// The slope and curvature for a target, if they are known.
    pub fn likelihood(&self, target: usize) -> Option<(&[f64], &[f64])> {
        let (size, area) = (self.size, self.size * self.size);
        (!self.slopes.is_empty()).then(|| {
            (
                &self.slopes[target * size..][..size],
                &self.curvatures[target * area..][..area],
            )
        })
    }
}
