//! The settings X1 to X3.

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Chart, Figure};

use crate::analysis::plots::Sweep;
use crate::contender::{Checkpoint, Contender};
use crate::findings::claim::Claim;
use crate::findings::{Plot, Section};
use crate::jobs::{Task, unrolled};
use crate::plan::Plan;
use crate::results::{Metric, OSPA, OSPA_LAST, Results};
use crate::settings::Settings;
use crate::statistics::Comparison;
use crate::study::Study;
use crate::world::World;

/// Each is also the name of its weights.
const SCENARIOS: [&str; 3] = ["x1", "x2", "x3"];
const SNRS: [f64; 5] = [0.0, 2.5, 5.0, 7.5, 10.0];

const SIS: Contender = Contender::plain(Method::Sis, 25);
const TEACHER: Contender = Contender::SIS_TEACHER;
const WHOLE: Contender = Contender::unrolled(Checkpoint::Whole);
const LAST: Contender = Contender::unrolled(Checkpoint::Last);
/// "Near the teacher". Resampled SIS with 25 particles, which is not near, is about 5% off.
const NEAR: f64 = 0.025;
/// "Without harm". UrPF's whole lead at the last step is several times as large.
const HARMLESS: f64 = 0.01;

fn sis_family(scenario: &'static str) -> [Contender; 6] {
    [
        SIS.without_resampling(),
        SIS,
        TEACHER.without_resampling(),
        TEACHER,
        Contender::corrected_sis(scenario),
        SIS.with_flock(scenario),
    ]
}

/// The paper times everything without resampling: SIS twice, LF-SIS, UrPF and LF-UrPF.
fn timed() -> [Contender; 5] {
    [
        TEACHER,
        SIS,
        Contender::corrected_sis("x1"),
        WHOLE,
        WHOLE.with_flock("x1"),
    ]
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
            &[vec![Contender::corrected_sis(scenario)], variants].concat(),
            TEACHER,
            metric,
        )
    })?;
    let against_teacher = "UrPF and LF-UrPF against resampled SIS with 300 particles, on the \
                           scenes that UrPF was trained for. Below zero is better than that filter.";
    let mut claims = sis_claims(study);
    claims.extend(DUELS.iter().map(|duel| duel.claim(study)));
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
    let everywhere = |b: Contender, margin: f64| {
        let all = SCENARIOS
            .into_iter()
            .flat_map(|own| worlds(study.settings, own));
        all.map(move |world| {
            let own = Contender::corrected_sis(world.scenario);
            let name = format!("{}, against {}", world.name(), b.label());
            (name, results.within(margin, &[world], own, b, OSPA))
        })
    };
    let [teacher, _, flock, urpf, _] = timed();
    let time = |own| results.time(worlds(study.settings, "x1")[0], own);
    let against = |b: Contender| [(b.label(), Comparison::independent(time(flock), time(b)))];
    vec![
        Claim::new(
            "The flock makes SIS more accurate on X1 to X3, at 0 to 10 dB.",
            "A is the error of LF-SIS, and B that of SIS with or without resampling, all with 25 particles.",
            [SIS, SIS.without_resampling()]
                .into_iter()
                .flat_map(|plain| everywhere(plain, 0.0)),
        ),
        Claim::new(
            "With 25 particles, LF-SIS comes within 2.5% of its teacher, which has 300.",
            "A is the error of LF-SIS, and B is 1.025 times that of resampled SIS with 300.",
            everywhere(TEACHER, NEAR),
        ),
        Claim::new(
            "LF-SIS takes less time than its teacher.",
            "A is the time per step of LF-SIS in microseconds, and B that of the teacher.",
            against(teacher),
        ),
        Claim::new(
            "LF-SIS on this project's kernels takes less time than UrPF on LibTorch.",
            "A is the time per step of LF-SIS in microseconds, and B that of UrPF. This compares \
             two runtimes as much as two methods: LF-SIS makes more multiplications.",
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

/// A claim that compares two sides in some of the settings.
struct Duel {
    text: &'static str,
    scenarios: &'static [&'static str],
    sides: [Side; 2],
    last_step: bool,
    margin: f64,
}

impl Duel {
    const fn new(text: &'static str, scenarios: &'static [&'static str], sides: [Side; 2]) -> Self {
        Self {
            text,
            scenarios,
            sides,
            last_step: false,
            margin: 0.0,
        }
    }

    const fn at_last_step(self) -> Self {
        Self {
            last_step: true,
            ..self
        }
    }

    /// Every SNR is a case. So are all of them pooled, which can refute a claim with fewer scenes.
    fn claim(&self, study: &Study) -> Claim {
        let metric = if self.last_step { OSPA_LAST } else { OSPA };
        let mut cases = Vec::new();
        for &scenario in self.scenarios {
            let worlds = worlds(study.settings, scenario);
            let [a, b] = self.sides.map(|side| match side {
                Side::LfSis => Contender::corrected_sis(scenario),
                Side::Urpf(urpf) => better_form(study.results, &worlds, urpf, metric),
                Side::LfUrpf => LAST
                    .without_resampling()
                    .with_flock(scenario)
                    .sparing_last(),
            });
            let compare =
                |worlds: &[World]| study.results.within(self.margin, worlds, a, b, metric);
            let name = format!(
                "{}, pooled: {} against {}",
                worlds[0].label(),
                a.family(),
                b.family()
            );
            cases.push((name, compare(&worlds)));
            cases.extend(worlds.map(|world| (world.name(), compare(&[world]))));
        }
        let span = if self.last_step {
            "at the last step"
        } else {
            "over the whole trajectory"
        };
        let mut terms = format!("A and B are errors {span}.");
        if self.margin > 0.0 {
            terms += &format!(" B includes a margin of {}%.", 100.0 * self.margin);
        }
        Claim::new(self.text, terms, cases)
    }
}

const DUELS: [Duel; 8] = {
    use Side::{LfSis, LfUrpf, Urpf};
    let (all, (linear, others)) = (&SCENARIOS, SCENARIOS.split_at(1));
    [
        Duel::new(
            "Over a whole trajectory, LF-SIS is more accurate than UrPF.",
            all,
            [LfSis, Urpf(WHOLE)],
        ),
        Duel::new(
            "On X1, LF-SIS wins at the last step.",
            linear,
            [LfSis, Urpf(LAST)],
        )
        .at_last_step(),
        Duel::new(
            "On X2 and X3, UrPF wins at the last step.",
            others,
            [Urpf(LAST), LfSis],
        )
        .at_last_step(),
        Duel::new(
            "UrPF ξ2 is worse than ξ1 over the trajectory.",
            all,
            [Urpf(WHOLE), Urpf(LAST)],
        ),
        Duel::new(
            "UrPF ξ1 is worse than ξ2 at the last step.",
            all,
            [Urpf(LAST), Urpf(WHOLE)],
        )
        .at_last_step(),
        Duel::new(
            "On X2 and X3, the flock trained on SIS improves UrPF ξ2.",
            others,
            [LfUrpf, Urpf(LAST)],
        ),
        Duel::new(
            "It lifts ξ2 above ξ1 over the trajectory.",
            others,
            [LfUrpf, Urpf(WHOLE)],
        ),
        Duel {
            margin: HARMLESS,
            ..Duel::new(
                "It costs under 1% at the last step, which it leaves uncorrected.",
                others,
                [LfUrpf, Urpf(LAST)],
            )
            .at_last_step()
        },
    ]
};
