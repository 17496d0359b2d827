//! The experiments. Each says which jobs it needs, and then what their results show.

mod ablation;
mod clouds;
mod flock;
mod frontier;
mod multi_target;
mod plots;
mod single_target;
mod synthetic;
mod tables;
mod worth;

use anyhow::Result;
use clap::ValueEnum;

use crate::args::word;
use crate::library::Library;
use crate::plan::Plan;
use crate::report::Section;
use crate::results::Results;
use crate::settings::Settings;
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
    /// Accuracy against time per step, for every filter and flock
    Frontier,
    /// What each part of the training adds
    Ablation,
}

/// What a report is drawn from.
pub struct Study<'a> {
    pub settings: &'a Settings,
    pub library: &'a Library,
    pub results: &'a Results,
}

impl Experiment {
    pub fn name(self) -> String {
        word(&self)
    }

    pub fn plan(self, settings: &Settings) -> Plan {
        match self {
            Self::Synthetic => synthetic::plan(settings),
            Self::Calibrated => CALIBRATED.plan(settings),
            Self::Mismatched => MISMATCHED.plan(settings),
            Self::MultiTarget => multi_target::plan(settings),
            Self::Flock => flock::plan(settings),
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
            Self::Frontier => frontier::report(study),
            Self::Ablation => ablation::report(study),
        }?;
        section.name = self.name();
        section
            .tables
            .extend([tables::latency(study)?, tables::accuracy(study.results)]);
        section.tables.retain(|table| !table.rows.is_empty());
        Ok(section)
    }
}
