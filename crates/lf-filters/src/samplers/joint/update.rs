//! The Gaussian update of one group, in square-root form.
//!
//! The group's variables are ordered with the observed components first, and written as
//! `x = mean + K u + rest`, with `u ~ N(0, I)` as long as those components. `K` is the first
//! columns of the covariance's Cholesky factor, and a frame says nothing of `rest`. So only `u` is
//! updated, and the other components, such as velocities, follow exactly through `K`. Nothing is
//! subtracted from an observed component's variance, so a vague prior loses no digits.

use lf_models::Model;
use lf_models::likelihood::Quadratic;
use lf_simd::dense::{self, Matrix, Posterior};

use crate::gaussians::Gaussians;

pub(super) struct Update {
    /// The state's components, the observed ones first, and how many those are.
    order: Vec<usize>,
    axes: usize,
    pub mean: Vec<f64>,
    /// The covariance's lower triangle, of which the first columns are replaced by `K`.
    pub matrix: Vec<f64>,
    /// The square top of `K`.
    pub corner: Vec<f64>,
    /// The posterior of `u`: its mean `ū`, and a square root `M` of its covariance.
    pub posterior: Posterior,
    /// `K M`.
    root: Vec<f64>,
}

/// The sizes of a group: its members, and each one's components and observed components.
#[derive(Clone, Copy)]
struct Shape {
    members: usize,
    size: usize,
    axes: usize,
}

/// Compiles `body` once more for each of the commonest shapes, so that its loops unroll.
macro_rules! shaped {
    ($shape:ident, $body:expr) => {
        shaped!($shape, $body, (1, 4, 2), (2, 4, 2), (1, 6, 3))
    };
    ($shape:ident, $body:expr, $(($members:literal, $size:literal, $axes:literal)),*) => {
        match $shape {
            $(Shape { members: $members, size: $size, axes: $axes } => {
                let $shape = Shape { members: $members, size: $size, axes: $axes };
                $body
            })*
            _ => $body,
        }
    };
}

impl Shape {
    #[inline(always)]
    fn variables(self) -> usize {
        self.members * self.size
    }

    #[inline(always)]
    fn observed(self) -> usize {
        self.members * self.axes
    }

    /// The variable of a member's component of this `rank` in the order.
    #[inline(always)]
    fn variable(self, member: usize, rank: usize) -> usize {
        match rank.checked_sub(self.axes) {
            None => member * self.axes + rank,
            Some(hidden) => self.observed() + member * (self.size - self.axes) + hidden,
        }
    }
}

impl Update {
    pub fn new(model: &Model) -> Self {
        let mut order = model.observed().to_vec();
        order.extend((0..model.state_size()).filter(|c| !model.observed().contains(c)));
        Self {
            order,
            axes: model.observed().len(),
            mean: Vec::new(),
            matrix: Vec::new(),
            corner: Vec::new(),
            posterior: Posterior::default(),
            root: Vec::new(),
        }
    }

    /// Sets aside room for groups of up to `members`.
    pub fn reserve(&mut self, members: usize, quadratic: &mut Quadratic) {
        let count = members * self.order.len();
        if self.matrix.len() < count * count {
            for matrix in [
                &mut self.matrix,
                &mut self.corner,
                &mut self.root,
                &mut quadratic.curvature,
            ] {
                dense::grow(matrix, count * count);
            }
            for vector in [&mut self.mean, &mut quadratic.slope] {
                dense::grow(vector, count);
            }
            self.posterior = Posterior::with_capacity(count);
        }
    }

    fn shape(&self, group: &[usize]) -> Shape {
        Shape {
            members: group.len(),
            size: self.order.len(),
            axes: self.axes,
        }
    }

    /// Each variable of `group`, with its row in a flock.
    pub fn rows<'a>(&'a self, group: &'a [usize]) -> impl Iterator<Item = (usize, usize)> + 'a {
        let shape = self.shape(group);
        group.iter().enumerate().flat_map(move |(member, target)| {
            let ranks = self.order.iter().enumerate();
            ranks.map(move |(rank, c)| (shape.variable(member, rank), target * shape.size + c))
        })
    }

