//! What changed and how sure that is, and what was left alone.

use crate::blueprint::{Bank, Blueprint, Kind};
use crate::choice::Choice;
use crate::fit::layout::{Effect, Layout};
use crate::fit::statistics::mean;
use crate::fit::{Fit, Posterior, Prior};
use crate::settings::{Settings, tidy};
use crate::{Change, SensorReport};

/// A parameter whose standard error is this share of a typical error's size is not pinned down.
const LOOSE: f64 = 0.7;
/// A note names at most this many sensors.
const MOST_NAMES: usize = 6;

pub(crate) struct Findings<'a> {
    blueprint: &'a Blueprint,
    layout: &'a Layout,
    choice: &'a Choice<'a>,
    settings: &'a Settings,
    stated: Settings,
    posterior: Option<Posterior>,
}

impl<'a> Findings<'a> {
    pub fn new(
        blueprint: &'a Blueprint,
        layout: &'a Layout,
        choice: &'a Choice<'a>,
        settings: &'a Settings,
    ) -> Self {
        let posterior = |fit: &Fit| {
            let mut posterior = fit.prior.posterior(&fit.evidence);
            // A bold fit is no surer for being bold.
            posterior.covariance *= fit.redundancy().powf(1.0 - fit.stance.caution());
            posterior
        };
        Self {
            blueprint,
            layout,
            choice,
            settings,
            stated: Settings::of(blueprint.given()),
            posterior: choice.kept.fit.as_deref().map(posterior),
        }
    }

