//! The settings X1 to X3.

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Chart, Figure};

use super::Study;
use super::plots::Sweep;
use crate::claim::Claim;
use crate::contender::{Checkpoint, Contender};
use crate::jobs::{Task, unrolled};
use crate::plan::Plan;
use crate::report::{Plot, Section};
use crate::results::{Metric, OSPA, OSPA_LAST, Results};
use crate::settings::Settings;
use crate::statistics::Comparison;
use crate::world::World;

/// Each is also the name of its weights.
const SCENARIOS: [&str; 3] = ["x1", "x2", "x3"];
const SNRS: [f64; 5] = [0.0, 2.5, 5.0, 7.5, 10.0];

const SIS: Contender = Contender::plain(Method::Sis, 25);
pub const TEACHER: Contender = Contender::plain(Method::Sis, 300);
const WHOLE: Contender = Contender::unrolled(Checkpoint::Whole);
const LAST: Contender = Contender::unrolled(Checkpoint::Last);

/// LF-SIS, which does not resample.
pub fn corrected(scenario: &'static str) -> Contender {
    SIS.without_resampling().with_flock(scenario)
}

fn sis_family(scenario: &'static str) -> [Contender; 6] {
    [
        SIS.without_resampling(),
        SIS,
        TEACHER.without_resampling(),
        TEACHER,
        corrected(scenario),
        SIS.with_flock(scenario),
    ]
}

/// The paper times everything without resampling: SIS twice, LF-SIS, UrPF and LF-UrPF.
fn timed() -> [Contender; 5] {
    [TEACHER, SIS, corrected("x1"), WHOLE, WHOLE.with_flock("x1")]
        .map(Contender::without_resampling)
}

fn worlds(settings: &Settings, scenario: &'static str) -> [World; 5] {
    SNRS.map(|snr| World::synthetic(settings, scenario, snr))
}

pub fn plan(settings: &Settings) -> Plan {
    let mut plan = Plan::default();
    let unroll = Task::Unroll {
        epochs: settings.unrolled_epochs,
        repeats: settings.unrolled_repeats,
    };
    for world in SCENARIOS.into_iter().flat_map(|own| worlds(settings, own)) {
        for contender in sis_family(world.scenario) {
            plan.score(world, contender, settings.synthetic);
        }
        plan.add(world, unroll, settings.unrolled);
    }
    for contender in timed() {
        plan.time(
            worlds(settings, "x1")[0],
            contender,
            settings.timing_seconds,
        );
    }
    plan
}

pub fn report(study: &Study) -> Result<Section> {
    let settings = study.settings;
    let introduction = format!(
        "A state of ten components, seen through eight readings for twelve steps. X1 is linear \
         and Gaussian, X2 takes absolute values, and X3 has uniform noise. The error is the \
         Euclidean distance, which is what OSPA comes to for one target; the tables also give \
         MSE. SIS ran on {} scenes at each SNR. UrPF is trained for {} epochs on each scene that it \
         tracks (scenes per SNR: {}; passes over each: {}). \
         Its training sees the whole scene, later frames \
         included, and its checkpoints ξ1 (best overall) and ξ2 (best at the last step) are \
         chosen with the true states. No other tracker has either advantage.",
        settings.synthetic, settings.unrolled_epochs, settings.unrolled, settings.unrolled_repeats
    );
    let sis = grid(study, |sweep, scenario, metric| {
        sweep
            .chart(&sis_family(scenario), metric)
            .y_axis("Mean error")
    })?;
    let sis_excess = grid(study, |sweep, scenario, metric| {
        sweep.excess(&sis_family(scenario), TEACHER, metric)
    })?;
    let urpf = grid(study, |sweep, scenario, metric| {
        let variants = unrolled::variants(&sweep.worlds[0]);
        sweep.excess(
            &[vec![corrected(scenario)], variants].concat(),
            TEACHER,
            metric,
        )
    })?;
    let against_teacher = "UrPF and LF-UrPF against resampled SIS with 300 particles, on the \
                           scenes that UrPF was trained for. Below zero is better than that filter.";
    let mut claims = sis_claims(study);
    claims.extend(unrolled_claims(study));
    Ok(Section {
        title: "Synthetic state estimation (X1 to X3)",
        introduction,
        claims,
        plots: vec![
            Plot::new(
                "sis",
                "SIS with and without the flock. If the flock keeps the weights so even that SIS never \
                 resamples, its two lines coincide.",
                sis,
            ),
            Plot::new(
                "sis-excess",
                "The same, against resampled SIS with 300 particles.",
                sis_excess,
            ),
            Plot::new("urpf", against_teacher, urpf),
        ],
        ..Section::default()
    })
}

