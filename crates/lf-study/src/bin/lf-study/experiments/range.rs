//! Whether the paper's radar networks do harm far from their training.

use anyhow::Result;
use lf_eval::{FlockChoice, Request};
use lf_plot::{Axis, Chart, Figure};

use crate::analysis::plots::line;
use crate::contender::Contender;
use crate::findings::claim::Claim;
use crate::findings::table::{Table, row};
use crate::findings::{Plot, Section};
use crate::plan::Plan;
use crate::results::{OSPA, Results};
use crate::settings::Settings;
use crate::statistics::{Comparison, RISK};
use crate::study::Study;
use crate::world::World;

const SNRS: [f64; 5] = [3.0, 5.0, 10.0, 20.0, 40.0];
const PARTICLES: [usize; 5] = [25, 100, 300, 500, 1000];
/// A third of the harm that the unfaded `y1` does at SNR 5 with 500 particles.
const MARGIN: f64 = 0.01;

/// The worlds whose SNR is then varied.
fn settings_of(settings: &Settings) -> [World; 5] {
    let [one, two, four, ten] = [1, 2, 4, 10].map(|targets| World::radar(settings, targets));
    [one, two, four, ten, World::mismatched(settings)]
}

fn grid(settings: &Settings) -> impl Iterator<Item = (World, usize)> {
    let worlds = settings_of(settings).into_iter();
    let worlds = worlds.flat_map(|world| SNRS.map(|snr| world.at_snr(snr)));
    worlds.flat_map(|world| PARTICLES.map(|particles| (world, particles)))
}

/// What `--flock paper` runs, which is the plain filter where it leaves its weights out; and that.
fn pair(world: World, particles: usize) -> [Contender; 2] {
    let mut request = Request::default();
    (request.flock, request.particles) = (FlockChoice::Paper, particles);
    let tracker = (world.file()).and_then(|file| Ok(request.resolve(&file, world.targets)?));
    let plain = Contender::published(particles);
    match tracker.is_ok_and(|tracker| tracker.flock().is_none()) {
        true => [plain; 2],
        false => [Contender::paper_for(&world, particles), plain],
    }
}

fn compare(results: &Results, world: World, particles: usize) -> Comparison {
    let [corrected, plain] = pair(world, particles);
    results.compare(world, corrected, plain)
}

pub fn plan(settings: &Settings) -> Plan {
    let mut plan = Plan::default();
    for (world, particles) in grid(settings) {
        let scenes = match world.paper_weights() {
            "y1" => settings.calibrated.few,
            "y2" => settings.mismatched.few,
            _ => (settings.range_tracks / world.targets).max(2),
        };
        let [corrected, plain] = pair(world, particles);
        if corrected != plain {
            plan.score(world, corrected, scenes);
        }
        plan.score(world, plain, scenes);
    }
    plan
}

pub fn report(study: &Study) -> Result<Section> {
    let (settings, results) = (study.settings, study.results);
    let claims = ["y1", "y2", "y3"].map(|weights| {
        let own = grid(settings).filter(|(world, _)| world.paper_weights() == weights);
        let cases = own.map(|(world, particles)| {
            let [corrected, plain] = pair(world, particles);
            let name = format!("{}, N = {particles}", world.name());
            (
                name,
                results.within(MARGIN, &[world], corrected, plain, OSPA),
            )
        });
        Claim::new(
            format!("{weights} costs under 1% at SNR 3 to 40, with 25 to 1,000 particles."),
            "A is the OSPA with the flock, and B is 1.01 times that without it.",
            cases,
        )
        .beyond_paper()
    });
    let figure = Figure::new(3).panels(settings_of(settings).map(|world| chart(results, world)));
    let caption = "The change in OSPA that the flock makes. Below zero is better.";
    Ok(Section {
        title: "The paper's networks, far from their training",
        introduction: "app-published with and without the weights that --flock paper chooses. \
                       They fade out, or are left out, where they would do harm."
            .into(),
        claims: claims.into(),
        plots: vec![Plot::new("change", caption, figure.to_svg()?)],
        tables: vec![table(study)],
        ..Section::default()
    })
}

fn chart(results: &Results, world: World) -> Chart {
    let lines = PARTICLES.map(|particles| {
        let points = SNRS.map(|snr| {
            let Comparison { b, gap, .. } = compare(results, world.at_snr(snr), particles);
            (snr, gap.times(-100.0 / b))
        });
        line(format!("N = {particles}"), points)
    });
    let chart = lines.into_iter().fold(Chart::new(), Chart::series);
    chart
        .title(world.label())
        .x_axis(Axis::new("SNR").log().ticks(SNRS))
        .y_axis("Change in OSPA (%)")
}

fn table(study: &Study) -> Table {
    let rows = grid(study.settings).map(|(world, particles)| {
        let Comparison { a, b, gap } = compare(study.results, world, particles);
        let margin = gap.margin(RISK);
        row! {
            "setting" => world.name(),
            "particles" => particles,
            "scenes" => gap.count,
            "with_flock" => a,
            "without_flock" => b,
            "gain" => gap,
            "flock_is" => match gap.value {
                0.0 => "not in use",
                gain if gain > margin => "better",
                gain if gain < -margin => "worse",
                _ => "within noise",
            },
        }
    });
    let caption = "Each case by its own 95% interval, with no margin and no allowance for the \
                   number of cases.";
    Table::new("gains", caption, rows)
}
