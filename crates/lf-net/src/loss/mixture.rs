use std::f64::consts::TAU;

use tch::Tensor;

use crate::network::total;

/// For each row, a weighted sum of isotropic Gaussian kernels.
pub(super) struct Mixture {
    /// `[row, kernel, axis]`.
    pub centres: Tensor,
    /// `[row, kernel]`, or `[row, 1]` if all kernels share the value.
    pub log_weights: Tensor,
    pub widths: Tensor,
}

/// Below this, `exp` takes a slow path to a result that does not matter.
const NEGLIGIBLE: f64 = -60.0;

impl Mixture {
    fn axes(&self) -> f64 {
        self.centres.size()[2] as f64
    }

    /// `log(w_k N(point; centre_k, variance I))` as `[row, point, kernel]`.
    fn log_terms(&self, points: &Tensor, variances: &Tensor) -> Tensor {
        let lengths = |vectors: &Tensor| total(&vectors.square(), 2) * -0.5;
        let closeness = (lengths(points).unsqueeze(2) + lengths(&self.centres).unsqueeze(1))
            .baddbmm(points, &self.centres.transpose(1, 2), 1.0, 1.0);
        closeness / variances
            + (self.log_weights.unsqueeze(1) - (variances * TAU).log() * (0.5 * self.axes()))
    }

    /// The log-density at `points`, which are `[row, point, axis]`.
    pub fn log_density(&self, points: &Tensor) -> Tensor {
        let terms = self.log_terms(points, &self.widths.square().unsqueeze(1));
        let top = terms.detach().amax(2, true);
        total(&(terms - &top).clamp_min(NEGLIGIBLE).exp(), 2).log() + top.squeeze_dim(2)
    }

    /// `∫ self · other` for each row, times `e^log_scale`.
    pub fn overlap(&self, other: &Self, log_scale: f64) -> Tensor {
        let variances = other.widths.square().unsqueeze(2) + self.widths.square().unsqueeze(1);
        let terms = self.log_terms(&other.centres, &variances)
            + (other.log_weights.unsqueeze(2) + log_scale);
        total(&terms.clamp_min(NEGLIGIBLE).exp().flatten(1, 2), 1)
    }

    /// The density of a planar mixture at every pair of `coordinates`, which are `[row, point, axis]`.
    /// A kernel factors by axis, so the whole grid is one matrix product.
    pub fn on_grid(&self, coordinates: &Tensor) -> Tensor {
        let widths = self.widths.unsqueeze(1);
        let [x, y] = [0, 1].map(|axis| {
            let offsets =
                coordinates.narrow(2, axis, 1) - self.centres.select(2, axis).unsqueeze(1);
            ((offsets / &widths).square() * -0.5)
                .clamp_min(NEGLIGIBLE / 2.0)
                .exp()
        });
        (x * (self.log_weights.exp() / (self.widths.square() * TAU)).unsqueeze(1))
            .bmm(&y.transpose(1, 2))
    }
}