    /// The standard error of a weighted sum of parameters.
    fn error(&self, terms: &[(usize, f64)]) -> Option<f64> {
        let covariance = &self.posterior.as_ref()?.covariance;
        let pairs = terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)));
        let variance: f64 = pairs.map(|(a, b)| a.1 * b.1 * covariance[(a.0, b.0)]).sum();
        Some(variance.max(0.0).sqrt())
    }

    fn name(&self, channel: usize) -> String {
        let names = self.blueprint.given().sensor_names();
        names.map_or_else(|| channel.to_string(), |names| names[channel].clone())
    }

    fn readings(&self, channel: usize) -> usize {
        (self.choice.found.fit.as_ref()).map_or(0, |fit| fit.misses.sensors[channel].len())
    }

    pub fn sensors(&self) -> Vec<SensorReport> {
        let report = |channel: usize| {
            let bank = &self.blueprint.banks()[self.layout.sensors[channel].bank];
            let (old, new) = (self.stated.sensors[channel], self.settings.sensors[channel]);
            let mut changes = self.formula_changes(bank, channel);
            changes.push(chosen("noise_std", old.noise, new.noise));
            changes.push(chosen("noise_dof", old.dof, new.dof));
            changes.retain(|change| change.before != change.after);
            SensorReport {
                name: self.name(channel),
                readings: self.readings(channel),
                changes,
                map: self.map_size(channel),
            }
        };
        (0..self.settings.sensors.len()).map(report).collect()
    }

    fn formula_changes(&self, bank: &Bank, channel: usize) -> Vec<Change> {
        let (slots, sensor) = (
            &self.layout.sensors[channel],
            self.settings.sensors[channel],
        );
        let mut changes = Vec::new();
        for which in 0..2 {
            let value = |offset, gain| bank.keys(channel, offset, gain)[which].1;
            let (key, before) = bank.keys(channel, 0.0, 1.0)[which];
            let by_offset = value(1.0, 1.0) - before;
            let by_scale = 2.0 * (before - value(0.5 * slots.pivot, 0.5));
            let offsets = slots.offsets.iter().map(|slot| (*slot, by_offset));
            let terms = offsets.chain(slots.scales.iter().map(|slot| (*slot, by_scale)));
            changes.push(Change {
                error: self.error(&Vec::from_iter(terms)),
                ..chosen(key, before, value(sensor.offset, sensor.gain))
            });
        }
        let places = [self.stated.sensors[channel], sensor].map(|own| bank.place(channel, &own));
        if let [Some(before), Some(after)] = places {
            for (axis, slot) in slots.position.clone().enumerate() {
                changes.push(Change {
                    error: self.error(&[(slot, 1.0)]),
                    ..chosen(["x", "y", "z"][axis], before[axis], after[axis])
                });
            }
        }
        changes
    }

    fn map_size(&self, channel: usize) -> Option<f64> {
        let grid = self
            .settings
            .grid()
            .filter(|grid| !grid.values[channel].is_empty())?;
        let spots = self.choice.kept.fit.as_ref()?.misses.spots.iter();
        let squares = spots.map(|spot| grid.values[channel][grid.nearest(spot.place)].powi(2));
        Some(mean(squares).sqrt())
    }

    pub fn shared_changes(&self) -> Vec<Change> {
        let (old, new) = (self.stated.reporting, self.settings.reporting);
        let agility = self.settings.agility;
        let motion = match self.blueprint.given().model().motion().constant_velocity() {
            Some(motion) if agility != 1.0 => {
                chosen("sigma", motion.sigma(), tidy(motion.sigma() * agility))
            }
            _ => chosen("motion noise, as a factor", 1.0, tidy(agility)),
        };
        let mut changes = vec![
            motion,
            Change {
                error: self.layout.lag.and_then(|slot| self.error(&[(slot, 1.0)])),
                ..chosen("lag", old.lag, new.lag)
            },
            chosen("std_scale", old.std_scale, new.std_scale),
            chosen("std_floor", old.std_floor, new.std_floor),
            chosen(
                "smoothed_std_scale",
                old.smoothed_std_scale,
                new.smoothed_std_scale,
            ),
        ];
        changes.retain(|change| change.before != change.after);
        changes
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if !self.choice.is_kept {
            notes.push("Nothing tracked held-out data better, so sensors and motion are as they were given.".into());
        }
        let is_named = |channel| {
            self.blueprint
                .banks()
                .iter()
                .any(|bank| bank.reference == Some(channel))
        };
        let silent =
            (0..self.settings.sensors.len()).filter(|c| self.readings(*c) == 0 && !is_named(*c));
        if let Some(names) = self.list(silent.collect()) {
            notes.push(format!("No readings could be used from {names}."));
        }
        notes.extend(self.choice.found.fit.iter().flat_map(|fit| self.loose(fit)));
        if self.layout.crowded {
            notes.push("There are too many sensors to fit all the parameters of each.".into());
        }
        notes.extend(self.choice.notes.iter().cloned());
        if !self.choice.judge.measure.has_truth() {
            notes.push(
                "Without truth there are no maps and no lag, and a shift or turn of the whole site \
                 shows only against known starts. Deviations do not cover such errors."
                    .into(),
            );
        }
        notes
    }

    /// A sentence for each kind of parameter that was left alone because the data cannot tell it.
    fn loose(&self, fit: &Fit) -> Vec<String> {
        let typical = Prior::typical(self.layout);
        let posterior = typical.posterior(&fit.evidence);
        let is_loose = |slot: usize| {
            let is_wide = posterior.covariance[(slot, slot)].sqrt() > LOOSE * typical.0[slot];
            fit.prior.0[slot] == 0.0 && (is_wide || fit.hidden.contains(&slot))
        };
        let mut parts = Vec::new();
        for effect in [Effect::Offset, Effect::Scale, Effect::Position] {
            let channels = (0..self.layout.sensors.len()).filter(|&channel| {
                let slots = &self.layout.sensors[channel];
                self.readings(channel) > 0
                    && match effect {
                        Effect::Offset => slots.offsets.last().copied().is_some_and(is_loose),
                        Effect::Scale => slots.scales.last().copied().is_some_and(is_loose),
                        _ => slots.position.clone().any(is_loose),
                    }
            });
            let is_all = |kind| self.blueprint.banks().iter().all(|bank| bank.kind == kind);
            let word = match effect {
                Effect::Offset if is_all(Kind::Bearing) => "facing",
                Effect::Offset if is_all(Kind::PathLoss) => "own power",
                Effect::Offset => "own offset",
                Effect::Scale if is_all(Kind::PathLoss) => "own exponent",
                Effect::Scale => "own scale",
                _ => "position",
            };
            parts.extend(
                self.list(channels.collect())
                    .map(|names| format!("the {word} of {names}")),
            );
        }
        for group in self.layout.groups.iter().filter(|group| group.shared) {
            let word = if group.effect == Effect::Offset {
                "offset"
            } else {
                "scale"
            };
            if fit.hidden.contains(&group.members.start) && group.effect != Effect::Lag {
                parts.push(format!("the common {word} of the sensors"));
            }
        }
        parts.extend(
            self.layout
                .lag
                .filter(|slot| is_loose(*slot))
                .map(|_| "the lag".into()),
        );
        let sentence = |part| format!("These runs cannot pin down {part}, so that is left alone.");
        parts.into_iter().map(sentence).collect()
    }

    fn list(&self, channels: Vec<usize>) -> Option<String> {
        let names = Vec::from_iter(
            channels
                .iter()
                .take(MOST_NAMES)
                .map(|channel| self.name(*channel)),
        );
        match channels.len() {
            0 => None,
            count if count > 1 && count == self.settings.sensors.len() => Some("any sensor".into()),
            count if count > MOST_NAMES => Some(format!(
                "{} and {} more",
                names.join(", "),
                count - MOST_NAMES
            )),
            _ => Some(names.join(", ")),
        }
    }
}

fn chosen(key: &'static str, before: f64, after: f64) -> Change {
    Change {
        key,
        before,
        after,
        error: None,
    }
}
