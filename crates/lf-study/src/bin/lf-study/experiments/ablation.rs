//! What each part of the training adds, from short runs of equal length.

use anyhow::Result;
use lf_models::derive_seed;
use lf_plot::{Bars, Figure};

use crate::findings::claim::Claim;
use crate::findings::table::{Table, row};
use crate::findings::{Plot, Section};
use crate::jobs::{ABLATED, Task};
use crate::plan::Plan;
use crate::results::{Ablated, OSPA, Results};
use crate::settings::Settings;
use crate::statistics::{Comparison, Measured};
use crate::study::Study;
use crate::world::World;

/// What is left out of the training, and the change that leaves it out.
const REMOVALS: [(&str, &str); 4] = [
    ("the density term", "recipe.loss.density = 0"),
    ("the variance term", "recipe.loss.variance = 0"),
    ("both terms", "recipe.loss = { density = 0, variance = 0 }"),
    ("trajectory elimination", "recipe.stray = 1e30"),
];
const COMPLETE: (&str, &str) = ("nothing", "");

fn variants() -> impl Iterator<Item = (&'static str, &'static str)> {
    [COMPLETE].into_iter().chain(REMOVALS)
}

pub fn plan(settings: &Settings) -> Plan {
    let (mut plan, world) = (Plan::default(), World::radar(settings, 1));
    plan.score(world, ABLATED, settings.calibrated.many);
    for (_, changes) in variants() {
        for index in 0..settings.ablation_seeds {
            let task = Task::Ablate {
                changes,
                updates: settings.ablation_updates,
                seed: derive_seed(settings.seed, index),
            };
            plan.add_whole(world, task, settings.calibrated.many);
        }
    }
    plan
}

/// The training runs with `changes`, seed after seed.
fn runs<'a>(results: &'a Results, changes: &'a str) -> impl Iterator<Item = &'a Ablated> {
    results
        .ablated
        .iter()
        .filter(move |run| run.changes == changes)
}

/// Two tables of OSPA by seed and scene, paired in both.
fn compare(a: &[Vec<f64>], b: &[Vec<f64>]) -> Comparison {
    let gaps = a
        .iter()
        .zip(b)
        .map(|(a, b)| a.iter().zip(b).map(|(a, b)| b - a).collect());
    Comparison {
        a: Measured::over_seeds(a).value,
        b: Measured::over_seeds(b).value,
        gap: Measured::over_seeds(&Vec::from_iter(gaps)),
    }
}

pub fn report(study: &Study) -> Result<Section> {
    let (settings, results) = (study.settings, study.results);
    let ospa = |changes| Vec::from_iter(runs(results, changes).map(|run| run.ospa.clone()));
    let complete = ospa(COMPLETE.1);
    let plain = vec![results.values(World::radar(settings, 1), ABLATED, OSPA); complete.len()];
    let gain = |changes| compare(&ospa(changes), &plain).gap;
    let cost = |changes| compare(&complete, &ospa(changes));

    let rows = variants().map(|(name, changes)| {
        row! {
            "left_out" => name,
            "ospa" => Measured::over_seeds(&ospa(changes)),
            "gain_over_no_flock" => gain(changes),
            "cost_of_leaving_out" => cost(changes).gap,
            "eliminated_runs" => Measured::of(runs(results, changes).map(|run| run.eliminated as f64)),
        }
    });
    let figure = Figure::new(2)
        .panel_size(600, 340)
        .panel(
            bars(variants().map(|(name, own)| (name, gain(own))))
                .y_axis("OSPA gained over no flock (m)"),
        )
        .panel(
            bars(REMOVALS.map(|(name, own)| (name, cost(own).gap)))
                .y_axis("OSPA lost by leaving it out (m)"),
        );
    let claims = REMOVALS.map(|(name, changes)| {
        Claim::new(
            format!("In a short training run, leaving out {name} raises the error."),
            "A is the OSPA after complete training, and B after training without it.",
            [("Y1, N = 25".into(), cost(changes))],
        )
        .beyond_paper()
    });
    let caption = "Error bars cover the noise of training as well as that of the scenes.";
    Ok(Section {
        title: "What the training needs",
        introduction: format!(
            "Y1 in the paper's form with 25 particles, trained for {} updates from each of {} seeds, \
             and scored on {} scenes. \
             The run without both terms has OSPA alone. Short runs on one target show \
             what speeds training there, not what a long run reaches. A run that validates no better \
             than its untrained network keeps that, and so gains nothing.",
            settings.ablation_updates, settings.ablation_seeds, settings.calibrated.many
        ),
        claims: claims.into(),
        plots: vec![Plot::new("gains", caption, figure.to_svg()?)],
        tables: vec![Table::new(
            "terms",
            "Each variant, averaged over seeds.",
            rows,
        )],
        ..Section::default()
    })
}

fn bars(values: impl IntoIterator<Item = (&'static str, Measured)>) -> Bars {
    let (names, values): (Vec<_>, Vec<_>) = values.into_iter().unzip();
    let (heights, errors) = (
        values.iter().map(|own| own.value),
        values.iter().map(|own| own.stderr),
    );
    Bars::new(names)
        .series_with_errors("", heights, errors)
        .x_axis("Left out")
}
