//! Fits a network's inputs to the problem, from a short run of the plain filter. It uses no truth.

use lf_filters::{Filter, Stage};
use lf_infer::{Architecture, Map};
use lf_models::derive_seed;

use crate::data::Draw;
use crate::{Data, Error, Recipe};

const PILOT_RUNS: u64 = 48;

pub(crate) fn architecture(recipe: &Recipe, data: &Data, seed: u64) -> Result<Architecture, Error> {
    let (model, size) = (&data.model, data.model.state_size());
    let (mut states, mut stds) = (Vec::new(), Vec::new());
    for run in 0..PILOT_RUNS {
        let seed = derive_seed(seed, run);
        let draw = data.draw(seed)?;
        let episode = match &draw {
            Draw::Fresh(episode) => episode,
            Draw::Recorded(index) => &data.recorded[*index],
        };
        let mut filter = recipe.student(
            &episode.model,
            &episode.start,
            recipe.validation_particles.max(200),
            derive_seed(seed, 0),
        )?;
        for frame in episode.frames() {
            let estimate = filter.step(frame)?;
            states.extend(estimate.states());
            stds.extend(estimate.std());
        }
    }
    let quantile = |values: &[f64], component: usize, share: f64| {
        let mut values: Vec<f64> = values[component..].iter().step_by(size).copied().collect();
        let index = (share * (values.len() - 1) as f64) as usize;
        *values.select_nth_unstable_by(index, f64::total_cmp).1
    };

    let mut architecture = Architecture::new(recipe.body, model);
    // An upper quantile, because a degenerate filter often reports no spread at all.
    architecture.scales = (0..size)
        .map(|c| quantile(&stds, c, 0.7))
        .map(|scale| if scale > 1e-12 { scale } else { 1.0 })
        .collect();
    architecture.sees_spread = recipe.spread;
    if recipe.velocities {
        (architecture.components, architecture.stage) = ((0..size).collect(), Stage::Updated);
    }
    if recipe.absolute {
        architecture.origin = Some((0..size).map(|c| quantile(&states, c, 0.5)).collect());
    }
    let (positions, unit) = (model.positions(), position_scale(&architecture));
    if recipe.neighbours && data.has_several_targets() && positions.len() <= 3 {
        architecture.reach = Some(15.0 * unit);
    }
    if recipe.map && (2..=3).contains(&positions.len()) {
        let visited = |c: usize| {
            [
                quantile(&states, c, 0.001) - 3.0 * unit,
                quantile(&states, c, 0.999) + 3.0 * unit,
            ]
        };
        let area = [0, 1].map(|axis| {
            data.area()
                .map_or_else(|| visited(positions[axis]), |area| area[axis])
        });
        architecture.map = Some(Map::new(
            area,
            recipe
                .map_points
                .unwrap_or_else(|| map_points(data, area, unit)),
            recipe.map_features,
        ));
    }
    Ok(architecture)
}

/// Some 30 typical errors: a target that far off is lost.
pub(crate) fn lost_distance(architecture: &Architecture) -> f64 {
    30.0 * position_scale(architecture) * (architecture.positions.len() as f64 / 2.0).sqrt()
}

/// A typical error along one axis.
fn position_scale(architecture: &Architecture) -> f64 {
    architecture
        .positions
        .iter()
        .map(|&c| architecture.scales[c])
        .sum::<f64>()
        / architecture.positions.len() as f64
}

/// Cells a few typical errors wide, but with some 25 recorded frames to each.
fn map_points(data: &Data, area: [[f64; 2]; 2], unit: f64) -> usize {
    let side = (area[0][1] - area[0][0]).max(area[1][1] - area[1][0]);
    let frames: usize = data
        .recorded
        .iter()
        .map(|run| run.steps() * run.start.targets())
        .sum();
    let supported = if data.is_simulated() {
        f64::MAX
    } else {
        (frames as f64 / 25.0).sqrt()
    };
    ((side / (3.0 * unit)).min(supported) as usize + 1).clamp(3, 73)
}