/// A column for each setting, with the whole trajectory above the last step.
fn grid(study: &Study, chart: impl Fn(&Sweep, &'static str, Metric) -> Chart) -> Result<String> {
    let mut figure = Figure::new(3);
    for (metric, span) in [(OSPA, "whole trajectory"), (OSPA_LAST, "last step")] {
        for scenario in SCENARIOS {
            let sweep = Sweep {
                results: study.results,
                worlds: &worlds(study.settings, scenario),
                label: "SNR (dB)",
                x: |world| world.snr,
            };
            let title = format!("{}, {span}", scenario.to_uppercase());
            figure = figure.panel(chart(&sweep, scenario, metric).title(title));
        }
    }
    Ok(figure.to_svg()?)
}

fn sis_claims(study: &Study) -> Vec<Claim> {
    let results = study.results;
    let everywhere = |b: Contender, allowance: f64| {
        let all = SCENARIOS
            .into_iter()
            .flat_map(|own| worlds(study.settings, own));
        all.map(move |world| {
            let own = results.values(world, corrected(world.scenario), OSPA);
            let other = results
                .values(world, b, OSPA)
                .into_iter()
                .map(|error| error * allowance);
            let name = format!("{}, {} dB", world.label(), world.snr);
            (name, Comparison::paired(own.into_iter().zip(other)))
        })
    };
    let [teacher, _, flock, urpf, _] = timed();
    let time = |own| results.time(worlds(study.settings, "x1")[0], own);
    let against = |b: Contender| [(b.label(), Comparison::independent(time(flock), time(b)))];
    vec![
        Claim::new(
            "The flock makes SIS more accurate in every setting.",
            "A is the error of LF-SIS, and B that of resampled SIS, both with 25 particles.",
            everywhere(SIS, 1.0),
        ),
        Claim::new(
            "With 25 particles, LF-SIS comes near its teacher, which has 300.",
            "A is the error of LF-SIS, and B is 1.025 times that of resampled SIS with 300.",
            everywhere(TEACHER, 1.025),
        )
        .or_equal(0.01),
        Claim::new(
            "LF-SIS takes less time than its teacher.",
            "A is the time per step of LF-SIS in microseconds, and B that of the teacher.",
            against(teacher),
        ),
        Claim::new(
            "LF-SIS takes less time than UrPF.",
            "A is the time per step of LF-SIS in microseconds, and B that of UrPF. The flock runs \
             in plain Rust, and UrPF on LibTorch.",
            against(urpf),
        ),
    ]
}

/// As in the paper, UrPF runs with or without resampling, whichever is better.
fn better_form(results: &Results, worlds: &[World], urpf: Contender, metric: Metric) -> Contender {
    let plain = urpf.without_resampling();
    if results.pooled(worlds, urpf, plain, metric).gap.value > 0.0 {
        urpf
    } else {
        plain
    }
}

/// One side of a comparison with UrPF.
#[derive(Clone, Copy)]
enum Side {
    LfSis,
    Urpf(Contender),
    /// `ξ2` with the flock on all steps but the last.
    LfUrpf,
}

fn unrolled_claims(study: &Study) -> Vec<Claim> {
    use Side::{LfSis, LfUrpf, Urpf};
    let cases = |scenarios: &[&'static str], a: Side, b: Side, metric: Metric| {
        Vec::from_iter(scenarios.iter().map(|&scenario| {
            let worlds = worlds(study.settings, scenario);
            let [a, b] = [a, b].map(|side| match side {
                LfSis => corrected(scenario),
                Urpf(urpf) => better_form(study.results, &worlds, urpf, metric),
                LfUrpf => LAST
                    .without_resampling()
                    .with_flock(scenario)
                    .sparing_last(),
            });
            let name = format!(
                "{}: {} against {}",
                worlds[0].label(),
                a.family(),
                b.family()
            );
            (name, study.results.pooled(&worlds, a, b, metric))
        }))
    };
    let (linear, others) = SCENARIOS.split_at(1);
    let whole = "A and B are errors over the whole trajectory, with all SNRs pooled.";
    let last = "A and B are errors at the last step, with all SNRs pooled.";
    vec![
        Claim::new(
            "Over a whole trajectory, LF-SIS is more accurate than UrPF.",
            whole,
            cases(&SCENARIOS, LfSis, Urpf(WHOLE), OSPA),
        ),
        Claim::new(
            "On X1, LF-SIS also wins at the last step.",
            last,
            cases(linear, LfSis, Urpf(LAST), OSPA_LAST),
        ),
        Claim::new(
            "On X2 and X3, UrPF wins at the last step.",
            last,
            cases(others, Urpf(LAST), LfSis, OSPA_LAST),
        ),
        Claim::new(
            "Choosing UrPF's checkpoint for the last step costs accuracy over the trajectory.",
            whole,
            cases(&SCENARIOS, Urpf(WHOLE), Urpf(LAST), OSPA),
        ),
        Claim::new(
            "On X2 and X3, the flock trained on SIS lifts UrPF ξ2 above ξ1 over the trajectory.",
            whole,
            cases(others, LfUrpf, Urpf(WHOLE), OSPA),
        ),
        Claim::new(
            "It does so without harm to the last step, if that step is left uncorrected.",
            last,
            cases(others, LfUrpf, Urpf(LAST), OSPA_LAST),
        )
        .or_equal(0.05),
    ]
}
