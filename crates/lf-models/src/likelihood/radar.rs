//! The radar likelihood, vectorised over particles, at a cost linear in the number of targets.

use lf_simd::{Rows, Simd, V, kernel, padded, vectors, vectors_mut};

use super::{Evaluator, Residuals};
use crate::Radar;

const NONE: u32 = u32::MAX;
/// Particles handled at once, so that a target's rows stay in the first-level cache.
const BLOCK: usize = 512;

pub(crate) struct RadarEvaluator {
    radar: Radar,
    state_size: usize,
    /// For each sensor: x, y, and `1 / noise std`.
    sensors: Rows,
    least_std: f64,
    anchors: Vec<[f64; 2]>,
    found: Vec<u32>,
    gate: Vec<f32>,
    links: Links,
    scratch: Rows,
}

/// For each sensor that is near the group, a linked list of the targets near it.
struct Links {
    sensors: Vec<u32>,
    heads: Vec<u32>,
    /// A target, and the next link of the same sensor.
    targets: Vec<(u32, u32)>,
}

impl RadarEvaluator {
    pub(crate) fn new(radar: Radar, targets: usize, state_size: usize) -> Self {
        let count = radar.noise.size();
        let mut sensors = Rows::new(3, count);
        for (sensor, (at, std)) in radar
            .index
            .positions()
            .iter()
            .zip(radar.noise.std())
            .enumerate()
        {
            for (row, value) in [at[0], at[1], 1.0 / std].into_iter().enumerate() {
                sensors.row_mut(row)[sensor] = value as f32;
            }
        }
        Self {
            state_size,
            sensors,
            least_std: radar.noise.std().iter().copied().fold(f64::MAX, f64::min),
            anchors: vec![[0.0; 2]; targets],
            found: vec![0; count],
            gate: vec![0.0; padded(count)],
            links: Links {
                sensors: Vec::with_capacity(count),
                heads: vec![NONE; count],
                targets: Vec::with_capacity(targets * count.min(1024)),
            },
            scratch: Rows::new(1, BLOCK),
            radar,
        }
    }

    /// The distance from an anchor beyond which a move by `reach` changes no signal by more than
    /// the tolerance. The signal's slope at distance `r` is `2 snr d0² / r³`, and falls with `r`.
    fn near_radius(&self, reach: f64) -> f64 {
        let Radar {
            snr,
            saturation_distance: d0,
            tolerance,
            ..
        } = self.radar;
        if tolerance == 0.0 {
            return f64::INFINITY;
        }
        let radius = reach
            + f64::from(
                ((2.0 * snr * d0 * d0 * reach / (tolerance * self.least_std)) as f32).cbrt(),
            );
        radius.max(4.0 * d0)
    }

    fn rows<'a>(&self, particles: &'a Rows, target: usize) -> [&'a [f32]; 2] {
        let [x, y] = self.radar.components;
        [
            particles.row(target * self.state_size + x),
            particles.row(target * self.state_size + y),
        ]
    }

    /// `snr · d0²` and `d0²`.
    fn constants(&self) -> (f32, f32) {
        let saturation = self.radar.saturation_distance.powi(2);
        ((self.radar.snr * saturation) as f32, saturation as f32)
    }
}

impl Evaluator for RadarEvaluator {
    fn anchor(&mut self, anchors: &[f64], frame: &[f32], residuals: &mut [f32]) {
        for (anchor, state) in self
            .anchors
            .iter_mut()
            .zip(anchors.chunks_exact(self.state_size))
        {
            *anchor = self.radar.components.map(|component| state[component]);
        }
        residuals[..frame.len()].copy_from_slice(frame);
        residuals[frame.len()..].fill(0.0);
        let gate = (self.radar.gate * self.radar.gate) as f32;
        subtract_anchors(
            &self.sensors,
            &self.anchors,
            self.constants(),
            gate,
            residuals,
            &mut self.gate,
        );
    }

