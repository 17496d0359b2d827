//! A mixture of landmarks, and the error that it expects of a state.

use super::index::{Index, Patch};
use super::{MOST_AXES, MOST_SEEN};
use crate::fade::rise;

/// A landmark counts from this density up, where that of being on no route is 1.
const FAINTEST: f64 = 0.01;
/// Outside the spreads of training, the correction is gone after this factor.
const SPREAD_FADE: f64 = 2.0;

/// A Gaussian over the state that is seen, positions first, and then the error of each position.
#[derive(Debug, Clone)]
pub struct Landmark {
    /// Its density at its own mean state.
    pub height: f64,
    /// Its mean.
    pub mean: Vec<f64>,
    /// The lower Cholesky factor of its covariance, row after row.
    pub factor: Vec<f64>,
}

impl Landmark {
    /// The number of values that hold a landmark whose mean has `size`.
    pub fn length(size: usize) -> usize {
        1 + size + size * size
    }

    /// The landmark as it is stored.
    pub fn values(&self) -> impl Iterator<Item = f32> {
        let values = [&self.height]
            .into_iter()
            .chain(&self.mean)
            .chain(&self.factor);
        values.map(|value| *value as f32)
    }
}

/// What an atlas makes of one flock.
#[derive(Debug, Clone, Copy, Default)]
pub struct Guess {
    /// The chance that the target is on a known route.
    pub share: f64,
    /// What to add to each position.
    pub shift: [f64; MOST_AXES],
    /// The variance of each position's error after that.
    pub variances: [f64; MOST_AXES],
    /// The part of it that is the landmarks' own scatter.
    pub scatter: [f64; MOST_AXES],
}

/// Landmarks, laid out so that only those near a state are read.
#[derive(Debug)]
pub struct Atlas {
    seen: usize,
    axes: usize,
    /// The lowest and highest deviation of position at which all of the correction is used.
    spreads: [f64; 2],
    experts: Vec<Expert>,
    index: Index,
}

/// A landmark, ready to be conditioned on a state.
#[derive(Debug)]
struct Expert {
    height: f64,
    /// The squared Mahalanobis distance at which it has faded to [`FAINTEST`].
    reach: f64,
    centre: [f64; MOST_SEEN],
    /// The state's factor, with its diagonal inverted.
    factor: [[f64; MOST_SEEN]; MOST_SEEN],
    error: [f64; MOST_AXES],
    /// How the error follows the whitened state.
    slopes: [[f64; MOST_SEEN]; MOST_AXES],
    scatter: [f64; MOST_AXES],
}

impl Expert {
    /// With the ground that it reaches; `None` if it reaches none.
    fn new(seen: usize, axes: usize, values: &[f32]) -> Option<(Self, Patch)> {
        let (size, at) = (seen + axes, |index: usize| f64::from(values[index]));
        let entry = |row: usize, column: usize| at(1 + size + row * size + column);
        let squares = |row, from| (from..=row).map(|column| entry(row, column).powi(2)).sum();
        if at(0) <= FAINTEST || (0..seen).any(|row| entry(row, row) <= 0.0) {
            return None;
        }
        let mut expert = Self {
            height: at(0),
            reach: 2.0 * (at(0) / FAINTEST).ln(),
            centre: Default::default(),
            factor: Default::default(),
            error: Default::default(),
            slopes: Default::default(),
            scatter: Default::default(),
        };
        for row in 0..seen {
            expert.centre[row] = at(1 + row);
            (0..row).for_each(|column| expert.factor[row][column] = entry(row, column));
            expert.factor[row][row] = entry(row, row).recip();
        }
        for (axis, row) in (seen..size).enumerate() {
            expert.error[axis] = at(1 + row);
            (0..seen).for_each(|column| expert.slopes[axis][column] = entry(row, column));
            expert.scatter[axis] = squares(row, seen);
        }
        let patch = [0, 1.min(axes - 1)].map(|axis| {
            let variance: f64 = squares(axis, 0);
            [-1.0, 1.0].map(|side| expert.centre[axis] + side * (expert.reach * variance).sqrt())
        });
        Some((expert, patch))
    }

    /// The state in deviations from the centre, and the density there; `None` if out of reach.
    fn meet(&self, state: &[f64]) -> Option<([f64; MOST_SEEN], f64)> {
        let (mut white, mut distance) = ([0.0; MOST_SEEN], 0.0);
        for (row, (value, factor)) in state.iter().zip(&self.factor).enumerate() {
            white[row] = (value - self.centre[row] - dot(factor, &white)) * factor[row];
            distance += white[row] * white[row];
            if distance >= self.reach {
                return None;
            }
        }
        Some((white, self.height * (-0.5 * distance).exp() - FAINTEST))
    }
}

fn dot(a: &[f64; MOST_SEEN], b: &[f64; MOST_SEEN]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Atlas {
    /// `values` has the two spreads, and then each landmark's [values](Landmark::values).
    pub fn new(seen: usize, axes: usize, values: &[f32]) -> Self {
        let landmarks = values[2..].chunks_exact(Landmark::length(seen + axes));
        let (experts, patches): (Vec<_>, Vec<_>) = landmarks
            .filter_map(|values| Expert::new(seen, axes, values))
            .unzip();
        Self {
            seen,
            axes,
            spreads: [values[0].into(), values[1].into()],
            experts,
            index: Index::new(&patches),
        }
    }

    /// The deviation of position that stands for a flock with these `variances`.
    pub fn spread(variances: &[f64]) -> f64 {
        (variances.iter().sum::<f64>() / variances.len() as f64).sqrt()
    }

    /// The correction of a flock with this mean `state`, and these `variances` of its positions.
    pub fn guess(&self, state: &[f64; MOST_SEEN], variances: &[f64; MOST_AXES]) -> Guess {
        let (mut guess, mut squares) = (Guess::default(), [0.0; MOST_AXES]);
        let mut density = 0.0;
        for expert in self.index.near([state[0], state[1.min(self.axes - 1)]]) {
            let expert = &self.experts[expert];
            let Some((white, weight)) = expert.meet(&state[..self.seen]) else {
                continue;
            };
            density += weight;
            for (axis, square) in squares.iter_mut().enumerate().take(self.axes) {
                let error = expert.error[axis] + dot(&expert.slopes[axis], &white);
                guess.shift[axis] += weight * error;
                guess.scatter[axis] += weight * expert.scatter[axis];
                *square += weight * error * error;
            }
        }
        let scale = self.familiarity(&variances[..self.axes]) / (1.0 + density);
        guess.share = scale * density;
        for axis in 0..self.axes {
            guess.shift[axis] *= scale;
            guess.scatter[axis] *= scale;
            let between = (scale * squares[axis] - guess.shift[axis].powi(2)).max(0.0);
            guess.variances[axis] =
                guess.scatter[axis] + between + (1.0 - guess.share) * variances[axis];
        }
        guess
    }

    /// 1 within the spreads of training, and 0 well outside them.
    fn familiarity(&self, variances: &[f64]) -> f64 {
        let ([low, high], spread) = (self.spreads, Self::spread(variances));
        if (low..=high).contains(&spread) {
            1.0
        } else if low > 0.0 && high >= low {
            rise([low / SPREAD_FADE, low], spread) - rise([high, high * SPREAD_FADE], spread)
        } else {
            0.0
        }
    }
}
