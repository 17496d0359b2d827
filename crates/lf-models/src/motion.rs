use nalgebra::DMatrix;

use crate::error::{self, require};
use crate::{Error, Noise, limits};

/// How one target moves in one step: `x' = mean(x) + noise`.
pub trait Motion: Send + Sync {
    /// Writes the expected next state.
    fn mean(&self, state: &[f64], next: &mut [f64]);

    /// The process noise. Its size is the size of the state.
    fn noise(&self) -> &Noise;

    /// The components that are scored, and that say which targets are near. By default, all.
    fn positions(&self) -> Vec<usize> {
        (0..self.noise().size()).collect()
    }

    /// The components' names in files. By default `x0`, `x1` and so on.
    fn names(&self) -> Vec<String> {
        numbered(self.noise().size())
    }

    /// The matrix `F`, if `mean(x) = F x`. Filters then move particles with vector instructions.
    fn transition(&self) -> Option<DMatrix<f64>> {
        None
    }

    /// This motion as constant velocity, if it is. APP then tracks velocities exactly.
    fn constant_velocity(&self) -> Option<&ConstantVelocity> {
        None
    }
}

fn numbered(size: usize) -> Vec<String> {
    (0..size).map(|component| format!("x{component}")).collect()
}

/// Nearly constant velocity, with state `x, vx, y, vy`.
///
/// Per axis, `F = [[1, τ], [0, 1]]` and `Q = σ² [[τ³/3, τ²/2], [τ²/2, τ]]`.
#[derive(Debug, Clone)]
pub struct ConstantVelocity {
    dt: f64,
    noise: Noise,
}

impl ConstantVelocity {
    /// Motion in the plane, with time step `dt` (τ) and acceleration noise `sigma` (σ).
    pub fn new(dt: f64, sigma: f64) -> Result<Self, Error> {
        Self::with_axes(2, dt, sigma)
    }

    /// The same along one, two or three axes.
    pub fn with_axes(axes: usize, dt: f64, sigma: f64) -> Result<Self, Error> {
        limits::check("axes", axes, 3)?;
        error::positive("dt", dt)?;
        error::not_negative("sigma", &[sigma])?;
        let axis =
            DMatrix::from_row_slice(2, 2, &[dt.powi(3) / 3.0, dt * dt / 2.0, dt * dt / 2.0, dt]);
        let covariance = DMatrix::identity(axes, axes).kronecker(&axis) * (sigma * sigma);
        Ok(Self {
            dt,
            noise: Noise::correlated(covariance)?,
        })
    }

    /// The time step τ.
    pub fn dt(&self) -> f64 {
        self.dt
    }
}

impl Motion for ConstantVelocity {
    fn mean(&self, state: &[f64], next: &mut [f64]) {
        for (axis, next) in state.chunks_exact(2).zip(next.chunks_exact_mut(2)) {
            next[0] = axis[0] + self.dt * axis[1];
            next[1] = axis[1];
        }
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn positions(&self) -> Vec<usize> {
        (0..self.noise.size()).step_by(2).collect()
    }

    fn names(&self) -> Vec<String> {
        ["x", "vx", "y", "vy", "z", "vz"][..self.noise.size()]
            .iter()
            .map(|name| name.to_string())
            .collect()
    }

    fn transition(&self) -> Option<DMatrix<f64>> {
        let axes = self.noise.size() / 2;
        Some(
            DMatrix::identity(axes, axes).kronecker(&DMatrix::from_row_slice(
                2,
                2,
                &[1.0, self.dt, 0.0, 1.0],
            )),
        )
    }

    fn constant_velocity(&self) -> Option<&ConstantVelocity> {
        Some(self)
    }
}

/// `x' = φ(A x) + noise`, where `φ` is the identity or the absolute value.
#[derive(Debug, Clone)]
pub struct LinearMotion {
    matrix: DMatrix<f64>,
    noise: Noise,
    absolute: bool,
    positions: Vec<usize>,
    names: Vec<String>,
}

impl LinearMotion {
    /// Motion by the square matrix `A`.
    pub fn new(matrix: DMatrix<f64>, noise: Noise) -> Result<Self, Error> {
        let size = matrix.nrows();
        limits::check("state components", size, limits::STATE)?;
        require(matrix.is_square(), "matrix", || "must be square".into())?;
        error::finite("matrix", &matrix)?;
        error::length("motion noise", noise.size(), size)?;
        Ok(Self {
            matrix,
            noise,
            absolute: false,
            positions: (0..size).collect(),
            names: numbered(size),
        })
    }

    /// Takes `φ` to be the absolute value of each component, as setting X2 does.
    #[must_use]
    pub fn absolute(mut self) -> Self {
        self.absolute = true;
        self
    }

    /// Says which components are positions. [`Model::new`](crate::Model::new) checks them.
    #[must_use]
    pub fn with_positions(mut self, positions: Vec<usize>) -> Self {
        self.positions = positions;
        self
    }

    /// Names the components. [`Model::new`](crate::Model::new) checks them.
    #[must_use]
    pub fn with_names(mut self, names: Vec<String>) -> Self {
        self.names = names;
        self
    }
}

impl Motion for LinearMotion {
    fn mean(&self, state: &[f64], next: &mut [f64]) {
        next.fill(0.0);
        add_product(&self.matrix, state, next);
        if self.absolute {
            next.iter_mut().for_each(|value| *value = value.abs());
        }
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn positions(&self) -> Vec<usize> {
        self.positions.clone()
    }

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn transition(&self) -> Option<DMatrix<f64>> {
        (!self.absolute).then(|| self.matrix.clone())
    }
}

/// `out += matrix · vector`.
pub(crate) fn add_product(matrix: &DMatrix<f64>, vector: &[f64], out: &mut [f64]) {
    for (column, scale) in matrix.as_slice().chunks_exact(matrix.nrows()).zip(vector) {
        out.iter_mut()
            .zip(column)
            .for_each(|(out, entry)| *out += scale * entry);
    }
}
