//! The scenario that was given, and how settings turn it into another.

mod bank;
mod code;
pub(crate) mod table;

use std::sync::Arc;

use lf_io::ScenarioFile;
use lf_models::{Adjusted, ResidualMap, Scenario};
use toml::Table;

pub(crate) use self::bank::{Bank, Kind};
use crate::error::{Error, Result};
use crate::settings::Settings;

#[derive(Debug, Clone)]
pub(crate) struct Blueprint {
    given: Scenario,
    banks: Vec<Bank>,
    /// The file's keys, unless the scenario was made in code.
    table: Option<Table>,
}

impl Blueprint {
    pub fn of_file(file: &ScenarioFile) -> Result<Self> {
        let table = file.to_toml().parse::<Table>();
        let mut table = table.map_err(|error| Error::Unfit(format!("{}: {error}", file.name())))?;
        // It described a made-up world. The logs are of the real one.
        table.remove("actual");
        let given = table::parse(&table)?.build();
        let sections = table::sensors(&mut table).into_iter().zip(given.groups());
        let mut banks: Vec<Bank> = Vec::new();
        for (keys, group) in sections {
            let first = banks.last().map_or(0, |bank| bank.channels.end);
            banks.push(Bank::read(keys, first, group, given.model()));
        }
        Ok(Self {
            given,
            banks,
            table: Some(table),
        })
    }

    pub fn of_scenario(scenario: &Scenario) -> Self {
        let mut banks: Vec<Bank> = Vec::new();
        for group in scenario.groups() {
            let first = banks.last().map_or(0, |bank| bank.channels.end);
            banks.push(Bank::custom(
                first..first + group.channels,
                scenario.model(),
            ));
        }
        Self {
            given: scenario.clone(),
            banks,
            table: None,
        }
    }

    pub fn given(&self) -> &Scenario {
        &self.given
    }

    pub fn banks(&self) -> &[Bank] {
        &self.banks
    }

    /// Whether the motion can take part of a step, as a lag needs.
    pub fn knows_time(&self) -> bool {
        let size = self.given.model().state_size();
        let [mut transition, mut noise] = [(); 2].map(|()| vec![0.0; size * size]);
        (self.given.model().motion()).over(0.5, &mut transition, &mut noise)
    }

    /// The keys of the scenario file with `settings`, if there is a file.
    pub fn table(&self, settings: &Settings) -> Option<Table> {
        let mut table = table::edit(self.table.clone()?, &self.given, &self.banks, settings);
        if let Some(grid) = settings.grid() {
            table::add_maps(&mut table, &self.banks, grid);
        }
        Some(table)
    }

    /// The scenario with `settings`. Maps skip the way through text, which is slow.
    pub fn build(&self, settings: &Settings) -> Result<Scenario> {
        let scenario = match self.table.clone() {
            Some(own) => {
                table::parse(&table::edit(own, &self.given, &self.banks, settings))?.build()
            }
            None => code::adjust(&self.given, settings)?,
        };
        let model = scenario.model();
        let (Some(grid), &[x, y, ..]) = (settings.grid(), model.positions()) else {
            return Ok(scenario);
        };
        let values = grid.flattened(0..model.frame_size());
        let map = ResidualMap::new([x, y], grid.area, grid.shape, values)?;
        let sensor = Adjusted::new(model.shared_sensor()).with_map(map)?;
        let model = model.with_sensor(Arc::new(sensor))?;
        Ok(scenario.with_model(model)?)
    }
}
