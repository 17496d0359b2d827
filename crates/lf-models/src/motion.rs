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

    /// The seconds that one step stands for, if steps have a stated length.
    fn step_length(&self) -> Option<f64> {
        None
    }

    /// Whether it has no step of its own, and so follows the times of a log.
    fn follows_time(&self) -> bool {
        false
    }

    /// Writes `F` and `Q`, row after row, for `x' = F x + noise` over any `interval` in seconds.
    /// A motion that knows only whole steps writes nothing, and returns `false`.
    fn over(&self, _interval: f64, _transition: &mut [f64], _covariance: &mut [f64]) -> bool {
        false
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
    sigma: f64,
    follows_time: bool,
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
        let axis = DMatrix::from_row_slice(2, 2, axis_noise(dt).as_flattened());
        let covariance = DMatrix::identity(axes, axes).kronecker(&axis) * (sigma * sigma);
        Ok(Self {
            dt,
            sigma,
            follows_time: false,
            noise: Noise::correlated(covariance)?,
        })
    }

    /// Motion that follows the times of a log. Where a whole step is asked of it, that is a second.
    pub fn timed(axes: usize, sigma: f64) -> Result<Self, Error> {
        Ok(Self {
            follows_time: true,
            ..Self::with_axes(axes, 1.0, sigma)?
        })
    }

    /// The acceleration noise σ.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The time step τ.
    pub fn dt(&self) -> f64 {
        self.dt
    }
}

/// One axis's `Q / σ²`.
fn axis_noise(dt: f64) -> [[f64; 2]; 2] {
    [[dt.powi(3) / 3.0, dt * dt / 2.0], [dt * dt / 2.0, dt]]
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

    fn step_length(&self) -> Option<f64> {
        (!self.follows_time).then_some(self.dt)
    }

    fn follows_time(&self) -> bool {
        self.follows_time
    }

    fn over(&self, interval: f64, transition: &mut [f64], covariance: &mut [f64]) -> bool {
        let (size, noise) = (self.noise.size(), axis_noise(interval));
        transition.fill(0.0);
        covariance.fill(0.0);
        for corner in (0..size / 2).map(|axis| 2 * axis * (size + 1)) {
            for (row, moves) in [[1.0, interval], [0.0, 1.0]].iter().enumerate() {
                let noise = noise[row].map(|entry| entry * self.sigma * self.sigma);
                transition[corner + row * size..][..2].copy_from_slice(moves);
                covariance[corner + row * size..][..2].copy_from_slice(&noise);
            }
        }
        true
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
fn add_product(matrix: &DMatrix<f64>, vector: &[f64], out: &mut [f64]) {
    for (column, scale) in matrix.as_slice().chunks_exact(matrix.nrows()).zip(vector) {
        out.iter_mut()
            .zip(column)
            .for_each(|(out, entry)| *out += scale * entry);
    }
}
