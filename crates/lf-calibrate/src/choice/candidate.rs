//! A calibration together with its held-out twins, and the noise that it leaves.

use std::sync::Arc;

use lf_models::Reporting;
use rayon::prelude::*;

use crate::blueprint::Blueprint;
use crate::fit::Fit;
use crate::fit::layout::Layout;
use crate::fit::misses::Misses;
use crate::fit::statistics::{self, mean, median};
use crate::map::Maps;
use crate::settings::{Mapping, Settings, tidy};

/// Heavier tails than this make a filter slow to believe a real turn.
const FEWEST_DOF: f64 = 3.0;
/// Noise within this factor of the stated one is left as stated.
const SAME_NOISE: f64 = 1.12;

#[derive(Clone)]
pub(crate) struct Candidate {
    /// The noise, the agility and whatever is not fitted.
    pub base: Settings,
    pub fit: Option<Arc<Fit>>,
    pub maps: Option<Maps>,
    pub leftover: Option<Arc<Leftover>>,
}

/// The residuals that a calibration leaves on held-out readings, and each sensor's law of them.
pub(crate) struct Leftover {
    pub misses: Misses,
    pub scale: Vec<f64>,
    pub dof: Vec<f64>,
    /// How many successive readings are worth one.
    pub redundancy: Vec<f64>,
}

impl Candidate {
    pub fn given(blueprint: &Blueprint) -> Self {
        Self {
            base: Settings::of(blueprint.given()),
            fit: None,
            maps: None,
            leftover: None,
        }
    }

    /// `fit` and `maps` over `base`, with the noise that they leave.
    pub fn new(blueprint: &Blueprint, base: &Settings, fit: Arc<Fit>, maps: Option<Maps>) -> Self {
        let leftover = Leftover::new(blueprint, &fit.misses, maps.as_ref());
        let (mut base, stated) = (base.clone(), Settings::of(blueprint.given()));
        for bank in blueprint.banks() {
            let ratio = |c: usize| leftover.scale[c] / stated.sensors[c].noise;
            let common = median(bank.channels.clone().map(ratio)).unwrap_or(1.0);
            let is_as_stated = bank
                .channels
                .clone()
                .all(|c| ratio(c).ln().abs() < SAME_NOISE.ln());
            for channel in bank.channels.clone() {
                let (sensor, stated) = (&mut base.sensors[channel], stated.sensors[channel]);
                // Tails that the user asked for stay: other days may have outliers that these lack.
                sensor.dof = leftover.dof[channel].max(FEWEST_DOF).min(stated.dof);
                sensor.noise = match bank.is_correlated {
                    _ if is_as_stated => stated.noise,
                    true => stated.noise * tidy(common),
                    false => tidy(leftover.scale[channel]),
                };
            }
        }
        Self {
            base,
            fit: Some(fit),
            maps,
            leftover: Some(Arc::new(leftover)),
        }
    }

    /// The settings from all the data, or from that outside one `fold`.
    pub fn settings(&self, layout: &Layout, fold: Option<usize>) -> Settings {
        let mut settings = match &self.fit {
            Some(fit) => layout.apply(
                fold.map_or(&fit.values, |fold| &fit.held_out[fold]),
                &self.base,
            ),
            None => self.base.clone(),
        };
        if let Some(maps) = &self.maps {
            settings.map =
                Mapping::Fitted(fold.map_or(&maps.all, |fold| &maps.held_out[fold]).clone());
        }
        settings
    }

    /// Without truth, a track follows errors that last, so residuals understate them. A bank's
    /// noise then stays at least as stated, and its sensors' differences count by half.
    pub fn distrust_noise(&mut self, blueprint: &Blueprint) {
        let stated = blueprint.given().model().sensor().noise().std();
        for bank in blueprint.banks() {
            let sensors = &mut self.base.sensors[bank.channels.clone()];
            let stated = &stated[bank.channels.clone()];
            let ratios = sensors
                .iter()
                .zip(stated)
                .map(|(own, stated)| own.noise / stated);
            let common = mean(ratios.map(f64::ln)).exp();
            for (sensor, stated) in sensors.iter_mut().zip(stated) {
                let own = (sensor.noise / stated / common).sqrt();
                sensor.noise = tidy(stated * own * common.max(1.0));
            }
        }
    }

    pub fn with_agility(&self, agility: f64) -> Self {
        let mut other = self.clone();
        other.base.agility = agility;
        other
    }

    /// The same with each sensor's noise times its `factor`, and the agility times their mean,
    /// so that the filter smooths about as much as before.
    pub fn with_noise(&self, factor: impl Fn(usize) -> f64) -> Self {
        let usual = mean((0..self.base.sensors.len()).map(|channel| factor(channel).ln())).exp();
        let mut other = self.with_agility(self.base.agility * usual);
        for (channel, sensor) in other.base.sensors.iter_mut().enumerate() {
            sensor.noise = tidy(sensor.noise * factor(channel));
        }
        other
    }

    /// The same with the filter's own deviations reported.
    pub fn unwidened(&self) -> Self {
        let mut other = self.clone();
        other.base.reporting = Reporting::default();
        other.base.reporting.lag = self.base.reporting.lag;
        other
    }
}

impl Leftover {
    pub fn new(blueprint: &Blueprint, misses: &Misses, maps: Option<&Maps>) -> Self {
        let mut misses = misses.clone();
        if let Some(maps) = maps {
            maps.subtract_held_out(&mut misses);
        }
        let stated = Settings::of(blueprint.given());
        let tails = |channel: usize| {
            (misses.sample(channel)).map_or(stated.sensors[channel].dof, |own| {
                statistics::tails(&own, stated.sensors.len())
            })
        };
        let dof: Vec<_> = (0..stated.sensors.len())
            .into_par_iter()
            .map(tails)
            .collect();
        let scale = misses.scales(blueprint.banks(), &stated.each(|sensor| sensor.noise), &dof);
        let redundancy = |channel| statistics::redundancy(&misses.pulls(channel, scale[channel]));
        Self {
            redundancy: (0..dof.len()).map(redundancy).collect(),
            misses,
            scale,
            dof,
        }
    }
}
