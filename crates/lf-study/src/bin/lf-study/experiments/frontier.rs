//! Accuracy against time per step, for every filter and flock.

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Axis, Chart, Figure};

use crate::analysis::plots::line;
use crate::analysis::worth::Ladder;
use crate::contender::Contender;
use crate::findings::claim::Claim;
use crate::findings::table::{Table, row};
use crate::findings::{Plot, Section};
use crate::plan::Plan;
use crate::results::{OSPA, Results};
use crate::settings::Settings;
use crate::statistics::{Comparison, Measured, Worth};
use crate::study::Study;
use crate::world::World;

/// The plain particle filters of the paper, and APP with its draw put right.
const RIVALS: [Method; 5] = [
    Method::Bootstrap,
    Method::Sis,
    Method::AppPublished,
    Method::App,
    Method::Trapp,
];

fn ladder(method: Method) -> Ladder {
    let counts = &[25, 50, 100, 200, 400, 800, 1600];
    Ladder { method, counts }
}

struct Case {
    world: World,
    scenes: usize,
}

fn cases(settings: &Settings) -> [Case; 3] {
    let [one, ten] = settings.frontier;
    [
        (World::radar(settings, 1), one),
        (World::radar(settings, 10), ten),
        (World::mismatched(settings), one),
    ]
    .map(|(world, scenes)| Case { world, scenes })
}

impl Case {
    fn default_tracker(&self) -> Contender {
        Contender::default_for(&self.world)
    }

    fn paper_tracker(&self) -> Contender {
        Contender::paper_for(&self.world, 100)
    }

    /// The lines of the plot.
    fn families(&self) -> Vec<Vec<Contender>> {
        let plain = RIVALS.into_iter().chain([Method::Joint]);
        let mut families = Vec::from_iter(plain.map(|method| ladder(method).rungs().collect()));
        let flock = self.default_tracker().flock;
        let compact = ladder(Method::Joint)
            .rungs()
            .map(|own| Contender { flock, ..own });
        families.extend([
            vec![Contender::EKF],
            compact.take(5).collect(),
            vec![self.default_tracker()],
            vec![self.paper_tracker()],
        ]);
        families
    }

    fn chart(&self, results: &Results, trackers: &[Vec<Contender>]) -> Chart {
        let series = trackers.iter().map(|family| {
            let points = family.iter().map(|&own| {
                let error = results.mean(self.world, own, OSPA, self.scenes);
                (results.time(self.world, own).value, error)
            });
            line(family[0].family(), points)
        });
        series
            .fold(Chart::new(), Chart::series)
            .title(self.world.label())
            .x_axis(Axis::new("Time per step (µs)").log())
    }

    /// All of the plot, and below it a closer view of the errors near the best one.
    fn charts(&self, results: &Results) -> [Chart; 2] {
        let families = self.families();
        let errors = families
            .iter()
            .flatten()
            .map(|own| results.mean(self.world, *own, OSPA, self.scenes));
        let best = errors.map(|error| error.value).fold(f64::MAX, f64::min);
        let baseline = results
            .mean(self.world, Contender::published(100), OSPA, self.scenes)
            .value;
        let close = Axis::new("OSPA (m), closer").range(0.95 * best, 1.05 * baseline);
        [Axis::new("OSPA (m)").log(), close].map(|axis| self.chart(results, &families).y_axis(axis))
    }

    /// The default tracker against `method` at its best, with up to the first particle count that
    /// takes at least as long. There is no verdict if even the largest count is quicker.
    fn at_equal_time(&self, results: &Results, method: Method) -> (String, Comparison) {
        let (world, own) = (self.world, self.default_tracker());
        let time = |contender| results.time(world, contender).value;
        let rungs = Vec::from_iter(ladder(method).rungs());
        let Some(last) = rungs.iter().position(|rung| time(*rung) >= time(own)) else {
            let unknown = Comparison::independent(Measured::NONE, Measured::NONE);
            return (format!("{method}: quicker at every count tried"), unknown);
        };
        let error = |contender| results.mean(world, contender, OSPA, self.scenes).value;
        let better = |a: Contender, b: &Contender| if error(*b) < error(a) { *b } else { a };
        let rival = rungs[..last].iter().fold(rungs[last], better);
        let name = format!(
            "{} ({:.1} µs, against {:.1})",
            rival.label(),
            time(rival),
            time(own)
        );
        (name, results.compare(world, own, rival))
    }

    /// The extra time per particle and step, in microseconds, above which the paper's network is
    /// quicker than the plain filter that matches it.
    fn break_even(&self, results: &Results, ladder: Ladder) -> String {
        let own = self.paper_tracker();
        let (bound, matching) = match ladder.matching(results, self.world, own, 0.0) {
            Worth::About(count) | Worth::Under(count) => ("", count),
            Worth::Over(count) => ("at most ", count),
        };
        let saved = matching - own.particles as f64;
        if saved < 1.0 {
            return "never".into();
        }
        let time = |contender| results.time(self.world, contender).value;
        let above = ladder
            .rungs()
            .find(|rung| rung.particles as f64 >= matching);
        let plain = above.map_or(f64::NAN, |rung| {
            time(rung) * matching / rung.particles as f64
        });
        format!("{bound}{:.3}", (time(own) - plain).max(0.0) / saved)
    }
}

pub fn plan(settings: &Settings) -> Plan {
    let mut plan = Plan::default();
    for case in cases(settings) {
        for contender in case.families().concat() {
            plan.score(case.world, contender, case.scenes);
            plan.time(case.world, contender, settings.timing_seconds);
        }
    }
    plan
}

pub fn report(study: &Study) -> Result<Section> {
    let (results, cases) = (study.results, cases(study.settings));
    let (whole, close): (Vec<_>, Vec<_>) = cases
        .iter()
        .map(|case| case.charts(results).into())
        .unzip::<Chart, Chart, _, _>();
    let figure = Figure::new(3)
        .panel_size(420, 380)
        .panels(whole)
        .panels(close);
    let caption = "Lower and further left is better. Along a line the particles double, from 25. \
                   The paper's networks have 100.";
    Ok(Section {
        title: "Accuracy against time",
        introduction: format!(
            "The default tracker is the joint filter with the compact flock, as in lflock. \
             All trackers ran on the same {} scenes of one target, or {} of ten.",
            cases[0].scenes, cases[1].scenes
        ),
        claims: claims(results, &cases),
        plots: vec![Plot::new("ospa", caption, figure.to_svg()?)],
        tables: vec![break_even(results, &cases)],
        ..Section::default()
    })
}

fn break_even(results: &Results, cases: &[Case]) -> Table {
    let rows = cases.iter().flat_map(|case| {
        [Method::AppPublished, Method::Joint]
            .map(ladder)
            .map(|ladder| {
                let mut row = ladder.row(results, case.world, case.paper_tracker());
                row.extend(row! { "break_even_us" => case.break_even(results, ladder) });
                row
            })
    });
    let caption = "Where the paper's network breaks even: the further likelihood cost, per particle \
                   and step, at which the matching plain filter would take as long.";
    Table::new("break-even", caption, rows)
}

fn claims(results: &Results, cases: &[Case]) -> Vec<Claim> {
    let equal_time = cases.iter().map(|case| {
        Claim::new(
            format!(
                "At equal time per step, the default tracker beats every plain particle filter of \
                 the paper ({}).",
                case.world.label()
            ),
            "A is the OSPA of the default tracker. B is the rival's best, with up to the first \
             particle count that takes at least as long.",
            RIVALS.map(|method| case.at_equal_time(results, method)),
        )
    });
    equal_time.map(Claim::beyond_paper).collect()
}
