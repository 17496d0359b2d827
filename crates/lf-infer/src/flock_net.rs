use std::path::Path;
use std::sync::Arc;

use lf_filters::{Context, Correction, Flock, Stage};
use lf_simd::Rows;

use crate::inputs::Inputs;
use crate::layer::Layer;
use crate::plan::Plan;
use crate::routes::Routes;
use crate::{Architecture, Error, Weights, compact, paper};

/// A trained network, as a [`Correction`]. Clones share their parameters.
///
/// The first flock of a size makes it allocate; later ones do not.
#[derive(Debug, Clone)]
pub struct FlockNet {
    network: Arc<Network>,
    threads: usize,
    inputs: Inputs,
    clouds: Rows,
    paper: paper::Workspace,
    compact: compact::Workspace,
}

#[derive(Debug)]
struct Network {
    architecture: Architecture,
    map: Vec<f32>,
    plan: Plan<Layer>,
    routes: Option<Routes>,
}

impl Network {
    fn pack(weights: &Weights) -> Arc<Self> {
        let architecture = weights.architecture().clone();
        let (map, mut rest) = weights.values().split_at(architecture.map_size());
        let plan = Plan::build(&architecture, |spec| Layer::take(&spec, &mut rest));
        let routes = architecture
            .landmarks()
            .map(|landmarks| Routes::take(&architecture, landmarks, rest));
        Arc::new(Self {
            architecture,
            map: map.to_vec(),
            plan,
            routes,
        })
    }
}

impl FlockNet {
    /// Packs `weights` for fast use.
    pub fn new(weights: &Weights) -> Self {
        Self {
            network: Network::pack(weights),
            threads: 1,
            inputs: Inputs::default(),
            clouds: Rows::default(),
            paper: Default::default(),
            compact: Default::default(),
        }
    }

    /// Reads a weights file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::new(&Weights::load(path)?))
    }

    /// Takes other weights, and keeps its buffers.
    pub fn set_weights(&mut self, weights: &Weights) {
        self.network = Network::pack(weights);
    }

    /// Shares the targets of the paper's network among up to `threads` of `rayon`'s threads.
    ///
    /// The result is the same. The compact network is quicker than waking a thread, and ignores this.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads.max(1);
        self
    }

    /// The network's shape.
    pub fn architecture(&self) -> &Architecture {
        &self.network.architecture
    }

    /// Gives each target a row of its cloud's features, followed by the map's.
    fn gather_clouds(&mut self, targets: usize) {
        let Network {
            architecture,
            map: points,
            ..
        } = &*self.network;
        self.clouds.reshape(targets, architecture.cloud_inputs());
        for target in 0..targets {
            let features = self.inputs.features(target);
            let (own, mapped) = self.clouds.values_mut(target).split_at_mut(features.len());
            own.copy_from_slice(features);
            mapped.fill(0.0);
            if let Some(map) = &architecture.map {
                for (point, share) in self.inputs.map_corners(architecture, map, target) {
                    mapped
                        .iter_mut()
                        .zip(&points[point * map.features..])
                        .for_each(|(sum, value)| *sum += share * value);
                }
            }
        }
    }
}

impl Correction for FlockNet {
    /// Panics on a flock of another state size. A [`Corrector`](lf_filters::Corrector), which every
    /// filter uses, gives an error instead.
    fn correct(&mut self, flock: &mut Flock, context: &Context) {
        assert_eq!(
            flock.state_size(),
            self.network.architecture.state_size(),
            "the weights are for another state size"
        );
        if let Some(routes) = &self.network.routes {
            return routes.correct(&self.network.architecture, flock, context.smoothed);
        }
        // A prediction has no error to correct, and its growing spread is real.
        if context.missed {
            return;
        }
        self.inputs
            .extract(&self.network.architecture, flock, context.forecast);
        if self.inputs.used == 0.0 {
            return;
        }
        self.gather_clouds(flock.targets());
        let Network {
            architecture, plan, ..
        } = &*self.network;
        match plan {
            Plan::Paper(blocks) => paper::correct(
                architecture,
                blocks,
                &self.inputs,
                &self.clouds,
                self.threads,
                &mut self.paper,
                flock,
            ),
            Plan::Compact(layers) => compact::correct(
                architecture,
                layers,
                &self.inputs,
                &mut self.clouds,
                &mut self.compact,
                flock,
            ),
        }
    }

    fn stage(&self) -> Stage {
        self.network.architecture.stage
    }

    fn wants_forecast(&self) -> bool {
        let architecture = &self.network.architecture;
        architecture.is_compact() || architecture.fade.signal.is_some()
    }

    fn state_size(&self) -> Option<usize> {
        Some(self.network.architecture.state_size())
    }
}
