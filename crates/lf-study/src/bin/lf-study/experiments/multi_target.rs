//! The setting Y3: one to ten radar targets.

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Axis, Figure};

use super::Study;
use super::plots::{Sweep, sample};
use super::single_target::BEST_PLAIN;
use super::worth::Ladder;
use crate::claim::Claim;
use crate::contender::Contender;
use crate::plan::Plan;
use crate::report::{Plot, Section};
use crate::results::{Metric, OSPA};
use crate::settings::Settings;
use crate::statistics::Comparison;
use crate::world::World;

const TARGETS: [usize; 6] = [1, 2, 4, 6, 8, 10];
const PLAIN: Ladder = Ladder {
    method: Method::AppPublished,
    counts: &[100, 200, 300, 800, 1000, 1600, 2400],
};
const BASELINE: Contender = Contender::published(100);
pub const CORRECTED: [Contender; 3] = [
    BASELINE.with_flock("y3"),
    Contender::published(200).with_flock("y3"),
    Contender::published(300).with_flock("y3"),
];
/// Rare lost targets make the error noisy here, and the gain that is claimed is some 40% of it.
const TIE: f64 = 0.15;
const LOST: Metric = |score| score.lost;
const SWAPS: Metric = |score| score.swaps;

fn worlds(settings: &Settings) -> [World; 6] {
    TARGETS.map(|targets| World::radar(settings, targets))
}

pub fn plan(settings: &Settings) -> Plan {
    let mut plan = Plan::default();
    for world in worlds(settings) {
        let network = if world.targets == 10 {
            settings.network_at_ten
        } else {
            settings.network
        };
        for contender in PLAIN.rungs().chain(CORRECTED).chain([BEST_PLAIN]) {
            let scenes = match contender.flock {
                Some(_) => network[usize::from(contender.particles > 100)],
                None => settings.multi,
            };
            plan.score(world, contender, scenes);
            plan.time(world, contender, settings.timing_seconds);
        }
    }
    plan
}

pub fn report(study: &Study) -> Result<Section> {
    let (settings, worlds) = (study.settings, worlds(study.settings));
    let sweep = Sweep {
        results: study.results,
        worlds: &worlds,
        label: "Targets",
        x: |world| world.targets as f64,
    };
    let plain = Vec::from_iter(PLAIN.rungs().chain([BEST_PLAIN]));
    let panels = [
        ("Plain filters", 0),
        ("With the flock at N = 100", 1),
        ("With the flock at N = 100 to 300", 3),
    ]
    .map(|(title, corrected)| {
        let contenders = [&plain, &CORRECTED[..corrected]].concat();
        sweep
            .chart(&contenders, OSPA)
            .title(title)
            .y_axis(Axis::new("OSPA (m)").log())
    });
    let failures = [
        (LOST, "Lost targets per scene"),
        (SWAPS, "Swapped targets per scene"),
    ]
    .map(|(metric, label)| {
        let contenders = [
            BASELINE,
            Contender::published(800),
            CORRECTED[0],
            BEST_PLAIN,
        ];
        sweep.chart(&contenders, metric).y_axis(label)
    });
    let ([few, fewer], [ten, fewer_ten]) = (settings.network, settings.network_at_ten);
    Ok(Section {
        title: "Several targets (Y3)",
        introduction: format!(
            "Plain filters ran on {} scenes for each number of targets. The paper's network is far \
             slower, and ran on the first {few} with 100 particles ({ten} at ten targets) and the \
             first {fewer} with more ({fewer_ten} at ten targets).",
            settings.multi
        ),
        claims: claims(study),
        plots: vec![
            Plot::new(
                "ospa",
                "OSPA against the number of targets. Each panel uses only the scenes that all its \
                 trackers ran, so a filter's line differs between panels.",
                Figure::new(3)
                    .panel_size(420, 380)
                    .panels(panels)
                    .to_svg()?,
            ),
            Plot::new(
                "failures",
                "An estimate is lost if it ends 10 m or more from the target assigned to it, and \
                 swapped if it ends on another target than it began on.",
                Figure::new(2).panels(failures).to_svg()?,
            ),
            sample(study, worlds[5], [BASELINE, CORRECTED[0]])?,
        ],
        tables: vec![PLAIN.table(study.results, &worlds, &CORRECTED)],
        ..Section::default()
    })
}

fn claims(study: &Study) -> Vec<Claim> {
    let (results, worlds) = (study.results, worlds(study.settings));
    let ([one, .., ten], flock) = (worlds, CORRECTED[0]);
    let gain = |world| results.compare(world, flock, BASELINE);
    let multiple = |own: Contender, factor: usize| {
        let plain = Contender::published(factor * own.particles);
        let name = format!("N = {} against {}", own.particles, plain.particles);
        (name, results.compare(ten, own, plain))
    };
    let at_ten = |comparison| [("10 targets, N = 100".to_owned(), comparison)];
    let times = [flock, Contender::published(800)].map(|own| results.time(ten, own));
    let against_more =
        "A is the OSPA with the flock, and B the OSPA without it and with more particles.";
    vec![
        Claim::new(
            "The flock lowers the error for any number of targets.",
            "A is the OSPA with the flock, and B the OSPA without it, both with 100 particles.",
            worlds.map(|world| (world.label(), gain(world))),
        ),
        Claim::new(
            "It gains more with more targets.",
            "A is the OSPA that the flock removes with one target, and B with ten.",
            [(
                "N = 100".into(),
                Comparison::independent(gain(one).gap, gain(ten).gap),
            )],
        ),
        Claim::new(
            "At ten targets, 100 corrected particles do the work of eight times as many.",
            against_more,
            [multiple(flock, 8)],
        )
        .or_equal(TIE),
        Claim::new(
            "They even do the work of ten times as many.",
            against_more,
            [multiple(flock, 10)],
        )
        .or_equal(TIE),
        Claim::new(
            "The factor of eight carries over to 200 and 300 particles.",
            against_more,
            CORRECTED[1..].iter().map(|own| multiple(*own, 8)),
        )
        .or_equal(TIE),
        Claim::new(
            "Fewer targets are lost.",
            "A is the lost targets per scene with the flock, and B without it.",
            at_ten(results.pooled(&[ten], flock, BASELINE, LOST)),
        ),
        Claim::new(
            "Fewer targets are swapped.",
            "A is the swapped targets per scene with the flock, and B without it.",
            at_ten(results.pooled(&[ten], flock, BASELINE, SWAPS)),
        ),
        Claim::new(
            "The flock takes less time than the particles that it saves.",
            "A is the time per step with the flock in microseconds, and B the time without it and \
             with 800 particles.",
            at_ten(Comparison::independent(times[0], times[1])),
        ),
        Claim::new(
            "The paper's tracker beats the best plain filter with as many particles.",
            "A is the OSPA of app-published with the flock, and B that of joint.",
            at_ten(results.compare(ten, flock, BEST_PLAIN)),
        )
        .beyond_paper(),
    ]
}
