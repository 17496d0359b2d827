//! The points from which a search sets out, and the weak prior that holds it together.

use lf_models::{Model, Reading};

use crate::terrain::{Bounds, Terrain};

pub(super) const SEEDS: usize = 127;
/// On a field of short-sighted sensors, only this many of the loudest are searched round.
const PEAKS: usize = 3;
/// The readings within this many spacings of a peak are used.
const NEIGHBOURHOOD: f64 = 2.2;

/// A Student-t density of position, round in every direction.
#[derive(Debug, Clone, Default)]
pub(super) struct Prior {
    pub centre: Vec<f64>,
    pub scale: f64,
    pub dof: f64,
}

impl Prior {
    pub fn squared_distance(&self, point: impl Fn(usize) -> f64) -> f64 {
        let offsets = self
            .centre
            .iter()
            .enumerate()
            .map(|(axis, centre)| point(axis) - centre);
        offsets.map(|offset| offset * offset).sum()
    }

    /// Minus the log-density at a squared distance, up to a constant.
    pub fn cost(&self, squared: f64) -> f64 {
        let power = (self.dof + self.centre.len() as f64) / 2.0;
        power * lf_models::math::ln(1.0 + squared / (self.dof * self.scale * self.scale))
    }

    /// The precision of the Gaussian that pulls as hard there.
    pub fn precision(&self, squared: f64) -> f64 {
        (self.dof + self.centre.len() as f64) / (self.dof * self.scale * self.scale + squared)
    }
}

/// Where to look for one target.
#[derive(Debug, Default)]
pub(super) struct Ground {
    /// Targets are mostly near the sensors that hear them, but may be far away.
    pub prior: Prior,
    /// A row of [`SEEDS`] for each observed component.
    pub seeds: Vec<f64>,
    /// Seeds that are nearer than this, plus a share of their distance from the centre, are alike.
    pub grain: f64,
    /// For an additive sensor: the largest signals, in noise deviations, and where they were read.
    pub peaks: Vec<(f64, [f64; 3])>,
}

impl Ground {
    /// Lays out the search for `readings`, of which it drops those that cannot matter.
    pub fn survey(&mut self, model: &Model, terrain: &Terrain, readings: &mut Vec<(Reading, f64)>) {
        self.peaks.clear();
        if model.sensor().is_additive() {
            self.keep_loudest(model, terrain, readings);
        }
        let channels = readings
            .iter()
            .flat_map(|(own, _)| own.reference.into_iter().chain([own.channel]));
        let heard = Bounds::of(channels.filter_map(|channel| terrain.place(channel)));
        let axes = terrain.centre.len();
        self.prior.dof = 1.0;
        self.prior.centre.clone_from(&terrain.centre);
        self.prior.scale = terrain.extent;
        if let Some(heard) = heard {
            self.prior.centre.copy_from_slice(&heard.centre()[..axes]);
            self.prior.scale = heard.extent().max(terrain.spacing);
        }
        self.grain = 0.35
            * if self.peaks.is_empty() {
                self.prior.scale
            } else {
                terrain.spacing
            };

        self.seeds.clear();
        for axis in 0..axes {
            for seed in 0..SEEDS {
                let coordinate = self.seed(seed, axis, heard, terrain);
                self.seeds.push(coordinate);
            }
        }
    }

    fn seed(&self, seed: usize, axis: usize, heard: Option<Bounds>, terrain: &Terrain) -> f64 {
        let (Prior { centre, scale, .. }, along) = (&self.prior, 2.0 * scatter(seed, axis) - 1.0);
        if !self.peaks.is_empty() {
            return self.peaks[seed % self.peaks.len()].1[axis] + along * terrain.spacing;
        }
        // Half lie among the sensors, and half at distances that span many times the site.
        let (octaves, far) = match heard {
            Some(heard) if seed.is_multiple_of(2) => {
                return centre[axis] + 1.2 * along * heard.half_sides()[axis].max(scale / 2.0);
            }
            Some(_) => (0.0..7.0, scatter(seed, 3)),
            None => (-10.0..7.0, scatter(seed, 3)),
        };
        centre[axis]
            + along * scale * f64::exp2(octaves.start + far * (octaves.end - octaves.start))
    }

    fn keep_loudest(
        &mut self,
        model: &Model,
        terrain: &Terrain,
        readings: &mut Vec<(Reading, f64)>,
    ) {
        let std = model.sensor().noise().std();
        let most = model
            .sensor()
            .peak()
            .map_or(f64::INFINITY, |peak| 10.0 * peak);
        for (reading, _) in &*readings {
            let signal = model.residual(reading, &[]);
            if let Some(place) = terrain.place(reading.channel).filter(|_| signal < most) {
                let loudness = signal / std[reading.channel];
                let rank = self.peaks.partition_point(|peak| peak.0 > loudness);
                self.peaks.insert(rank, (loudness, place));
                self.peaks.truncate(PEAKS);
            }
        }
        let reach = NEIGHBOURHOOD * terrain.spacing;
        let is_near = |at: [f64; 3]| {
            self.peaks
                .iter()
                .any(|(_, peak)| (peak[0] - at[0]).hypot(peak[1] - at[1]) < reach)
        };
        readings.retain(|(reading, _)| terrain.place(reading.channel).is_none_or(is_near));
    }
}

/// One coordinate of a sequence that fills the unit cube evenly (Roberts's additive recurrence).
fn scatter(index: usize, axis: usize) -> f64 {
    const STEPS: [f64; 4] = [
        0.856_674_883_854_503,
        0.733_891_856_627_126,
        0.628_706_721_037_809,
        0.538_597_257_223_610,
    ];
    let place = 0.5 + (index + 1) as f64 * STEPS[axis % 4] * (1 + axis / 4) as f64;
    place - f64::from(place as u32)
}
