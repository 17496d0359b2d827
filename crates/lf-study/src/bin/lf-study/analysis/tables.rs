//! The tables that every experiment has.

use anyhow::Result;

use crate::contender::{Base, Contender};
use crate::findings::table::{Row, Table, row};
use crate::jobs::unrolled;
use crate::library::Library;
use crate::results::{Metric, OSPA, OSPA_LAST, Results};
use crate::statistics::Measured;
use crate::study::Study;
use crate::world::World;

pub fn accuracy(results: &Results) -> [Table; 2] {
    let [many, few] = results.on_equal_scenes();
    [
        Table::new(
            "accuracy",
            "The trackers that ran all of a setting's scenes.",
            accuracy_rows(&many),
        ),
        Table::new(
            "accuracy-few",
            "All trackers, on the scenes that the slowest ran.",
            accuracy_rows(&few),
        ),
    ]
}

fn accuracy_rows(results: &Results) -> impl Iterator<Item = Row> {
    results.scores.iter().map(|(world, contender, scores)| {
        let mean = |metric: Metric| Measured::of(scores.iter().map(metric));
        row! {
            "tracker" => contender.family(),
            "particles" => contender.particles,
            "weights" => contender.flock.unwrap_or_default(),
            "scenario" => world.scenario,
            "snr" => world.snr.to_string(),
            "targets" => world.targets,
            "scenes" => scores.len(),
            "ospa" => mean(OSPA),
            "ospa_last" => mean(OSPA_LAST),
            "mse" => mean(|score| score.mse),
            "mse_last" => mean(|score| score.mse_last),
            "lost" => mean(|score| score.lost),
            "swaps" => mean(|score| score.swaps),
            "coverage" => mean(|score| score.coverage),
        }
    })
}

/// A row for each tracker, and a column of times for each scenario and number of targets.
pub fn latency(study: &Study) -> Result<Table> {
    let (mut worlds, mut contenders) = (Vec::new(), Vec::new());
    for &(world, contender, _) in &study.results.times {
        if !worlds.contains(&world) {
            worlds.push(world);
        }
        if contenders.iter().all(|(_, known)| *known != contender) {
            contenders.push((world, contender));
        }
    }
    let mut rows = Vec::new();
    for (world, contender) in contenders {
        let [parameters, multiplications] = network_size(&world, contender, study.library)?;
        let mut row = row! {
            "tracker" => contender.family(),
            "particles" => contender.particles,
            "weights" => contender.flock.unwrap_or_default(),
            "parameters" => parameters,
            "multiplications" => multiplications,
        };
        for world in &worlds {
            let column = format!("{}_t{}_us", world.scenario, world.targets);
            row.push((column, study.results.time(*world, contender).into()));
        }
        rows.push(row);
    }
    let caption = "Median time per step with t targets, and the networks' parameters and multiplications \
                   per particle for one target.";
    Ok(Table::new("latency", caption, rows))
}

/// The parameters of all its networks, and their multiplications for one sub-particle.
fn network_size(world: &World, contender: Contender, library: &Library) -> Result<[usize; 2]> {
    let (mut parameters, mut multiplications) = (0, 0);
    if let Base::Unrolled(_) = contender.base {
        let urpf = unrolled::blank(&world.scenes()?)?;
        (parameters, multiplications) = (urpf.parameters(), urpf.multiplications(1));
    }
    if let Some(name) = contender.flock {
        let (architecture, particles) =
            (library.weights(name)?.architecture(), contender.particles);
        parameters += architecture.parameters()?;
        multiplications += architecture.multiplications(1, particles)? as usize / particles;
    }
    Ok([parameters, multiplications])
}
