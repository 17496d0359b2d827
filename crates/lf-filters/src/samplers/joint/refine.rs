//! Importance sampling, which corrects the Gaussian update where the sensor is far from linear.
//!
//! It works on `u`, in which the prior is `N(0, I)`; see [`Update`].

use lf_models::likelihood::Particles;
use lf_models::random;
use lf_simd::dense::{self, Matrix};
use lf_simd::{LANES, Rows, ops};

use super::update::Update;
use crate::observer::Observer;
use crate::points::standard_points;
use crate::{Error, Flock};

/// Sampling is repeated once if less than this share of the particles was effective.
const SETTLED: f64 = 0.5;
/// Weights with fewer effective particles than this say only which way the posterior lies.
const COLLAPSED: f64 = 2.5;
/// The most rounds of sampling for one target whose weights keep collapsing.
const ROUNDS: usize = 8;
/// A move of the mean whose square is above this, for each component, is checked before it is made.
const LONG: f64 = 8.0;

pub(super) struct Refiner {
    seed: u64,
    /// The standard points `ε`, and the same in another order, or as values of `u`.
    points: Rows,
    placed: Rows,
    /// The particles less the predicted means, in the rows of a flock.
    offsets: Rows,
    /// Only its weights are used.
    trial: Flock,
    /// The weighted mean and covariance of `ε`.
    shift: Vec<f64>,
    spread: Vec<f64>,
    product: Vec<f64>,
}

impl Refiner {
    pub fn new(particles: usize, seed: u64) -> Result<Self, Error> {
        Ok(Self {
            seed,
            points: Rows::new(0, particles),
            placed: Rows::default(),
            offsets: Rows::default(),
            trial: Flock::new(1, 1, particles)?,
            shift: Vec::new(),
            spread: Vec::new(),
            product: Vec::new(),
        })
    }

    pub fn particles(&self) -> usize {
        self.trial.particles()
    }

    /// Makes points in at least `dimensions`, of which the earlier stay as they were, and room for
    /// a flock of `rows`.
    pub fn reserve(&mut self, dimensions: usize, rows: usize) {
        self.offsets.reshape(rows, self.particles());
        if self.points.rows() < dimensions {
            self.points = standard_points(dimensions, self.particles(), &mut random(self.seed));
            self.placed.reshape(dimensions, self.particles().max(LANES));
            for room in [&mut self.shift, &mut self.spread, &mut self.product] {
                dense::grow(room, dimensions * dimensions);
            }
        }
    }

