use crate::Error;

/// A borrowed set of finite points of one dimension, stored one after another.
#[derive(Clone, Copy, Debug)]
pub struct Points<'a> {
    coordinates: &'a [f64],
    dim: usize,
}

impl<'a> Points<'a> {
    /// Views `coordinates` as points of `dim` numbers each. The set may be empty.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or does not divide the length, or a coordinate is not finite.
    pub fn new(coordinates: &'a [f64], dim: usize) -> Result<Self, Error> {
        let len = coordinates.len();
        if dim == 0 || !len.is_multiple_of(dim) {
            return Err(Error::Shape { len, dim });
        }
        match coordinates.iter().position(|x| !x.is_finite()) {
            Some(index) => Err(Error::NotFinite { point: index / dim }),
            None => Ok(Self { coordinates, dim }),
        }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dim
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// The number of coordinates of each point.
    pub fn dim(&self) -> usize {
        self.dim
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        self.coordinates.chunks_exact(self.dim)
    }
}

/// The Euclidean distance, saturating at `f64::MAX`.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let differences = a.iter().zip(b).map(|(a, b)| a - b);
    let squared: f64 = differences.clone().map(|d| d * d).sum();
    if squared.is_normal() {
        squared.sqrt()
    } else {
        // Slower, but right where the squares overflow or vanish.
        differences.fold(0.0, f64::hypot).min(f64::MAX)
    }
}
