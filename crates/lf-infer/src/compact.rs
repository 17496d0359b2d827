//! The compact network: from each cloud's features to one affine move and a weight exponent.
//!
//! With `z = (x − centre) / spread`, a sub-particle moves by `spread ⊙ (A z + shift)`. For each
//! component the outputs hold a row of `A` and then the shift; the last output is the exponent's.

use lf_filters::Flock;
use lf_simd::{Rows, ops};

use crate::Architecture;
use crate::inputs::{Inputs, reweigh_clouds, soften};
use crate::layer::{Layer, run};

/// The largest shift, in spreads. Entries of `A` stay within ±1.
pub const SHIFT_LIMIT: f64 = 8.0;

#[derive(Debug, Clone, Default)]
pub(crate) struct Workspace {
    spare: Rows,
    /// Each component less its centre, then a row of ones.
    offsets: Rows,
    scales: Vec<f64>,
}

/// `clouds` has a row of inputs for each target, and is used up.
pub(crate) fn correct(
    architecture: &Architecture,
    layers: &[Layer],
    inputs: &Inputs,
    clouds: &mut Rows,
    work: &mut Workspace,
    flock: &mut Flock,
) {
    run(layers, clouds, &mut work.spare);
    let components = &architecture.components;
    let count = components.len();
    work.offsets.reshape(count + 1, flock.particles());
    work.offsets.row_mut(count).fill(1.0);
    let stride = work.offsets.stride();
    for target in 0..flock.targets() {
        let trust = inputs.trust(architecture, target) * inputs.used;
        clouds
            .row_mut(target)
            .iter_mut()
            .for_each(|output| *output *= trust);
        let (rows, spread) = (flock.padded_mut(target), inputs.spread(target));
        for (index, (component, centre)) in components.iter().zip(inputs.centre(target)).enumerate()
        {
            ops::combine(
                -centre,
                &[1.0],
                &rows[component * stride..][..stride],
                work.offsets.row_mut(index),
            );
        }
        for ((component, own), outputs) in components
            .iter()
            .zip(spread)
            .zip(clouds.row(target).chunks_exact(count + 1))
        {
            work.scales.clear();
            work.scales.extend(
                outputs
                    .iter()
                    .zip(spread)
                    .map(|(&output, other)| soften(output.into(), 1.0) * own / other),
            );
            work.scales
                .push(soften(outputs[count].into(), SHIFT_LIMIT) * own);
            ops::accumulate(
                &work.scales,
                work.offsets.all(),
                &mut rows[component * stride..][..stride],
            );
        }
    }
    reweigh_clouds(flock, |target| clouds.row(target)[count * (count + 1)]);
}
