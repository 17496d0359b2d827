//! The settings Y1 and Y2: one radar target, at several SNRs.

use anyhow::Result;
use lf_filters::Method;
use lf_plot::{Axis, Figure};

use crate::analysis::plots::{Sweep, sample};
use crate::analysis::worth::Ladder;
use crate::contender::Contender;
use crate::findings::claim::Claim;
use crate::findings::{Plot, Section};
use crate::plan::Plan;
use crate::results::OSPA;
use crate::settings::{Scenes, Settings};
use crate::statistics::Comparison;
use crate::study::Study;
use crate::world::World;

const SNRS: [f64; 5] = [5.0, 10.0, 20.0, 30.0, 40.0];
const PLAIN: Ladder = Ladder {
    method: Method::AppPublished,
    counts: &[50, 100, 200, 300, 400, 500, 600, 800, 1000, 5000],
};
/// The particle counts of the paper's table of latencies.
const COUNTS: [usize; 6] = [50, 100, 200, 300, 400, 500];
/// With more particles than this, the network runs on few scenes.
const QUICK: usize = 200;

pub struct SingleTarget {
    title: &'static str,
    setting: &'static str,
    weights: &'static str,
    world: fn(&Settings) -> World,
    scenes: fn(&Settings) -> Scenes,
    /// The claims that only this setting has.
    claims: fn(&SingleTarget, &Study) -> Vec<Claim>,
}

pub const CALIBRATED: SingleTarget = SingleTarget {
    title: "One target, calibrated sensors (Y1)",
    setting: "One target moves among 13 by 13 sensors, which stand where the filter thinks.",
    weights: "y1",
    world: |settings| World::radar(settings, 1),
    scenes: |settings| settings.calibrated,
    claims: SingleTarget::calibrated_claims,
};

pub const MISMATCHED: SingleTarget = SingleTarget {
    title: "One target, displaced sensors (Y2)",
    setting: "Each sensor stands about a metre from where the filter thinks. The flock was trained \
              on true tracks, with the same displacements.",
    weights: "y2",
    world: World::mismatched,
    scenes: |settings| settings.mismatched,
    claims: SingleTarget::mismatched_claims,
};

impl SingleTarget {
    fn worlds(&self, settings: &Settings) -> [World; 5] {
        SNRS.map(|snr| (self.world)(settings).at_snr(snr))
    }

    fn corrected(&self, particles: usize) -> Contender {
        Contender::published(particles).with_flock(self.weights)
    }

    fn plotted(&self) -> Vec<Contender> {
        let quick = COUNTS.into_iter().filter(|count| *count <= QUICK);
        let plain = COUNTS.map(Contender::published).into_iter();
        let corrected = quick.map(|count| self.corrected(count));
        plain
            .chain(corrected)
            .chain([Contender::BEST_PLAIN])
            .collect()
    }

    pub fn plan(&self, settings: &Settings) -> Plan {
        let (mut plan, Scenes { many, few }) = (Plan::default(), (self.scenes)(settings));
        for world in self.worlds(settings) {
            for plain in PLAIN.rungs().chain([Contender::BEST_PLAIN]) {
                plan.score(world, plain, many);
            }
            for count in COUNTS {
                plan.score(
                    world,
                    self.corrected(count),
                    if count <= QUICK { many } else { few },
                );
            }
        }
        for count in COUNTS {
            for contender in [Contender::published(count), self.corrected(count)] {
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
        let (contenders, baseline) = (self.plotted(), Contender::BASELINE);
        let absolute = sweep
            .chart(&contenders, OSPA)
            .y_axis(Axis::new("OSPA (m)").log());
        let relative = sweep.excess(&contenders, baseline, OSPA);
        let figure = Figure::new(2)
            .panel_size(520, 420)
            .panels([absolute, relative]);
        let caption = "OSPA against SNR, and its paired difference from the paper's baseline.";
        let Scenes { many, few } = (self.scenes)(study.settings);
        let pair = [baseline, self.corrected(100)];
        Ok(Section {
            title: self.title,
            introduction: format!(
                "{} Each SNR has {many} scenes, of which the network ran the first {few} with more \
                 than {QUICK} particles. The paper's baseline is app-published, and joint is this \
                 project's best filter without a network.",
                self.setting
            ),
            claims: self.all_claims(study),
            plots: vec![
                Plot::new("ospa", caption, figure.to_svg()?),
                sample(study, (self.world)(study.settings), pair)?,
            ],
            tables: PLAIN.tables(results, &worlds, &COUNTS.map(|own| self.corrected(own))),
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
        let times = COUNTS.map(Contender::published).map(|plain| {
            let (own, limit) = (time(plain.with_flock(self.weights)), time(plain).times(2.0));
            (
                format!("N = {}", plain.particles),
                Comparison::independent(own, limit),
            )
        });
        let mut claims = vec![Claim::new(
            "The flock lowers the error at SNR 5 to 40, with 50 to 500 particles.",
            "A is the OSPA with the flock, and B the OSPA without it.",
            self.cases(study, &COUNTS, Contender::published),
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
                "With 100 particles each, the paper's tracker beats the joint filter.",
                "A is the OSPA of app-published with the flock, and B that of joint.",
                self.cases(study, &[100], |_| Contender::BEST_PLAIN),
            )
            .beyond_paper(),
        ]);
        claims
    }

    fn calibrated_claims(&self, study: &Study) -> Vec<Claim> {
        let gains = self.worlds(study.settings).map(|world| {
            let gain = study
                .results
                .compare(world, self.corrected(100), Contender::BASELINE);
            (world.snr, gain.gap)
        });
        let steps = gains.iter().zip(&gains[1..]).map(|(faint, clear)| {
            let name = format!("SNR {} against {}", clear.0, faint.0);
            (name, Comparison::independent(clear.1, faint.1))
        });
        let twice = |text, counts| {
            Claim::new(
                text,
                "A is the OSPA with the flock and N particles, and B the OSPA without it and 2N.",
                self.cases(study, counts, |count| Contender::published(2 * count)),
            )
        };
        vec![
            twice(
                "At SNR 5 to 40, 100 corrected particles are worth at least twice as many.",
                &[100],
            ),
            twice("The factor of two holds from 50 to 500 particles.", &COUNTS),
            Claim::new(
                "With 100 particles, it gains more metres at each weaker signal.",
                "A is the OSPA that the flock removes at one SNR, and B at the next lower one.",
                steps,
            ),
        ]
    }

    fn mismatched_claims(&self, study: &Study) -> Vec<Claim> {
        let cases = [500, 1000, 5000].into_iter().flat_map(|count| {
            let cases = self.cases(study, &[100], |_| Contender::published(count));
            cases
                .into_iter()
                .map(move |(name, case)| (format!("{name}, against {count}"), case))
        });
        vec![Claim::new(
            "At SNR 5 to 40, 100 corrected particles beat up to 5,000 plain ones.",
            "A is the OSPA with the flock, and B the OSPA without it and with more particles.",
            cases,
        )]
    }
}
