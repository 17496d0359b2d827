//! UrPF, the unrolled particle filter (Gama, Zilberstein, Baraniuk and Segarra, 2022).

mod layers;
mod training;

use lf_filters::{Flock, ParticleFilter, Proposal};
use lf_models::nalgebra::{DMatrix, DVector};
use lf_models::{Model, Random, Start, limits, random};
use rand::RngExt;
use rand_distr::StandardNormal;
use tch::Tensor;

use crate::Error;
use crate::error::require;
use crate::network::{options, to_vec, total};
use layers::Layers;
pub use training::{UrpfCheckpoints, UrpfTraining};

/// `ε`, as a share of the motion noise's average variance.
const VARIANCE_FLOOR: f64 = 1e-3;

/// A learned proposal `N(mean_k(x, z), cov(x, z))` for one target, from its parent `x` and frame `z`.
///
/// Each step `k` has a mean network of its own. One more network gives a vector `g`, and
/// `cov = M G Mᵀ + εI` with `G_ab = exp(−(g_a − g_b)²)`. It is [trained](Self::train) on the very
/// run that it then tracks. Clones share their parameters.
///
/// ```
/// use lf_filters::Filter;
/// use lf_models::Scenario;
/// use lf_net::{Urpf, UrpfTraining};
///
/// let radar = Scenario::paper_radar();
/// let scene = radar.simulate(1, 2, 0)?;
/// let mut training = UrpfTraining::default();
/// training.epochs = 2;
/// let trained = Urpf::new(radar.model(), scene.start(), 2, 0)?.train(&scene, &training, 1)?;
/// let mut filter = trained.whole.filter(25, 2)?; // It takes a correction like any other.
/// assert_eq!(filter.step(scene.frame(0))?.states().len(), 4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Urpf {
    model: Model,
    start: Start,
    means: Vec<Layers>,
    covariance: Layers,
    /// `M`.
    mixing: Tensor,
    /// `ε`.
    floor: f64,
    /// The whiteners of the first step's noise and of every later step's.
    whiteners: [Tensor; 2],
}

impl Urpf {
    /// Untrained networks for runs of `steps` frames. Any later frame uses the last mean network.
    ///
    /// `M` starts as a square root of the motion noise, shrunk so that `cov` is never wider than it.
    pub fn new(model: &Model, start: &Start, steps: usize, seed: u64) -> Result<Self, Error> {
        let size = model.state_size();
        require(
            start.states().len() == size,
            "UrPF tracks one target of the model's state size",
        )?;
        limits::check("steps of UrPF", steps, 1_000).map_err(lf_filters::Error::from)?;
        let noise = model.motion().noise().covariance();
        let first = if start.is_observed() {
            DMatrix::from_diagonal(&DVector::from_column_slice(start.std()).map(|std| std * std))
        } else {
            noise.clone()
        };
        let mut random = random(seed);
        let mut layers = || Layers::new(size + model.frame_size(), size, &mut random);
        Ok(Self {
            model: model.clone(),
            start: start.clone(),
            covariance: layers(),
            means: (0..steps).map(|_| layers()).collect(),
            mixing: matrix(&(root(&noise)? / (size as f64).sqrt())),
            floor: VARIANCE_FLOOR * noise.trace() / size as f64,
            whiteners: [whitener(&first)?, whitener(&noise)?],
        })
    }

    /// The number of parameters, `ξ`.
    pub fn parameters(&self) -> usize {
        (self.means.len() + 1) * self.covariance.parameters() + self.mixing.numel()
    }

    /// The multiplications in the networks' layers during one step.
    pub fn multiplications(&self, particles: usize) -> usize {
        2 * self.covariance.multiplications() * particles
    }

    /// A particle filter that draws from this proposal.
    pub fn filter(&self, particles: usize, seed: u64) -> Result<ParticleFilter, Error> {
        let proposal = Learned(self.clone());
        ParticleFilter::from_proposal(proposal, &self.model, &self.start, particles, seed)
            .map_err(Error::from)
    }

