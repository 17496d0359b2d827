use crate::{Batch, Error, error};

/// What each sensor reads beyond its formula, as a function of the target's place in the plane.
///
/// It is read bilinearly between the points of a grid, and fades to 0 within one cell outside it.
#[derive(Debug, Clone, PartialEq)]
pub struct ResidualMap {
    components: [usize; 2],
    low: [f64; 2],
    /// Cells for each unit of length.
    density: [f64; 2],
    shape: [usize; 2],
    /// For each point, the values of all channels, which a frame needs together.
    values: Vec<f32>,
    channels: usize,
}

/// Four points of the grid, each with the place of its values and its share.
type Corners = [(usize, f64); 4];

impl ResidualMap {
    /// A grid of `shape[0]` points along x by `shape[1]` along y, from edge to edge of `area`.
    ///
    /// `components` are the state's `x` and `y`, `area` is `[low, high]` along each, and `values`
    /// is `[channel][y][x]`.
    pub fn new(
        components: [usize; 2],
        area: [[f64; 2]; 2],
        shape: [usize; 2],
        values: Vec<f64>,
    ) -> Result<Self, Error> {
        error::finite("area", area.as_flattened())?;
        error::require(area.iter().all(|[low, high]| low < high), "area", || {
            "needs low < high on each axis".into()
        })?;
        error::require(shape.iter().all(|points| *points >= 2), "shape", || {
            "needs at least two points along each axis".into()
        })?;
        error::finite("values", &values)?;
        let (points, count) = (shape[0].saturating_mul(shape[1]), values.len());
        error::require(count > 0 && count.is_multiple_of(points), "values", || {
            format!("needs {points} numbers for each sensor, but has {count} in all")
        })?;
        let channels = count / points;
        let value = |at: usize| values[at % channels * points + at / channels] as f32;
        Ok(Self {
            components,
            low: area.map(|[low, _]| low),
            density: [0, 1].map(|axis| (shape[axis] - 1) as f64 / (area[axis][1] - area[axis][0])),
            shape,
            values: (0..count).map(value).collect(),
            channels,
        })
    }

    /// The number of channels that it has values for.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// One channel's value at `x, y`. Panics if there is no such channel.
    pub fn at(&self, channel: usize, point: [f64; 2]) -> f64 {
        assert!(channel < self.channels, "no such channel");
        self.blend(&self.corners(point), channel)
    }

    pub(super) fn components(&self) -> [usize; 2] {
        self.components
    }

    /// Adds its value at each target to the readings.
    pub(super) fn add_to(&self, batch: &mut Batch) {
        let (channels, particles) = (batch.channels(), batch.particles());
        for target in 0..batch.targets() {
            let [xs, ys] = self.components.map(|c| batch.row(target, c));
            let readings = batch.readings_mut();
            for (particle, (&x, &y)) in xs.iter().zip(ys).enumerate() {
                let corners = self.corners([x, y]);
                for (row, &channel) in channels.iter().enumerate() {
                    readings[row * particles + particle] += self.blend(&corners, channel);
                }
            }
        }
    }

    #[inline]
    fn blend(&self, corners: &Corners, channel: usize) -> f64 {
        let term = |&(first, share): &(usize, f64)| share * f64::from(self.values[first + channel]);
        corners.iter().map(term).sum()
    }

    #[inline]
    #[allow(clippy::manual_clamp, reason = "`clamp` would keep NaN")]
    fn corners(&self, point: [f64; 2]) -> Corners {
        let along = |axis: usize| {
            let place = (point[axis] - self.low[axis]) * self.density[axis];
            let inside = place.max(0.0).min((self.shape[axis] - 1) as f64);
            let fade = (1.0 - (place - inside).abs()).max(0.0);
            let cell = (inside as usize).min(self.shape[axis] - 2);
            let share = inside - cell as f64;
            [(cell, fade * (1.0 - share)), (cell + 1, fade * share)]
        };
        let (x, y) = (along(0), along(1));
        std::array::from_fn(|corner| {
            let (x, y) = (x[corner % 2], y[corner / 2]);
            ((y.0 * self.shape[0] + x.0) * self.channels, x.1 * y.1)
        })
    }
}
