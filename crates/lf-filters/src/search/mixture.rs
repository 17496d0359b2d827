//! Weighted Gaussian hypotheses about one target.

use lf_simd::dense::{self, Matrix};

/// A hypothesis is dropped once it is this much less probable than the best, in log-odds.
const HOPELESS: f64 = 9.0;
/// Hypotheses are one if the square of their distance in deviations is below this.
const SAME: f64 = 1.0;

#[derive(Debug, Clone, Default)]
pub(crate) struct Hypothesis {
    pub log_weight: f64,
    pub mean: Vec<f64>,
    pub covariance: Vec<f64>,
}

/// Dropped hypotheses keep their memory, after the live ones.
#[derive(Debug, Clone, Default)]
pub(super) struct Mixture {
    all: Vec<Hypothesis>,
    live: usize,
}

impl Mixture {
    /// The most probable comes first, after [`tidy`](Self::tidy).
    pub fn live(&self) -> &[Hypothesis] {
        &self.all[..self.live]
    }

    pub fn live_mut(&mut self) -> &mut [Hypothesis] {
        &mut self.all[..self.live]
    }

    pub fn clear(&mut self) {
        self.live = 0;
    }

    /// Adds a copy of `hypothesis`.
    pub fn push(&mut self, hypothesis: &Hypothesis) {
        if self.live == self.all.len() {
            self.all.push(Hypothesis::default());
        }
        self.all[self.live].copy(
            hypothesis.log_weight,
            &hypothesis.mean,
            &hypothesis.covariance,
        );
        self.live += 1;
    }

    /// Sorts, drops the hopeless, joins the alike and normalises. Gives the log of the old total.
    pub fn tidy(&mut self, ruler: &mut Ruler) -> f64 {
        let live = self.live_mut();
        live.sort_unstable_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
        let top = live.first().map_or(0.0, |best| best.log_weight);
        let total = top
            + live
                .iter()
                .map(|own| (own.log_weight - top).exp())
                .sum::<f64>()
                .ln();
        let mut kept = 0;
        for index in 0..self.live {
            let (earlier, later) = self.all.split_at_mut(index);
            let own = &mut later[0];
            if own.log_weight < top - HOPELESS {
                break;
            }
            own.log_weight -= total;
            match earlier[..kept]
                .iter_mut()
                .find(|other| ruler.apart(own, &other.mean, &other.covariance) < SAME)
            {
                Some(other) => other.absorb(own),
                None => {
                    self.all.swap(kept, index);
                    kept += 1;
                }
            }
        }
        self.live = kept;
        total
    }

    /// Writes the mean and covariance of the whole mixture to `out`.
    pub fn collapse(&self, out: &mut Hypothesis) {
        if let Some((best, rest)) = self.live().split_first() {
            out.copy(best.log_weight, &best.mean, &best.covariance);
            rest.iter().for_each(|other| out.absorb(other));
        }
    }
}

impl Hypothesis {
    pub fn copy(&mut self, log_weight: f64, mean: &[f64], covariance: &[f64]) {
        self.log_weight = log_weight;
        mean.clone_into(&mut self.mean);
        covariance.clone_into(&mut self.covariance);
    }

    /// Becomes the Gaussian with the moments of both.
    fn absorb(&mut self, other: &Self) {
        let (odds, size) = ((other.log_weight - self.log_weight).exp(), self.mean.len());
        let share = odds / (1.0 + odds);
        let offset = |c: usize| other.mean[c] - self.mean[c];
        for (index, (own, other)) in self
            .covariance
            .iter_mut()
            .zip(&other.covariance)
            .enumerate()
        {
            *own += share
                * (other - *own + (1.0 - share) * offset(index / size) * offset(index % size));
        }
        self.mean
            .iter_mut()
            .zip(&other.mean)
            .for_each(|(own, other)| *own += share * (other - *own));
        self.log_weight += odds.ln_1p();
    }
}

/// Measures distances between Gaussians, over some components.
#[derive(Debug)]
pub(crate) struct Ruler {
    components: Vec<usize>,
    factor: Vec<f64>,
    offset: Vec<f64>,
}

impl Ruler {
    pub fn new(components: Vec<usize>) -> Self {
        let axes = components.len();
        Self {
            components,
            factor: vec![0.0; axes * axes],
            offset: vec![0.0; axes],
        }
    }

    /// The squared Mahalanobis distance of the means, under the sum of the covariances.
    pub fn apart(&mut self, one: &Hypothesis, mean: &[f64], covariance: &[f64]) -> f64 {
        let (components, size) = (&self.components, mean.len());
        Matrix::new_mut(&mut self.factor, components.len(), components.len()).fill_with(|a, b| {
            let index = components[a] * size + components[b];
            one.covariance[index] + covariance[index]
        });
        self.offset
            .iter_mut()
            .zip(components)
            .for_each(|(offset, &c)| *offset = one.mean[c] - mean[c]);
        dense::cholesky(&mut self.factor, components.len());
        dense::solve(&self.factor, &mut self.offset);
        dense::dot(&self.offset, &self.offset)
    }
}
