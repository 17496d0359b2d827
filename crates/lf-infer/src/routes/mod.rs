//! The routes flock: what a site's recordings say about the error of a flock in a given state.
//!
//! Each landmark is a Gaussian over the flock's mean state `z` and its error `e`, for one short
//! stretch of a route. The flock is moved by `E[e | z]` under their mixture, and given its variance
//! (Gaussian mixture regression). One more component, of constant density 1, stands for a target
//! that is on no known route and leaves the flock alone. So the correction fades by itself.

mod atlas;
mod index;

use lf_filters::Flock;
use lf_models::limits;
use lf_simd::ops;

pub use self::atlas::{Atlas, Guess, Landmark};
use crate::Architecture;

/// The most position components that routes have.
pub const MOST_AXES: usize = 3;
/// The most state components that a landmark sees: positions and their velocities.
pub const MOST_SEEN: usize = 2 * MOST_AXES;
/// The most landmarks in one atlas.
pub const MOST_LANDMARKS: usize = 4096;

/// An atlas for filtered flocks, and one for smoothed flocks.
#[derive(Debug)]
pub(crate) struct Routes([Atlas; 2]);

/// The tensors of atlases with so many `landmarks`, in the order of their values.
pub(crate) fn tensor_shapes(
    architecture: &Architecture,
    landmarks: [usize; 2],
) -> impl Iterator<Item = (String, Vec<usize>)> {
    let size = architecture.components.len() + architecture.positions.len();
    let atlases = ["filtered", "smoothed"].into_iter().zip(landmarks);
    atlases.flat_map(move |(name, count)| {
        [
            (format!("{name}.spreads"), vec![2]),
            (
                format!("{name}.landmarks"),
                vec![count, Landmark::length(size)],
            ),
        ]
    })
}

impl Routes {
    pub fn take(architecture: &Architecture, landmarks: [usize; 2], mut values: &[f32]) -> Self {
        let (seen, axes) = (architecture.components.len(), architecture.positions.len());
        Self(landmarks.map(|count| {
            let own;
            (own, values) = values.split_at(2 + count * Landmark::length(seen + axes));
            Atlas::new(seen, axes, own)
        }))
    }

    pub fn correct(&self, architecture: &Architecture, flock: &mut Flock, smoothed: bool) {
        let atlas = &self.0[usize::from(smoothed)];
        let origin = architecture
            .origin
            .as_deref()
            .unwrap_or(&[0.0; limits::STATE]);
        let (components, positions) = (&architecture.components, &architecture.positions);
        for target in 0..flock.targets() {
            let (mut state, mut variances) = ([0.0; MOST_SEEN], [0.0; MOST_AXES]);
            let mut centres = [0.0; MOST_SEEN];
            let (rows, weights) = flock.padded(target);
            for (index, &component) in components.iter().enumerate() {
                let row = &rows[component * weights.len()..][..weights.len()];
                ops::means(weights, row, &mut centres[index..=index]);
                let centre = centres[index];
                state[index] = flock.origin(target)[component] - origin[component] + centre;
                if index < positions.len() {
                    variances[index] = ops::covariance(weights, row, centre, row, centre);
                }
            }
            let guess = atlas.guess(&state, &variances);
            for (axis, &component) in positions.iter().enumerate().filter(|_| guess.share > 0.0) {
                let stretch = (guess.variances[axis] / variances[axis]).sqrt() as f32;
                let stretch = if stretch.is_finite() { stretch } else { 1.0 };
                let [centre, moved] =
                    [0.0, guess.shift[axis]].map(|by| (centres[axis] + by) as f32);
                for value in flock.component_mut(target, component) {
                    *value = moved + stretch * (*value - centre);
                }
            }
        }
    }
}
