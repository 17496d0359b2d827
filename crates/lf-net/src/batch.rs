use lf_filters::{Flock, Forecast};
use lf_infer::Architecture;
use lf_infer::definition::{Inputs, scaled_log_weight};

use crate::Error;
use crate::error::require;

/// Flocks with the same number of particles, as network inputs. Each target of each flock is a row.
#[derive(Debug, Clone)]
pub struct Batch {
    pub(crate) architecture: Architecture,
    inputs: Inputs,
    pub(crate) particles: usize,
    /// `[row, particle, component + 1]`.
    pub(crate) sub_particles: Vec<f32>,
    pub(crate) log_weights: Vec<f32>,
    pub(crate) features: Vec<f32>,
    pub(crate) corners: Vec<i64>,
    pub(crate) corner_shares: Vec<f32>,
    pub(crate) centres: Vec<f64>,
    pub(crate) spreads: Vec<f64>,
    pub(crate) trusts: Vec<f32>,
    pub(crate) hidden_variances: Vec<f64>,
    /// Each row's flock, and the first row that it shares its weights with.
    pub(crate) flocks: Vec<i64>,
    pub(crate) sharers: Vec<i64>,
}

impl Batch {
    /// An empty batch for networks of `architecture`.
    pub fn new(architecture: &Architecture) -> Self {
        Self {
            architecture: architecture.clone(),
            inputs: Inputs::default(),
            particles: 0,
            sub_particles: Vec::new(),
            log_weights: Vec::new(),
            features: Vec::new(),
            corners: Vec::new(),
            corner_shares: Vec::new(),
            centres: Vec::new(),
            spreads: Vec::new(),
            trusts: Vec::new(),
            hidden_variances: Vec::new(),
            flocks: Vec::new(),
            sharers: Vec::new(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.flocks.len()
    }

    /// Adds a normalised flock.
    pub fn push(&mut self, flock: &Flock, forecast: Option<&Forecast>) -> Result<(), Error> {
        self.push_with_hidden(
            flock,
            forecast,
            &vec![0.0; flock.targets() * flock.state_size()],
        )
    }

    /// Adds a flock whose filter tracks further `hidden` variance of each component in closed form,
    /// as APP does for velocities. The loss then does not ask the particles to show it.
    pub fn push_with_hidden(
        &mut self,
        flock: &Flock,
        forecast: Option<&Forecast>,
        hidden: &[f64],
    ) -> Result<(), Error> {
        let (architecture, first) = (&self.architecture, self.rows() as i64);
        require(
            flock.state_size() == architecture.state_size(),
            "the flock's state size is not the network's",
        )?;
        require(
            first == 0 || flock.particles() == self.particles,
            "the flocks of a batch must have equally many particles",
        )?;
        require(
            hidden.len() == flock.targets() * flock.state_size(),
            "there must be one hidden variance for each component",
        )?;
        self.particles = flock.particles();
        self.inputs.extract(architecture, flock, forecast);

        let (width, log_count) = (
            architecture.components.len() + 1,
            (self.particles as f32).ln(),
        );
        let index = self.flocks.last().map_or(0, |last| last + 1);
        for target in 0..flock.targets() {
            let end = self.sub_particles.len();
            self.sub_particles.resize(end + self.particles * width, 0.0);
            self.inputs.write_particles(
                architecture,
                flock,
                target,
                &mut self.sub_particles[end..],
                width,
            );
            self.log_weights.extend(
                flock
                    .log_weights(target)
                    .iter()
                    .map(|log| scaled_log_weight(*log, log_count)),
            );
            self.features.extend(self.inputs.features(target));
            for (point, share) in architecture
                .map
                .iter()
                .flat_map(|map| self.inputs.map_corners(architecture, map, target))
            {
                self.corners.push(point as i64);
                self.corner_shares.push(share);
            }
            self.centres.extend(self.inputs.centre(target));
            self.spreads.extend(self.inputs.spread(target));
            self.hidden_variances.extend(
                architecture
                    .components
                    .iter()
                    .map(|c| hidden[target * flock.state_size() + c]),
            );
            self.trusts.push(self.inputs.trust(architecture, target));
            self.flocks.push(index);
            self.sharers.push(
                first
                    + if flock.has_split_weights() {
                        target as i64
                    } else {
                        0
                    },
            );
        }
        Ok(())
    }
}
