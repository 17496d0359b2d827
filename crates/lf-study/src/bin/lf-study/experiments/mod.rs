//! The experiments. Each says which jobs it needs, and then what their results show.

mod ablation;
mod flock;
mod frontier;
mod headline;
mod multi_target;
mod range;
mod single_target;
mod synthetic;

use anyhow::Result;
use clap::ValueEnum;

use crate::analysis::tables;
use crate::findings::Section;
use crate::plan::Plan;
use crate::settings::Settings;
use crate::study::Study;
use single_target::{CALIBRATED, MISMATCHED};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Experiment {
    /// X1 to X3: SIS and UrPF, with and without the flock
    Synthetic,
    /// Y1: one radar target
    Calibrated,
    /// Y2: one target, and displaced sensors
    Mismatched,
    /// Y3: one to ten targets
    MultiTarget,
    /// What one correction does to the particles and their weights
    Flock,
    /// The paper's radar networks at SNRs and particle counts far from their training
    Range,
    /// The default tracker beside its rivals
    Headline,
    /// Accuracy against time per step, for every filter and flock
    Frontier,
    /// What each part of the training adds
    Ablation,
}

impl Experiment {
    pub fn name(self) -> String {
        let value = self.to_possible_value();
        value.map_or_else(String::new, |value| value.get_name().into())
    }

    pub fn plan(self, settings: &Settings) -> Plan {
        match self {
            Self::Synthetic => synthetic::plan(settings),
            Self::Calibrated => CALIBRATED.plan(settings),
            Self::Mismatched => MISMATCHED.plan(settings),
            Self::MultiTarget => multi_target::plan(settings),
            Self::Flock => flock::plan(settings),
            Self::Range => range::plan(settings),
            Self::Headline => headline::plan(settings),
            Self::Frontier => frontier::plan(settings),
            Self::Ablation => ablation::plan(settings),
        }
    }

    pub fn report(self, study: &Study) -> Result<Section> {
        let mut section = match self {
            Self::Synthetic => synthetic::report(study),
            Self::Calibrated => CALIBRATED.report(study),
            Self::Mismatched => MISMATCHED.report(study),
            Self::MultiTarget => multi_target::report(study),
            Self::Flock => flock::report(study),
            Self::Range => range::report(study),
            Self::Headline => Ok(headline::report(study)),
            Self::Frontier => frontier::report(study),
            Self::Ablation => ablation::report(study),
        }?;
        section.name = self.name();
        section.tables.push(tables::latency(study)?);
        section.tables.extend(tables::accuracy(study.results));
        section.tables.retain(|table| !table.rows.is_empty());
        Ok(section)
    }
}