    fn slack(&mut self, channel: usize, reach: &[f64]) -> (f32, f32) {
        let (radar, at) = (&self.radar, self.radar.index.positions()[channel]);
        let [x, y] = radar.components;
        let mut slack = 0.0;
        for (anchor, reach) in self.anchors.iter().zip(reach.chunks_exact(self.state_size)) {
            let distance = ((anchor[0] - at[0]).powi(2) + (anchor[1] - at[1]).powi(2)).sqrt();
            let reach = reach[x].max(reach[y]);
            slack += radar.signal((distance - reach).max(0.0).powi(2))
                - radar.signal((distance + reach).powi(2));
        }
        // Twice the peak leaves room for an `snr` that is stated too low.
        let (std, most) = (
            radar.noise.std()[channel],
            2.0 * radar.snr * self.anchors.len() as f64,
        );
        ((slack / std) as f32, (most / std) as f32)
    }

    fn select(&mut self, residuals: &mut Residuals, gated: bool) {
        if gated {
            residuals
                .precisions
                .iter_mut()
                .zip(&self.gate)
                .for_each(|(precision, gate)| *precision *= gate);
        }
    }

    fn add(&mut self, group: &[usize], particles: &Rows, residuals: &Residuals, out: &mut [f32]) {
        for &target in group {
            let [x, y] = self.rows(particles, target);
            let reach = farthest(
                &x[..particles.width()],
                &y[..particles.width()],
                self.anchors[target],
            );
            let (radius, links) = (self.near_radius(reach.into()), &mut self.links);
            for &sensor in self
                .radar
                .index
                .within(self.anchors[target], radius, &mut self.found)
            {
                if residuals.precisions[sensor as usize] > 0.0 {
                    let next = std::mem::replace(
                        &mut links.heads[sensor as usize],
                        links.targets.len() as u32,
                    );
                    links.targets.push((target as u32, next));
                    if next == NONE {
                        links.sensors.push(sensor);
                    }
                }
            }
        }
        let mut scratch = std::mem::take(&mut self.scratch);
        for (block, out) in out.chunks_mut(BLOCK).enumerate() {
            add_linked(
                self,
                particles,
                block * BLOCK,
                residuals,
                &mut scratch.row_mut(0)[..out.len()],
                out,
            );
        }
        self.scratch = scratch;
        self.links
            .sensors
            .drain(..)
            .for_each(|sensor| self.links.heads[sensor as usize] = NONE);
        self.links.targets.clear();
    }

    fn channels(&mut self, target: usize, reach: f64, out: &mut Vec<u32>) {
        let radius = self.near_radius(reach);
        out.extend(
            self.radar
                .index
                .within(self.anchors[target], radius, &mut self.found),
        );
    }

    fn change(&mut self, target: usize, offset: &[f64], channels: &[u32], out: &mut [f64]) {
        let (anchor, positions, scales) = (
            self.anchors[target],
            self.radar.index.positions(),
            self.sensors.row(2),
        );
        let saturation = self.radar.saturation_distance.powi(2);
        for (out, &channel) in out.iter_mut().zip(channels) {
            let at = positions[channel as usize];
            let (x, y) = (anchor[0] - at[0], anchor[1] - at[1]);
            let before = (x * x + y * y).max(saturation);
            let after = ((x + offset[0]).powi(2) + (y + offset[1]).powi(2)).max(saturation);
            *out = self.radar.snr
                * saturation
                * f64::from(scales[channel as usize])
                * (before - after)
                / (before * after);
        }
    }
}

#[inline(always)]
fn squared_distance<S: Simd>(x: V<S>, y: V<S>, to: [f32; 2]) -> V<S> {
    let (x, y) = (x - to[0], y - to[1]);
    x.mul_add(x, y * y)
}

kernel! {
    /// Turns readings into residuals, and marks the sensors within the gate with 1.
    fn subtract_anchors(s: S, sensors: &Rows, anchors: &[[f64; 2]], constants: (f32, f32), gate: f32, readings: &mut [f32], gated: &mut [f32]) {
        let (peak, saturation) = (V::splat(s, constants.0), V::splat(s, constants.1));
        let (xs, ys, scales) = (vectors::<S>(sensors.row(0)), vectors::<S>(sensors.row(1)), vectors::<S>(sensors.row(2)));
        for (index, (reading, gated)) in vectors_mut::<S>(readings).iter_mut().zip(vectors_mut::<S>(gated)).enumerate() {
            let (mut total, mut nearest) = (V::splat(s, 0.0), V::splat(s, f32::MAX));
            for anchor in anchors {
                let squared = squared_distance(V(s, xs[index]), V(s, ys[index]), [anchor[0] as f32, anchor[1] as f32]);
                (total, nearest) = (total + peak / squared.max(saturation), nearest.min(squared));
            }
            *reading = ((V(s, *reading) - total) * V(s, scales[index])).1;
            *gated = s.select_f32s(s.less_than_or_equal_f32s(nearest.1, s.splat_f32s(gate)), s.splat_f32s(1.0), s.splat_f32s(0.0));
        }
    }
}