    /// Sets `mean`, and `matrix` to the whole Cholesky factor of the group's covariance.
    pub fn load(&mut self, gaussians: &Gaussians, group: &[usize]) {
        let shape = self.shape(group);
        shaped!(shape, self.gather(gaussians, group, shape));
        dense::cholesky(&mut self.matrix, shape.variables());
    }

    /// Takes the group's prior, and sets the posterior from the likelihood's slope and curvature.
    pub fn condition(&mut self, gaussians: &Gaussians, group: &[usize], quadratic: &Quadratic) {
        let shape = self.shape(group);
        shaped!(shape, {
            self.gather(gaussians, group, shape);
            let (count, observed) = (shape.variables(), shape.observed());
            dense::factorise(&mut self.matrix, count, observed);
            let factor = Matrix::new(&self.matrix, count, count);
            Matrix::within(&mut self.corner, observed, observed).fill_with(|a, b| factor[(a, b)]);
        });
        self.posterior
            .update(&self.corner, &quadratic.slope, &quadratic.curvature);
    }

    /// Writes the posterior back: `mean + K ū`, and `(K M)(K M)ᵀ` plus the covariance of `rest`.
    pub fn store(&mut self, gaussians: &mut Gaussians, group: &[usize]) {
        let shape = self.shape(group);
        shaped!(shape, {
            self.adopt_posterior(shape.variables(), shape.observed());
            self.scatter(gaussians, group, shape);
        });
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll")]
    fn gather(&mut self, gaussians: &Gaussians, group: &[usize], shape: Shape) {
        let (count, size, order) = (shape.variables(), shape.size, &self.order[..shape.size]);
        dense::grow(&mut self.mean, count);
        let mut matrix = Matrix::within(&mut self.matrix, count, count);
        for a in 0..shape.members {
            for i in 0..size {
                self.mean[shape.variable(a, i)] = gaussians.mean(group[a])[order[i]];
            }
            for b in 0..=a {
                let tile = Matrix::new(gaussians.tile(group[a], group[b]), size, size);
                for i in 0..size {
                    for j in 0..if a == b { i + 1 } else { size } {
                        let (row, column) = (shape.variable(a, i), shape.variable(b, j));
                        matrix[(row.max(column), row.min(column))] = tile[(order[i], order[j])];
                    }
                }
            }
        }
    }

    /// Replaces `mean`, and the lower triangle of `matrix`, by the posterior's.
    #[inline(always)]
    fn adopt_posterior(&mut self, count: usize, observed: usize) {
        let mut matrix = Matrix::new_mut(&mut self.matrix, count, count);
        let mut root = Matrix::within(&mut self.root, count, observed);
        let posterior = Matrix::new(&self.posterior.root, observed, observed);
        root.values_mut().fill(0.0);
        for row in 0..count {
            let own = &matrix.row(row)[..observed];
            self.mean[row] += dense::dot(own, &self.posterior.mean[..observed]);
            for (column, &scale) in own.iter().enumerate() {
                dense::add_scaled(root.row_mut(row), scale, posterior.row(column));
            }
        }
        // Last column first, since those of `K` are needed for the rest.
        for row in (0..count).rev() {
            for column in (0..=row).rev() {
                let mut entry = dense::dot(root.row(row), root.row(column));
                if column >= observed {
                    let shared = dense::dot(
                        &matrix.row(row)[..observed],
                        &matrix.row(column)[..observed],
                    );
                    let rest = matrix[(row, column)] - shared;
                    entry += if row == column { rest.max(0.0) } else { rest };
                }
                matrix[(row, column)] = entry;
            }
        }
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll")]
    fn scatter(&self, gaussians: &mut Gaussians, group: &[usize], shape: Shape) {
        let (count, size, order) = (shape.variables(), shape.size, &self.order[..shape.size]);
        let matrix = Matrix::new(&self.matrix, count, count);
        for a in 0..shape.members {
            for i in 0..size {
                gaussians.means[group[a] * size + order[i]] = self.mean[shape.variable(a, i)];
            }
            for b in 0..=a {
                let mut tile = Matrix::new_mut(gaussians.tile_mut(group[a], group[b]), size, size);
                for i in 0..size {
                    for j in 0..size {
                        let (row, column) = (shape.variable(a, i), shape.variable(b, j));
                        tile[(order[i], order[j])] = matrix[(row.max(column), row.min(column))];
                    }
                }
            }
        }
    }
}
