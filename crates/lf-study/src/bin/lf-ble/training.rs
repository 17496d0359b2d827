//! Trains the flock on simulated walks.

use anyhow::Result;
use lf_infer::{Provenance, Weights};
use lf_io::ScenarioFile;
use lf_models::derive_seed;
use lf_train::{Data, Net, Recipe, Trainer};
use rayon::prelude::*;
use tracing::info;

use crate::data_set::Track;
use crate::radio_map::Posterior;
use crate::scale::Effort;
use crate::walks::Walks;

pub fn train(
    file: &ScenarioFile,
    maps: &Posterior,
    tracks: &[Track],
    effort: Effort,
    seed: u64,
    command: String,
) -> Result<Weights> {
    info!("training a flock on {} simulated walks", effort.walks);
    let scenario = file.build();
    let walks = Walks::new(&scenario, maps, tracks);
    let seeds = (0..effort.walks).into_par_iter();
    let walks = seeds.map(|walk| walks.draw(derive_seed(seed, walk)));
    let data = Data::recorded(walks.collect::<Result<_>>()?)?;

    let mut recipe = Recipe::new(Net::Compact, scenario.model(), true);
    recipe.updates = Some(effort.updates);
    (recipe.absolute, recipe.map_points) = (true, Some(12));
    (recipe.particles, recipe.validations) = (vec![16, 32, 32, 100], 4);

    let mut provenance = Provenance::default();
    provenance.scenario = "scenario.toml".into();
    provenance.fingerprint = file.fingerprint();
    provenance.command = command;
    let trainer = Trainer::new(recipe, data)
        .with_seed(seed)
        .with_provenance(provenance)
        .with_observer(|progress| {
            if let Some(score) = progress.score {
                info!(
                    "{:3.0}%: {:.2} m on held-out simulated walks, {:.2} m without the flock",
                    100.0 * progress.share,
                    score.with_flock,
                    score.plain
                );
            }
        });
    Ok(trainer.run()?.weights)
}