kernel! {
    /// The largest distance of a particle from `anchor`. The rows come without their padding.
    fn farthest(s: S, xs: &[f32], ys: &[f32], anchor: [f64; 2]) -> f32 {
        let anchor = [anchor[0] as f32, anchor[1] as f32];
        let ((xs, x_tail), (ys, y_tail)) = (S::as_simd_f32s(xs), S::as_simd_f32s(ys));
        let mut most = V::splat(s, 0.0);
        for (&x, &y) in xs.iter().zip(ys) {
            most = most.max(squared_distance(V(s, x), V(s, y), anchor));
        }
        let tail = x_tail.iter().zip(y_tail).map(|(x, y)| (x - anchor[0]).powi(2) + (y - anchor[1]).powi(2));
        tail.fold(most.largest(), f32::max).sqrt()
    }
}

kernel! {
    /// Adds every linked sensor's term for the particles from `first` on.
    fn add_linked(s: S, radar: &RadarEvaluator, particles: &Rows, first: usize, residuals: &Residuals, scratch: &mut [f32], out: &mut [f32]) {
        let ((peak, saturation), links, length) = (radar.constants(), &radar.links, out.len());
        let (scratch, out) = (vectors_mut::<S>(scratch), vectors_mut::<S>(out));
        let (sensor_xs, sensor_ys, scales) = (radar.sensors.row(0), radar.sensors.row(1), radar.sensors.row(2));
        let dof = radar.radar.noise.dof().map(|dof| dof as f32);
        for &sensor in &links.sensors {
            let sensor = sensor as usize;
            let (at, peak) = ([sensor_xs[sensor], sensor_ys[sensor]], peak * scales[sensor]);
            let (mut link, mut base, precision) = (links.heads[sensor], residuals.values[sensor], residuals.precisions[sensor]);
            // Each target's signal at its anchor goes back into `base`; `scratch` sums those at the particles.
            let mut earlier = V::splat(s, 0.0);
            loop {
                let (target, next) = links.targets[link as usize];
                let anchor = radar.anchors[target as usize];
                base += peak / ((anchor[0] as f32 - at[0]).powi(2) + (anchor[1] as f32 - at[1]).powi(2)).max(saturation);
                let [xs, ys] = radar.rows(particles, target as usize);
                let rows = vectors::<S>(&xs[first..first + length]).iter().zip(vectors::<S>(&ys[first..first + length]));
                let (peak, saturation) = (V::splat(s, peak), V::splat(s, saturation));
                if next == NONE && dof.is_none() {
                    for (((&x, &y), &sum), out) in rows.zip(scratch.iter()).zip(out.iter_mut()) {
                        let residual = V(s, sum).mul_add(earlier, peak / squared_distance(V(s, x), V(s, y), at).max(saturation)) - base;
                        *out = (residual * (-0.5 * precision)).mul_add(residual, V(s, *out)).1;
                    }
                    break;
                }
                for ((&x, &y), sum) in rows.zip(scratch.iter_mut()) {
                    *sum = V(s, *sum).mul_add(earlier, peak / squared_distance(V(s, x), V(s, y), at).max(saturation)).1;
                }
                if next == NONE {
                    break;
                }
                (link, earlier) = (next, V::splat(s, 1.0));
            }
            if let Some(dof) = dof {
                for (&sum, out) in scratch.iter().zip(out.iter_mut()) {
                    let residual = V(s, sum) - base;
                    let log = (residual * (precision / dof)).mul_add(residual, V::splat(s, 1.0)).ln();
                    *out = log.mul_add(V::splat(s, -0.5 * (dof + 1.0)), V(s, *out)).1;
                }
            }
        }
    }
}
