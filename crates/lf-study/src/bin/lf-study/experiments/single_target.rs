//! The settings Y1 and Y2: one radar target, at several SNRs.

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Axis, Figure};

use super::Study;
use super::plots::{Sweep, sample};
use super::worth::Ladder;
use crate::claim::Claim;
use crate::contender::Contender;
use crate::plan::Plan;
use crate::report::{Plot, Section};
use crate::results::OSPA;
use crate::settings::Settings;
use crate::statistics::Comparison;
use crate::world::World;

const SNRS: [f64; 5] = [5.0, 10.0, 20.0, 30.0, 40.0];
const PLAIN: Ladder = Ladder {
    method: Method::AppPublished,
    counts: &[50, 100, 200, 300, 400, 500],
};
/// The particle counts at which the flock is scored. It is timed at all of [`PLAIN`]'s.
const CORRECTED: [usize; 3] = [50, 100, 200];
pub const BEST_PLAIN: Contender = Contender::plain(Method::Joint, 100);

pub struct SingleTarget {
    title: &'static str,
    setting: &'static str,
    weights: &'static str,
    world: fn(&Settings) -> World,
    /// The claims that only this setting has.
    claims: fn(&SingleTarget, &Study) -> Vec<Claim>,
}

pub const CALIBRATED: SingleTarget = SingleTarget {
    title: "One target, calibrated sensors (Y1)",
    setting: "One target moves among 13 by 13 sensors, which stand where the filter thinks.",
    weights: "y1",
    world: |settings| World::radar(settings, 1),
    claims: SingleTarget::calibrated_claims,
};

pub const MISMATCHED: SingleTarget = SingleTarget {
    title: "One target, displaced sensors (Y2)",
    setting: "Each sensor stands about a metre from where the filter thinks. The flock was trained \
              on true tracks, with the same displacements.",
    weights: "y2",
    world: World::mismatched,
    claims: SingleTarget::mismatched_claims,
};

impl SingleTarget {
    fn worlds(&self, settings: &Settings) -> [World; 5] {
        SNRS.map(|snr| (self.world)(settings).at_snr(snr))
    }

    fn corrected(&self, particles: usize) -> Contender {
        Contender::published(particles).with_flock(self.weights)
    }

    fn contenders(&self) -> Vec<Contender> {
        let corrected = CORRECTED.map(|particles| self.corrected(particles));
        PLAIN.rungs().chain(corrected).chain([BEST_PLAIN]).collect()
    }

    pub fn plan(&self, settings: &Settings) -> Plan {
        let mut plan = Plan::default();
        for world in self.worlds(settings) {
            for contender in self.contenders() {
                plan.score(world, contender, settings.single);
            }
        }
        for plain in PLAIN.rungs() {
            for contender in [plain, plain.with_flock(self.weights)] {
                plan.time((self.world)(settings), contender, settings.timing_seconds);
            }
        }
        plan
    }

    pub fn report(&self, study: &Study) -> Result<Section> {
        let (results, worlds) = (study.results, self.worlds(study.settings));
        let sweep = Sweep {
            results,
            worlds: &worlds,
            label: "SNR (peak reading over noise)",
            x: |world| world.snr,
        };
        let (contenders, baseline) = (self.contenders(), Contender::published(100));
        let absolute = sweep
            .chart(&contenders, OSPA)
            .y_axis(Axis::new("OSPA (m)").log());
        let relative = sweep.excess(&contenders, baseline, OSPA);
        let figure = Figure::new(2)
            .panel_size(520, 420)
            .panels([absolute, relative]);
        let caption = "OSPA against SNR, and its paired difference from the paper's baseline.";
        let pair = [baseline, self.corrected(100)];
        Ok(Section {
            title: self.title,
            introduction: format!(
                "{} Each SNR has {} scenes. The paper's baseline is app-published, and joint is \
                 this project's best filter without a network.",
                self.setting, study.settings.single
            ),
            claims: self.all_claims(study),
            plots: vec![
                Plot::new("ospa", caption, figure.to_svg()?),
                sample(study, (self.world)(study.settings), pair)?,
            ],
            tables: vec![PLAIN.table(results, &worlds, &CORRECTED.map(|own| self.corrected(own)))],
            ..Section::default()
        })
    }

    /// The flock at each of `counts` and each SNR, against the tracker that `rival` gives.
    fn cases(
        &self,
        study: &Study,
        counts: &[usize],
        rival: impl Fn(usize) -> Contender,
    ) -> Vec<(String, Comparison)> {
        let case = |count: usize, world: World| {
            let comparison = study
                .results
                .compare(world, self.corrected(count), rival(count));
            (format!("N = {count}, SNR {}", world.snr), comparison)
        };
        let worlds = self.worlds(study.settings);
        counts
            .iter()
            .flat_map(|&count| worlds.map(|world| case(count, world)))
            .collect()
    }

    fn all_claims(&self, study: &Study) -> Vec<Claim> {
        let time = |own| study.results.time((self.world)(study.settings), own);
        let times = PLAIN.rungs().map(|plain| {
            let (own, limit) = (time(plain.with_flock(self.weights)), time(plain).times(2.0));
            (
                format!("N = {}", plain.particles),
                Comparison::independent(own, limit),
            )
        });
        let mut claims = vec![Claim::new(
            "The flock lowers the error at every SNR and number of particles.",
            "A is the OSPA with the flock, and B the OSPA without it.",
            self.cases(study, &CORRECTED, Contender::published),
        )];
        claims.extend((self.claims)(self, study));
        claims.extend([
            Claim::new(
                "The flock adds little to the time of a step.",
                "A is the time with the flock in microseconds, and B twice the time without it. \
                 The paper's own table never reaches twice.",
                times,
            ),
            Claim::new(
                "The paper's tracker beats the best plain filter with as many particles.",
                "A is the OSPA of app-published with the flock, and B that of joint.",
                self.cases(study, &[100], |_| BEST_PLAIN),
            )
            .beyond_paper(),
        ]);
        claims
    }

    fn calibrated_claims(&self, study: &Study) -> Vec<Claim> {
        let [faint, .., clear] = self.worlds(study.settings).map(|world| {
            study
                .results
                .compare(world, self.corrected(100), Contender::published(100))
                .gap
        });
        vec![
            Claim::new(
                "The flock is worth at least twice the particles, whatever the SNR.",
                "A is the OSPA with the flock and N particles, and B the OSPA without it and 2N.",
                self.cases(study, &CORRECTED, |count| Contender::published(2 * count)),
            )
            .or_equal(0.05),
            Claim::new(
                "It gains more where the signal is weak.",
                "A is the OSPA that the flock removes at the highest SNR, and B at the lowest.",
                [("N = 100".into(), Comparison::independent(clear, faint))],
            ),
        ]
    }

    fn mismatched_claims(&self, study: &Study) -> Vec<Claim> {
        vec![Claim::new(
            "More particles cannot make up for the wrong model, but the flock can.",
            "A is the OSPA with the flock, and B the OSPA without it and with 500 particles.",
            self.cases(study, &[100], |_| Contender::published(500)),
        )]
    }
}
