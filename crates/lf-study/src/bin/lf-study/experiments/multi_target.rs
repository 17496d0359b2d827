//! The setting Y3: one to ten radar targets.

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Axis, Figure};

use crate::analysis::plots::{Sweep, sample};
use crate::analysis::worth::Ladder;
use crate::contender::Contender;
use crate::findings::claim::Claim;
use crate::findings::{Plot, Section};
use crate::plan::Plan;
use crate::results::{Metric, OSPA};
use crate::settings::{Scenes, Settings};
use crate::statistics::Comparison;
use crate::study::Study;
use crate::world::World;

const TARGETS: [usize; 6] = [1, 2, 4, 6, 8, 10];
const PLAIN: Ladder = Ladder {
    method: Method::AppPublished,
    counts: &[100, 200, 300, 800, 1000, 1600, 2400],
};
const BASELINE: Contender = Contender::BASELINE;
const CORRECTED: [Contender; 3] = [
    BASELINE.with_flock("y3"),
    Contender::published(200).with_flock("y3"),
    Contender::published(300).with_flock("y3"),
];
const LOST: Metric = |score| score.lost;
const SWAPS: Metric = |score| score.swaps;

fn worlds(settings: &Settings) -> [World; 6] {
    TARGETS.map(|targets| World::radar(settings, targets))
}

pub fn plan(settings: &Settings) -> Plan {
    let mut plan = Plan::default();
    for world in worlds(settings) {
        let Scenes { many, few } = match world.targets {
            10 => settings.ten,
            _ => settings.multi,
        };
        for contender in PLAIN
            .rungs()
            .chain(CORRECTED)
            .chain([Contender::BEST_PLAIN])
        {
            let slow = CORRECTED[1..].contains(&contender);
            let scenes = if slow { few } else { many };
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
    let plain = Vec::from_iter(PLAIN.rungs().chain([Contender::BEST_PLAIN]));
    let panels = [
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
            Contender::BEST_PLAIN,
        ];
        sweep.chart(&contenders, metric).y_axis(label)
    });
    Ok(Section {
        title: "Several targets (Y3)",
        introduction: format!(
            "Each number of targets has {} scenes, and ten targets have {}. With 200 and 300 \
             particles the paper's network is slow, and ran on the first {} and {} of them.",
            settings.multi.many, settings.ten.many, settings.multi.few, settings.ten.few
        ),
        claims: [gain_claims, ten_target_claims, time_claims]
            .into_iter()
            .flat_map(|claims| claims(study))
            .collect(),
        plots: vec![
            Plot::new(
                "ospa",
                "OSPA against the number of targets. Each panel uses only the scenes that all its \
                 trackers ran, so a filter's line differs between panels.",
                Figure::new(2)
                    .panel_size(520, 420)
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
        tables: PLAIN.tables(study.results, &worlds, &CORRECTED),
        ..Section::default()
    })
}

/// `case` for each of `trackers` at each number of targets.
fn everywhere(
    study: &Study,
    trackers: &[Contender],
    case: impl Fn(World, Contender) -> Comparison,
) -> Vec<(String, Comparison)> {
    let cases = trackers.iter().flat_map(|&own| {
        let name = |world: World| format!("{}, N = {}", world.label(), own.particles);
        worlds(study.settings).map(|world| (name(world), case(world, own)))
    });
    cases.collect()
}

fn gain_claims(study: &Study) -> Vec<Claim> {
    let gain = |world, own: Contender| {
        study
            .results
            .compare(world, own, Contender::published(own.particles))
    };
    let growth = |fewer: World, more: World| {
        let name = format!("{} against {} targets", fewer.targets, more.targets);
        let [fewer, more] = [fewer, more].map(|world| gain(world, CORRECTED[0]).gap);
        (name, Comparison::independent(fewer, more))
    };
    let worlds = worlds(study.settings);
    let lowers = "A is the OSPA with the flock, and B the OSPA without it.";
    let grows = "A is the OSPA that the flock removes with fewer targets, and B with more.";
    vec![
        Claim::new(
            "With 100 particles, the flock lowers the error for 1 to 10 targets.",
            lowers,
            everywhere(study, &CORRECTED[..1], gain),
        ),
        Claim::new(
            "It does so with 200 and 300 particles too.",
            lowers,
            everywhere(study, &CORRECTED[1..], gain),
        ),
        Claim::new(
            "With 100 particles, it gains more at ten targets than at one.",
            grows,
            [growth(worlds[0], worlds[5])],
        ),
        Claim::new(
            "Its gain grows at each step from 1 to 10 targets.",
            grows,
            worlds.windows(2).map(|pair| growth(pair[0], pair[1])),
        ),
    ]
}

fn ten_target_claims(study: &Study) -> Vec<Claim> {
    let (results, ten, flock) = (
        study.results,
        World::radar(study.settings, 10),
        CORRECTED[0],
    );
    let multiple = |own: Contender, factor: usize| {
        let plain = Contender::published(factor * own.particles);
        let name = format!("N = {} against {}", own.particles, plain.particles);
        (name, results.compare(ten, own, plain))
    };
    let against = |rival, metric| {
        [(
            "N = 100".to_owned(),
            results.pooled(&[ten], flock, rival, metric),
        )]
    };
    // The error falls so slowly with N that any margin in metres would hide a large one in particles.
    let against_more =
        "A is the OSPA with the flock, and B the OSPA without it and with more particles.";
    vec![
        Claim::new(
            "At ten targets, 100 corrected particles are worth at least three times as many.",
            against_more,
            [multiple(flock, 3)],
        )
        .beyond_paper(),
        Claim::new(
            "At ten targets, 100 corrected particles are worth at least eight times as many.",
            against_more,
            [multiple(flock, 8)],
        ),
        Claim::new(
            "They are worth at least ten times as many.",
            against_more,
            [multiple(flock, 10)],
        ),
        Claim::new(
            "The factor of eight carries over to 200 and 300 particles.",
            against_more,
            CORRECTED[1..].iter().map(|own| multiple(*own, 8)),
        ),
        Claim::new(
            "At ten targets and 100 particles, fewer targets are lost.",
            "A is the lost targets per scene with the flock, and B without it.",
            against(BASELINE, LOST),
        )
        .beyond_paper(),
        Claim::new(
            "At ten targets and 100 particles, fewer targets are swapped.",
            "A is the swapped targets per scene with the flock, and B without it.",
            against(BASELINE, SWAPS),
        )
        .beyond_paper(),
        Claim::new(
            "At ten targets and 100 particles each, the paper's tracker beats the joint filter.",
            "A is the OSPA of app-published with the flock, and B that of joint.",
            against(Contender::BEST_PLAIN, OSPA),
        )
        .beyond_paper(),
    ]
}

fn time_claims(study: &Study) -> Vec<Claim> {
    let against_eightfold = |world, own: Contender| {
        let times = [own, Contender::published(8 * own.particles)];
        let [own, plain] = times.map(|own| study.results.time(world, own));
        Comparison::independent(own, plain)
    };
    vec![Claim::new(
        "The flock takes less time than eight times the particles.",
        "A is the time per step with the flock in microseconds, and B the time without it and with \
         8N particles.",
        everywhere(study, &CORRECTED, against_eightfold),
    )]
}
