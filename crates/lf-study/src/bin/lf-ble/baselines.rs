//! The filters without a flock, each at the settings that do best on the training tracks.

use anyhow::{Context, Result};
use lf_eval::FilterKind;
use lf_filters::Method;
use lf_models::Scenario;
use rayon::prelude::*;
use tracing::info;

use crate::contender::Contender;
use crate::data_set::{Track, mean};
use crate::path_loss::{PathLoss, Settings};
use crate::radio_map::RadioMap;
use crate::scale::Effort;

const PLAIN: [FilterKind; 6] = [
    FilterKind::Particle(Method::Bootstrap),
    FilterKind::Particle(Method::Sis),
    FilterKind::Particle(Method::App),
    FilterKind::Particle(Method::Trapp),
    FilterKind::Particle(Method::Joint),
    FilterKind::Ekf,
];

#[derive(Clone, Copy)]
pub struct Tuner<'a> {
    pub tracks: &'a [Track],
    pub effort: Effort,
    pub seed: u64,
}

impl Tuner<'_> {
    /// Each plain filter on the path-loss law.
    pub fn plain(&self, law: &PathLoss) -> Result<Vec<Contender>> {
        let scenario = |settings| Ok(law.scenario(settings)?.build());
        let tune = |filter: &FilterKind| self.tune(filter.name(), *filter, scenario);
        PLAIN.iter().map(tune).collect()
    }

    /// The joint filter with the radio map as its sensor model, which no scenario file can state.
    pub fn on_map(mut self, map: &RadioMap) -> Result<Contender> {
        // A map is slow to evaluate, and this filter needs few particles.
        (self.effort.search_particles, self.effort.particles) = (30, &[100]);
        let scenario = |settings| map.scenario(settings);
        self.tune("joint on map", Method::Joint.into(), scenario)
    }

    fn tune(
        &self,
        label: &str,
        filter: FilterKind,
        scenario: impl Fn(Settings) -> Result<Scenario>,
    ) -> Result<Contender> {
        info!("tuning {label} on the training tracks");
        let candidates = self.effort.grid().into_iter().map(|settings| {
            let contender = Contender::new(label, filter, settings, scenario(settings)?);
            Ok(contender.with_particles(self.effort.search_particles))
        });
        let best = self.best(candidates.collect::<Result<_>>()?)?;
        let counts = self.effort.particles.iter();
        self.best(
            counts
                .map(|count| best.clone().with_particles(*count))
                .collect(),
        )
    }

    fn best(&self, candidates: Vec<Contender>) -> Result<Contender> {
        let rate = |candidate: Contender| {
            let mut errors = Vec::new();
            for track in self.tracks {
                errors.extend(candidate.errors(track, self.seed, self.effort.search_seeds)?);
            }
            Ok((mean(errors), candidate))
        };
        let rated: Vec<_> = candidates
            .into_par_iter()
            .map(rate)
            .collect::<Result<_>>()?;
        let best = rated.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        Ok(best.context("there are no settings to try")?.1)
    }
}
