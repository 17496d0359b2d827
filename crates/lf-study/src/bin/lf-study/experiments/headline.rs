//! The default tracker beside its rivals, all on the same scenes.

use lf_eval::FilterKind;

use crate::contender::Contender;
use crate::findings::Section;
use crate::findings::claim::Claim;
use crate::findings::table::{Table, row};
use crate::plan::Plan;
use crate::results::{OSPA, Results};
use crate::settings::Settings;
use crate::study::Study;
use crate::world::World;

const EKF: Contender = Contender::as_shipped(FilterKind::Ekf);

/// Each with its number of scenes.
fn worlds(settings: &Settings) -> [(World, usize); 5] {
    let one = World::radar(settings, 1);
    [
        (one, settings.headline),
        (one.at_snr(5.0), settings.headline),
        (World::radar(settings, 4), settings.multi.many),
        (World::radar(settings, 10), settings.ten.many),
        (World::mismatched(settings), settings.headline),
    ]
}

/// Each with the name of its column.
fn trackers(world: &World) -> [(&'static str, Contender); 6] {
    [
        ("default", Contender::default_for(world)),
        ("joint", Contender::DEFAULT_FILTER),
        ("ekf", EKF),
        ("app", Contender::plain(lf_filters::Method::App, 100)),
        ("app_published", Contender::BASELINE),
        ("paper", Contender::paper_for(world, 100)),
    ]
}

pub fn plan(settings: &Settings) -> Plan {
    let mut plan = Plan::default();
    for (world, scenes) in worlds(settings) {
        for (_, contender) in trackers(&world) {
            plan.score(world, contender, scenes);
            // The latency table has one column for each scenario and number of targets.
            if world.snr > 5.0 {
                plan.time(world, contender, settings.timing_seconds);
            }
        }
    }
    plan
}

pub fn report(study: &Study) -> Section {
    let worlds = worlds(study.settings).map(|(world, _)| world);
    let against = |rival| {
        worlds.map(|world| {
            let own = Contender::default_for(&world);
            (world.name(), study.results.compare(world, own, rival))
        })
    };
    let claims = [
        Claim::new(
            "The compact flock improves the joint filter in all five settings.",
            "A is the OSPA of the default tracker, and B that without its flock.",
            against(Contender::DEFAULT_FILTER),
        ),
        Claim::new(
            "The default tracker beats the extended Kalman filter in all five settings.",
            "A is the OSPA of the default tracker, and B that of the EKF.",
            against(EKF),
        ),
    ];
    Section {
        title: "The default tracker",
        introduction: "The default tracker is the joint filter with the compact flock. Here it, \
                       joint and the EKF are set up as lflock sets them up. The three versions of \
                       APP are the plain filters with 100 particles."
            .into(),
        claims: claims.map(Claim::beyond_paper).into(),
        tables: vec![
            errors(study.results, &worlds),
            gains(study.results, &worlds),
        ],
        ..Section::default()
    }
}

fn errors(results: &Results, worlds: &[World]) -> Table {
    let rows = worlds.iter().map(|&world| {
        let scenes = results.common(world, &trackers(&world).map(|(_, own)| own));
        let mut row = row! { "setting" => world.name(), "scenes" => scenes };
        for (name, own) in trackers(&world) {
            row.extend(row! { name => results.mean(world, own, OSPA, scenes) });
        }
        row
    });
    Table::new(
        "ospa",
        "OSPA in metres. In a setting, all trackers ran the same scenes.",
        rows,
    )
}

fn gains(results: &Results, worlds: &[World]) -> Table {
    let rows = worlds.iter().map(|&world| {
        let (own, filter) = (Contender::default_for(&world), Contender::DEFAULT_FILTER);
        let [total, learned] =
            [Contender::BASELINE, filter].map(|plain| results.compare(world, own, plain).gap);
        row! {
            "setting" => world.name(),
            "total_gain" => total,
            "filter_gain" => results.compare(world, filter, Contender::BASELINE).gap,
            "learned_gain" => learned,
            "learned_percent" => format!("{:.1}", 100.0 * learned.value / total.value),
        }
    });
    let caption = "How much of the default tracker's gain over the paper's baseline is due to its \
                   filter, and how much to its network.";
    Table::new("gains", caption, rows)
}
