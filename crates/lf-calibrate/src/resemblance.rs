//! The `[simulation]` and `[actual]` sections, with which `simulate` resembles the site.

use lf_io::SiteRun;
use lf_models::Scenario;
use toml::{Table, Value};

use crate::blueprint::Bank;
use crate::blueprint::table::{list, set};
use crate::choice::candidate::Leftover;
use crate::choice::review::{Trail, Trails};
use crate::fit::LASTING;
use crate::fit::misses::bounds;
use crate::fit::statistics::{mean, median, quantile};
use crate::folds::duration;
use crate::settings::{rounded, tidy};

/// Speeds and accelerations are measured over about this many seconds, which evens out jitter.
const SPAN: f64 = 1.0;

/// What was seen of a site.
pub(crate) struct Likeness<'a> {
    pub scenario: &'a Scenario,
    pub banks: &'a [Bank],
    pub runs: &'a [&'a SiteRun],
    pub trails: &'a [Trails],
    pub leftover: Option<&'a Leftover>,
}

impl Likeness<'_> {
    pub fn write(&self, table: &mut Table) {
        if self.scenario.follows_time() {
            self.schedule(table);
        } else if let Some(steps) = median(self.runs.iter().copied().map(|run| run.len() as f64)) {
            set(
                table,
                "simulation",
                "steps",
                (steps as i64).clamp(1, lf_models::limits::STEPS as i64),
            );
        }
        let mut actual = Table::new();
        if self.scenario.model().motion().constant_velocity().is_some() {
            self.movement(table, &mut actual);
        }
        if let Some(leftover) = self.leftover {
            let mut sections =
                Vec::from_iter(self.banks.iter().map(|bank| self.noise(bank, leftover)));
            if sections.iter().any(|keys| !keys.is_empty()) {
                let is_list = table["sensor"].is_array();
                actual.insert(
                    "sensor".into(),
                    if is_list {
                        sections.into()
                    } else {
                        sections.remove(0).into()
                    },
                );
            }
        }
        if !actual.is_empty() {
            table.insert("actual".into(), actual.into());
        }
    }

    fn duration(&self) -> f64 {
        self.runs.iter().copied().map(duration).sum()
    }

    fn schedule(&self, table: &mut Table) {
        let frames: usize = self.runs.iter().copied().map(SiteRun::len).sum();
        let readings = self
            .runs
            .iter()
            .copied()
            .flat_map(SiteRun::frames)
            .map(<[_]>::len)
            .sum::<usize>() as f64;
        let groups = self.scenario.groups().iter();
        let channels: usize = groups
            .clone()
            .map(|own| own.channels - usize::from(own.reference.is_some()))
            .sum();
        let turns: usize = groups
            .map(|own| if own.together { 1 } else { own.channels })
            .sum();
        let heard = readings / (frames * channels.max(1)) as f64;
        let take_turns = turns > 1 && heard * (turns as f64) < 1.3;

        let steps = self
            .runs
            .iter()
            .copied()
            .flat_map(|run| run.times().windows(2));
        let steps = Vec::from_iter(steps.map(|pair| pair[1] - pair[0]));
        let [short, usual, long] =
            [0.1, 0.5, 0.9].map(|level| quantile(steps.iter().copied(), level).unwrap_or(1.0));
        // Long silences are no part of the rate.
        let rate =
            tidy((1.0 / mean(steps.iter().map(|step| step.min(10.0 * long)))).clamp(1e-3, 1e4));
        let length = median(self.runs.iter().copied().map(duration)).unwrap_or(0.0);
        let longest = 0.9 * lf_models::limits::STEPS as f64 / rate;

        if let Some(Value::Table(keys)) = table.get_mut("simulation") {
            keys.remove("steps");
        }
        let share = |value: f64, most: f64| rounded(value.clamp(0.0, most), 1.0, 3);
        set(table, "simulation", "rate", rate);
        set(
            table,
            "simulation",
            "duration",
            tidy(length.max(1.0 / rate).min(longest)),
        );
        set(table, "simulation", "take_turns", take_turns);
        set(
            table,
            "simulation",
            "unevenness",
            share((long - short) / usual.max(1e-9), 0.9),
        );
        set(
            table,
            "simulation",
            "dropout",
            if take_turns {
                0.0
            } else {
                share(1.0 - heard, 0.99)
            },
        );
    }

    fn movement(&self, table: &mut Table, actual: &mut Table) {
        let has_truth = self.trails.iter().any(|own| !own.truth.is_empty());
        let trails = self
            .trails
            .iter()
            .flat_map(|own| if has_truth { &own.truth } else { &own.smoothed });
        let axes = self.scenario.model().positions().len();
        let places =
            |trails: Vec<&Trail>| bounds(trails.into_iter().flatten().map(|(_, place)| *place));
        let mut area = places(trails.clone().collect());
        if area[2][0] >= area[2][1] {
            // The truth may lack a height.
            area[2] = places(self.trails.iter().flat_map(|own| &own.smoothed).collect())[2];
        }
        let size = area
            .iter()
            .map(|[low, high]| high - low)
            .fold(0.0, f64::max);
        if !(1e-6..1e12).contains(&size) {
            return;
        }
        // A prior may lie outside where the targets were seen.
        if self.scenario.prior().is_none() {
            let widened = |[low, high]: &[f64; 2]| vec![low - 0.02 * size, high + 0.02 * size];
            let tidy =
                |ends: Vec<f64>| Vec::from_iter(ends.iter().map(|end| rounded(*end, size, 3)));
            set(
                table,
                "simulation",
                "area",
                Vec::from_iter(area[..axes].iter().map(widened).map(tidy)),
            );
        }
        let strides = Vec::from_iter(trails.flat_map(|trail| strides(trail, axes)));
        if strides.is_empty() {
            return;
        }
        let root_mean =
            |which: usize| tidy(mean(strides.iter().map(|own| own[which].powi(2))).sqrt());
        if self.scenario.follows_time() {
            set(table, "simulation", "start_speed", root_mean(0));
        }
        // A smoothed track is calmer than the target, so the fitted `sigma` is better if it can be trusted.
        let lasts = self
            .leftover
            .is_some_and(|own| mean(own.redundancy.iter().copied()) > LASTING);
        if (has_truth || lasts) && root_mean(1) > 0.0 {
            set(actual, "motion", "sigma", root_mean(1));
        }
    }

    /// The keys in which a bank's real noise differs from the one that tracks best.
    fn noise(&self, bank: &Bank, leftover: &Leftover) -> Table {
        let (mut keys, channels) = (Table::new(), bank.channels.clone());
        if bank.is_correlated || bank.kind == crate::blueprint::Kind::Linear {
            return keys;
        }
        keys.insert(
            "noise_std".into(),
            list(leftover.scale[channels.clone()].iter().copied().map(tidy)),
        );
        keys.insert(
            "noise_dof".into(),
            list(leftover.dof[channels.clone()].iter().copied()),
        );
        let redundancy =
            median(leftover.redundancy[channels.clone()].iter().copied()).unwrap_or(1.0);
        let readings = median(
            leftover.misses.sensors[channels]
                .iter()
                .map(|own| own.len() as f64),
        );
        if let Some(readings) = readings.filter(|readings| *readings > 0.0 && redundancy > 1.5) {
            // The memory of an autoregression that is as redundant.
            let steps = 1.0 / ((redundancy + 1.0) / (redundancy - 1.0)).ln();
            keys.insert(
                "noise_memory".into(),
                tidy(steps * self.duration() / readings).into(),
            );
        }
        keys
    }
}

/// For each axis and each two successive strides: the speed, and a draw with deviation `sigma`.
///
/// Under constant velocity, the mean velocities of spans `a` and `b` differ with variance
/// `σ² (a + b) / 3`.
fn strides(trail: &Trail, axes: usize) -> Vec<[f64; 2]> {
    let mut marks: Trail = Vec::new();
    for &(time, place) in trail {
        if marks.last().is_none_or(|last| time - last.0 >= 0.99 * SPAN) {
            marks.push((time, place));
        }
    }
    let stride = |marks: &[(f64, [f64; 3])], axis: usize| {
        let speed =
            |i: usize| (marks[i + 1].1[axis] - marks[i].1[axis]) / (marks[i + 1].0 - marks[i].0);
        [
            speed(0),
            (speed(1) - speed(0)) / ((marks[2].0 - marks[0].0) / 3.0).sqrt(),
        ]
    };
    marks
        .windows(3)
        .flat_map(|marks| (0..axes).map(move |axis| stride(marks, axis)))
        .collect()
}