    /// Corrects the posterior of `update`.
    pub fn refine(&mut self, update: &mut Update, observer: &mut Observer, group: &[usize]) {
        let count = update.posterior.mean.len();
        self.reserve(count, 0);
        if dense::dot(&update.posterior.mean, &update.posterior.mean) > LONG * count as f64 {
            self.shorten_move(update, observer, group);
        }
        let settled = SETTLED * self.particles() as f64;
        for round in 1..=ROUNDS {
            let effective = self.weigh(update, observer, group);
            let collapsed = group.len() == 1 && effective < COLLAPSED.min(settled / 4.0);
            self.match_moments(update, effective, collapsed);
            if effective >= settled {
                return;
            }
            if round > 1 && !collapsed {
                break;
            }
        }
        // A few heavy particles in the tail would widen the cloud, step after step, without end.
        for row in update.posterior.root.chunks_exact_mut(count) {
            let scale = dense::dot(row, row).max(1.0).sqrt().recip();
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
    }

    /// Keeps the most probable of ever shorter parts of the mean's move. A flat slope and a large
    /// residual would otherwise throw the target far past where the slope holds.
    fn shorten_move(&mut self, update: &mut Update, observer: &mut Observer, group: &[usize]) {
        let share = |lane: usize| 0.7f64.powi(lane as i32) * f64::from(lane + 1 < LANES);
        self.placed.reshape(update.posterior.mean.len(), LANES);
        for (row, mean) in update.posterior.mean.iter().enumerate() {
            let values = self.placed.row_mut(row).iter_mut().enumerate();
            values.for_each(|(lane, value)| *value = (share(lane) * mean) as f32);
        }
        let mut logs = [0.0; LANES];
        add_likelihood(
            &self.placed,
            &mut self.offsets,
            update,
            observer,
            group,
            &mut logs,
        );
        let squared = dense::dot(&update.posterior.mean, &update.posterior.mean);
        let log = |lane: &usize| f64::from(logs[*lane]) - 0.5 * squared * share(*lane).powi(2);
        let best = (0..LANES).max_by(|a, b| log(a).total_cmp(&log(b)));
        let kept = best.map_or(0.0, share);
        update
            .posterior
            .mean
            .iter_mut()
            .for_each(|mean| *mean *= kept);
    }

    /// Places the points on the posterior, `u = ū + M ε`, and weighs them by the true one. Gives the
    /// effective sample size, which is `N` if the posterior was already right.
    fn weigh(&mut self, update: &Update, observer: &mut Observer, group: &[usize]) -> f64 {
        let (posterior, count) = (&update.posterior, update.posterior.mean.len());
        let points = self.points.span(0..count);
        self.placed.reshape(count, self.trial.particles());
        for (row, scales) in posterior.root.chunks_exact(count).enumerate() {
            ops::combine(
                posterior.mean[row],
                scales,
                points,
                self.placed.row_mut(row),
            );
        }
        let logs = self.trial.log_weights.row_mut(0);
        logs[..self.placed.width()].fill(0.0);
        add_likelihood(
            &self.placed,
            &mut self.offsets,
            update,
            observer,
            group,
            logs,
        );
        ops::add_squares(-0.5, self.placed.all(), logs);
        ops::add_squares(0.5, points, logs);
        self.trial.normalise();
        self.trial.effective_size(0)
    }

    /// Moves the posterior towards the weighted moments of the points.
    fn match_moments(&mut self, update: &mut Update, effective: f64, collapsed: bool) {
        let (posterior, weights) = (&mut update.posterior, self.trial.weights.row(0));
        let count = posterior.mean.len();
        let (points, shift) = (self.points.span(0..count), &mut self.shift[..count]);
        let mut spread = Matrix::new_mut(&mut self.spread, count, count);
        ops::means(weights, points, shift);
        ops::covariances(weights, points, shift, spread.values_mut());

        // Many moments from few effective particles are noisy, so they are trusted only in part.
        let trust = effective / (effective + 1.0 + (count * count).saturating_sub(4) as f64 / 2.0);
        // Collapsed weights are a search: go to the best point, and look more closely there.
        let (moved, doubt) = if collapsed {
            (1.0, 0.0)
        } else {
            (trust, trust)
        };
        for row in 0..count {
            for column in 0..count {
                let before = f64::from(row == column) + doubt * shift[row] * shift[column];
                spread[(row, column)] = trust * spread[(row, column)] + (1.0 - trust) * before;
            }
        }
        dense::cholesky(spread.values_mut(), count);

        // ū ← ū + M shift, and M ← M chol(spread).
        for (mean, scales) in posterior
            .mean
            .iter_mut()
            .zip(posterior.root.chunks_exact(count))
        {
            *mean += moved * dense::dot(scales, shift);
        }
        dense::multiply(&posterior.root, spread.values(), count, &mut self.product);
        posterior.root.copy_from_slice(&self.product);
    }

    /// Places the group's particles on the Gaussian that `update` has [loaded](Update::load).
    pub fn place(&mut self, update: &mut Update, group: &[usize], flock: &mut Flock) {
        let (count, particles) = (group.len() * flock.state_size(), self.particles());
        self.reserve(count, 0);
        self.placed.reshape(count, particles);
        // Each group takes the points in another order, or separate groups would look correlated.
        let turn = 2 * group[0] % particles;
        for row in 0..count {
            let (head, tail) = self.points.values(row).split_at(turn);
            let placed = self.placed.values_mut(row);
            placed[..tail.len()].copy_from_slice(tail);
            placed[tail.len()..].copy_from_slice(head);
        }
        let factor = Matrix::new(&update.matrix, count, count);
        for (variable, row) in update.rows(group) {
            let (mean, scales) = (
                update.mean[variable] - flock.origin[row],
                factor.row(variable),
            );
            ops::combine(
                mean,
                &scales[..=variable],
                self.placed.all(),
                flock.states.row_mut(row),
            );
        }
    }
}

/// Adds the log-likelihood at the values of `u` in `placed` to `logs`.
fn add_likelihood(
    placed: &Rows,
    offsets: &mut Rows,
    update: &Update,
    observer: &mut Observer,
    group: &[usize],
    logs: &mut [f32],
) {
    let (count, origin) = (placed.rows(), &observer.forecast.means);
    let corner = Matrix::new(&update.corner, count, count);
    offsets.reshape(origin.len(), placed.width());
    for (variable, row) in update.rows(group).filter(|(variable, _)| *variable < count) {
        let scales = &corner.row(variable)[..=variable];
        ops::combine(0.0, scales, placed.all(), offsets.row_mut(row));
    }
    let particles = Particles {
        rows: offsets,
        origin,
    };
    observer
        .linearisation
        .add(&mut observer.likelihood, group, particles, logs);
}
