use crate::{Batch, Error, Noise, error, limits};

/// Where a state puts its target in space.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Placement {
    /// In a level plane.
    Plane {
        /// The state components that are `x` and `y`.
        components: [usize; 2],
        /// The plane's `z`.
        height: f64,
    },
    /// Anywhere.
    Space {
        /// The state components that are `x`, `y` and `z`.
        components: [usize; 3],
    },
}

impl Placement {
    /// For the state `x, vx, y, vy`, at `z = height`.
    pub fn plane(height: f64) -> Self {
        Self::Plane {
            components: [0, 2],
            height,
        }
    }

    /// For the state `x, vx, y, vy, z, vz`.
    pub fn space() -> Self {
        Self::Space {
            components: [0, 2, 4],
        }
    }
}

/// Sensors that stand at known points, and targets that stand where their states say.
#[derive(Debug, Clone)]
pub(super) struct Stations {
    pub points: Vec<[f64; 3]>,
    pub placement: Placement,
    pub noise: Noise,
}

impl Stations {
    pub fn new(points: Vec<[f64; 3]>, placement: Placement, noise: Noise) -> Result<Self, Error> {
        limits::check("sensors", points.len(), limits::SENSORS)?;
        error::finite("positions", points.as_flattened())?;
        if let Placement::Plane { height, .. } = &placement {
            error::finite("target_height", [height])?;
        }
        error::length("sensor noise", noise.size(), points.len())?;
        Ok(Self {
            points,
            placement,
            noise,
        })
    }

    /// [`Batch::sum`] for a formula of the target's `x, y, z`.
    #[inline]
    pub fn sum<F: Fn([f64; 3]) -> f64>(&self, batch: &mut Batch, formula: impl Fn(usize) -> F) {
        match self.placement {
            Placement::Plane { components, height } => batch.sum(components, |channel| {
                let formula = formula(channel);
                #[inline(always)]
                move |[x, y]| formula([x, y, height])
            }),
            Placement::Space { components } => batch.sum(components, formula),
        }
    }

    pub fn observed(&self) -> Vec<usize> {
        match self.placement {
            Placement::Plane { components, .. } => components.to_vec(),
            Placement::Space { components } => components.to_vec(),
        }
    }
}

#[inline(always)]
pub(super) fn squared_distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

/// The methods of [`Sensor`](crate::Sensor) that follow from a field `stations`.
macro_rules! at_stations {
    () => {
        fn expect(&self, targets: $crate::Targets, readings: &mut [f64]) {
            $crate::Batch::expect(self, targets, readings);
        }

        fn noise(&self) -> &$crate::Noise {
            &self.stations.noise
        }

        fn observed(&self) -> Option<Vec<usize>> {
            Some(self.stations.observed())
        }

        fn locations(&self) -> Vec<[f64; 2]> {
            let points = self.stations.points.iter();
            points.map(|&[x, y, _]| [x, y]).collect()
        }

        fn places(&self) -> Vec<Option<[f64; 3]>> {
            self.stations.points.iter().copied().map(Some).collect()
        }
    };
}
pub(super) use at_stations;