    /// Draws a child of each row of `parents`, whose expected next states are `predicted`.
    /// Also gives `log p(child | parent) − log q(child)`, up to a constant.
    fn draw(
        &self,
        step: usize,
        frame: &[f32],
        parents: &Tensor,
        predicted: &Tensor,
        random: &mut Random,
    ) -> (Tensor, Tensor) {
        let (count, size) = (parents.size()[0], parents.size()[1]);
        let frame = Tensor::from_slice(frame).nan_to_num(0.0, 0.0, 0.0);
        let inputs = Tensor::cat(&[parents, &frame.expand([count, -1], false)], 1);
        let means = self.means[step.min(self.means.len()) - 1].apply(&inputs);

        let g = self.covariance.apply(&inputs);
        let kernel = (-(g.unsqueeze(2) - g.unsqueeze(1)).square()).exp();
        let covariances = self.mixing.matmul(&kernel).matmul(&self.mixing.tr())
            + Tensor::eye(size, options(parents)) * self.floor;
        // This variant does not throw. What it cannot factor gives a weight that is not finite.
        let (roots, _) = covariances.linalg_cholesky_ex(false, false);

        let noise = normals(count, size, random);
        let children = means + total(&(&roots * noise.unsqueeze(1)), 2);
        let log_proposal =
            total(&noise.square(), 1) * -0.5 - total(&roots.diagonal(0, 1, 2).log(), 1);
        let whitener = &self.whiteners[usize::from(step > 1)];
        let log_ratios = log_gaussian(&(&children - predicted), whitener) - log_proposal;
        (children, log_ratios)
    }
}

impl Clone for Urpf {
    fn clone(&self) -> Self {
        let share = |layers: &Layers| layers.map(Tensor::shallow_clone);
        Self {
            model: self.model.clone(),
            start: self.start.clone(),
            means: self.means.iter().map(share).collect(),
            covariance: share(&self.covariance),
            mixing: self.mixing.shallow_clone(),
            floor: self.floor,
            whiteners: self.whiteners.each_ref().map(Tensor::shallow_clone),
        }
    }
}

/// Private, so that a proposal only ever meets the model and start that it was made for.
struct Learned(Urpf);

impl Proposal for Learned {
    fn propose(
        &mut self,
        step: usize,
        frame: &[f32],
        parents: &Flock,
        flock: &mut Flock,
        random: &mut Random,
    ) {
        let (children, log_ratios) = self
            .0
            .draw(step, frame, &rows(parents), &rows(flock), random);
        let children = to_vec(&children.tr());
        for (component, values) in children.chunks_exact(flock.particles()).enumerate() {
            for (own, value) in flock.component_mut(0, component).iter_mut().zip(values) {
                *own = *value as f32;
            }
        }
        for (own, ratio) in flock.log_weights_mut(0).iter_mut().zip(to_vec(&log_ratios)) {
            *own += ratio as f32;
        }
    }
}

/// A flock of one target as `[particle, component]`.
fn rows(flock: &Flock) -> Tensor {
    let components = (0..flock.state_size()).map(|component| flock.component(0, component));
    Tensor::from_slice2(&Vec::from_iter(components)).tr()
}

fn normals(rows: i64, columns: i64, random: &mut Random) -> Tensor {
    let draws: Vec<f32> = (0..rows * columns)
        .map(|_| random.sample(StandardNormal))
        .collect();
    Tensor::from_slice(&draws).view([rows, columns])
}

fn matrix(values: &DMatrix<f64>) -> Tensor {
    let by_rows = values.transpose().cast::<f32>();
    Tensor::from_slice(by_rows.as_slice()).view([values.nrows() as i64, -1])
}

/// The lower triangular `L` with `L Lᵀ = covariance`.
fn root(covariance: &DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
    let factored = covariance.clone().cholesky();
    factored
        .map(|factored| factored.unpack())
        .ok_or_else(|| Error::Unfit("UrPF needs noise in every direction".into()))
}

/// `L⁻ᵀ`, which turns rows of this covariance into standard normal ones.
fn whitener(covariance: &DMatrix<f64>) -> Result<Tensor, Error> {
    let mut inverse = DMatrix::identity(covariance.nrows(), covariance.ncols());
    root(covariance)?.solve_lower_triangular_mut(&mut inverse);
    Ok(matrix(&inverse.transpose()))
}

/// The log-density of each row, up to a constant.
fn log_gaussian(deviations: &Tensor, whitener: &Tensor) -> Tensor {
    total(&deviations.mm(whitener).square(), 1) * -0.5
}
