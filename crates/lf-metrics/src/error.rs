/// Why a metric could not be computed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The coordinates do not make a whole number of points.
    #[error("{len} coordinates do not divide into points of dimension {dim}")]
    Shape {
        /// The number of coordinates.
        len: usize,
        /// The dimension asked for.
        dim: usize,
    },
    /// A coordinate is NaN or infinite.
    #[error("point {point} has a coordinate that is not finite")]
    NotFinite {
        /// The index of the point, from 0.
        point: usize,
    },
    /// The two sets lie in different spaces.
    #[error("the estimates have dimension {estimates} but the truth has dimension {truth}")]
    Dimensions {
        /// The dimension of the estimates.
        estimates: usize,
        /// The dimension of the truth.
        truth: usize,
    },
    /// The metric needs sets of one size.
    #[error("the mean squared error needs one estimate per target, not {estimates} for {truth}")]
    Counts {
        /// The number of estimates.
        estimates: usize,
        /// The number of true targets.
        truth: usize,
    },
    /// The cutoff is zero, negative or NaN.
    #[error("the cutoff must be positive, not {0}")]
    Cutoff(f64),
    /// The order is below 1 or NaN.
    #[error("the order must be at least 1, not {0}")]
    Order(f64),
}
