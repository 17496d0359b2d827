//! What one correction does to a flock.

mod clouds;

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Axis, Chart, Figure, Histogram, Series};

use crate::contender::Contender;
use crate::findings::claim::Claim;
use crate::findings::table::{Table, row};
use crate::findings::{Plot, Section};
use crate::jobs::Task;
use crate::jobs::watch::{Recording, Shape, record};
use crate::plan::Plan;
use crate::settings::Settings;
use crate::statistics::{Comparison, Measured};
use crate::study::Study;
use crate::world::World;
use clouds::Clouds;

/// A scene that ends at the step which the paper draws.
struct Case {
    world: World,
    student: Contender,
    teacher: Contender,
}

fn cases(settings: &Settings) -> [Case; 2] {
    [
        Case {
            world: World {
                steps: 7,
                ..World::synthetic(settings, "x3", 0.0)
            },
            student: Contender::corrected_sis("x3"),
            teacher: Contender::SIS_TEACHER,
        },
        Case {
            world: World {
                steps: 19,
                ..World::radar(settings, 3)
            },
            student: Contender::BASELINE.with_flock("y3"),
            teacher: Contender::plain(Method::Trapp, 5_000),
        },
    ]
}

type Quantity = fn(&Shape) -> f64;
const EFFECTIVE_SIZE: Quantity = |shape| shape.effective_size;
const ERROR: Quantity = |shape| shape.error;
const SPREAD: Quantity = |shape| shape.spread;

impl Case {
    /// `quantity` before and after the correction, in each scene.
    fn changes(&self, study: &Study, quantity: Quantity) -> Vec<(f64, f64)> {
        let own = study
            .results
            .watched
            .iter()
            .filter(|(world, _)| *world == self.world);
        own.map(|(_, [before, after])| (quantity(before), quantity(after)))
            .collect()
    }

    fn first_scene(&self, study: &Study) -> Result<(Recording, Clouds)> {
        let recording = record(&self.world, self.student, 0, study.library)?;
        let teacher = self.teacher.tracker(&self.world, study.library)?;
        let clouds = Clouds::new(&recording, &teacher, self.world.scene_seed())?;
        Ok((recording, clouds))
    }
}

pub fn plan(settings: &Settings) -> Plan {
    let mut plan = Plan::default();
    for (case, scenes) in cases(settings).into_iter().zip(settings.watched) {
        plan.add(case.world, Task::Watch(case.student), scenes);
    }
    plan
}

pub fn report(study: &Study) -> Result<Section> {
    let cases = cases(study.settings);
    let (x3, x3_clouds) = cases[0].first_scene(study)?;
    let (radar, radar_clouds) = cases[1].first_scene(study)?;
    Ok(Section {
        title: "One correction, close up",
        introduction: format!(
            "The flock just before and just after the network, at step 7 of X3 (0 dB, 25 \
             particles) and at step 19 with three radar targets (100 particles). The plots show \
             the first scene. The claims are judged on {} and {} scenes.",
            study.settings.watched[0], study.settings.watched[1]
        ),
        claims: claims(study, &cases),
        plots: vec![
            Plot::new(
                "x3-density",
                "X3: the particles and their density under adapting kernels, in the first two of \
                 ten components.",
                x3_clouds.densities()?,
            ),
            Plot::new("x3-weights", "X3: the weights.", weights(&x3)?),
            Plot::new(
                "radar-density",
                "Three radar targets: each one's particles and their density under adapting kernels.",
                radar_clouds.densities()?,
            ),
            Plot::new(
                "radar-weights",
                "Three radar targets: their shared weights.",
                weights(&radar)?,
            ),
            Plot::new(
                "kernels",
                "How the loss sees the first radar target. A particle's kernel is narrow where the \
                 teacher's density is high. The meshgrid's five squares are drawn with 8 cells a \
                 side; the paper uses 120 or 160.",
                radar_clouds.kernels()?,
            ),
        ],
        tables: vec![table(study, &cases)],
        ..Section::default()
    })
}

fn weights(recording: &Recording) -> Result<String> {
    let mut sorted = Chart::new()
        .title("Sorted weights")
        .x_axis("Rank")
        .y_axis("Weight");
    let mut histogram = Histogram::new(20)
        .title("Histogram")
        .x_axis(Axis::new("Weight"))
        .y_axis("Particles");
    for (flock, moment) in recording.flocks.iter().zip(["Before", "After"]) {
        let label = format!("{moment}: effective size {:.1}", flock.effective_size(0));
        let mut weights = Vec::from_iter(flock.weights(0).iter().map(|own| f64::from(*own)));
        weights.sort_by(|a, b| b.total_cmp(a));
        let ranked = weights
            .iter()
            .zip(1..)
            .map(|(weight, rank)| [f64::from(rank), *weight]);
        sorted = sorted.series(Series::line(&label, ranked));
        histogram = histogram.series(label, weights);
    }
    Ok(Figure::new(2).panel(sorted).panel(histogram).to_svg()?)
}

fn table(study: &Study, cases: &[Case]) -> Table {
    let quantities = [
        ("effective size", EFFECTIVE_SIZE),
        ("error", ERROR),
        ("spread", SPREAD),
    ];
    let rows = cases.iter().flat_map(|case| {
        quantities.map(|(name, quantity)| {
            let (before, after): (Vec<_>, Vec<_>) =
                case.changes(study, quantity).into_iter().unzip();
            row! {
                "setting" => case.world.label(),
                "quantity" => name,
                "scenes" => before.len(),
                "before" => Measured::of(before),
                "after" => Measured::of(after),
                "change" => Comparison::paired(case.changes(study, quantity)).gap,
            }
        })
    });
    Table::new(
        "changes",
        "The flock before and after the correction.",
        rows,
    )
}

fn claims(study: &Study, cases: &[Case; 2]) -> Vec<Claim> {
    let [x3, radar] = cases;
    let falls = |quantity| {
        let pairs = x3
            .changes(study, quantity)
            .into_iter()
            .map(|(before, after)| (after, before));
        [(x3.world.label(), Comparison::paired(pairs))]
    };
    let rises = |case: &Case| {
        (
            case.world.label(),
            Comparison::paired(case.changes(study, EFFECTIVE_SIZE)),
        )
    };
    let most = 0.8 * radar.student.particles as f64;
    let arriving = radar
        .changes(study, EFFECTIVE_SIZE)
        .into_iter()
        .map(|(before, _)| (most, before));
    vec![
        Claim::new(
            "At the steps that the paper draws, the correction evens out the weights.",
            "A is the effective sample size before the correction, and B after it.",
            cases.iter().map(rises),
        ),
        Claim::new(
            "At step 7 of X3, it moves the estimate towards the truth.",
            "A is the error after the correction, and B before it.",
            falls(ERROR),
        ),
        Claim::new(
            "At step 7 of X3, it draws the particles together.",
            "A is their weighted spread after the correction, and B before it.",
            falls(SPREAD),
        ),
        Claim::new(
            "With three targets, over 80% of the particles count even before the correction.",
            "A is 80% of N, and B the effective sample size before the correction.",
            [(radar.world.label(), Comparison::paired(arriving))],
        ),
    ]
}
