//! Settings written into the keys of a scenario file. What has not changed stays as it was spelt.

use lf_io::ScenarioFile;
use lf_models::nalgebra::DMatrix;
use lf_models::{Reporting, Scenario};
use toml::{Table, Value};

use super::bank::Bank;
use crate::error::Result;
use crate::map::Grid;
use crate::settings::{Mapping, Settings, rounded, tidy};

pub(crate) fn parse(table: &Table) -> Result<ScenarioFile> {
    Ok(ScenarioFile::parse(&table.to_string())?)
}

/// The `[sensor]` section, or each `[[sensor]]`.
pub(super) fn sensors(table: &mut Table) -> Vec<&mut Table> {
    match table.get_mut("sensor") {
        Some(Value::Array(all)) => all.iter_mut().filter_map(Value::as_table_mut).collect(),
        one => Vec::from_iter(one.and_then(Value::as_table_mut)),
    }
}

/// The number under `key`, or each in its list.
pub(super) fn numbers(keys: &Table, key: &str) -> Vec<f64> {
    let number = |value: &Value| {
        value
            .as_float()
            .or(value.as_integer().map(|whole| whole as f64))
    };
    match keys.get(key) {
        Some(Value::Array(all)) => all.iter().filter_map(number).collect(),
        one => Vec::from_iter(one.and_then(number)),
    }
}

/// A list, or one number if they are all the same.
pub(crate) fn list(values: impl IntoIterator<Item = f64>) -> Value {
    let values = Vec::from_iter(values);
    match values[..] {
        [first, ..] if values.iter().all(|value| *value == first) => first.into(),
        _ => values.into(),
    }
}

/// Sets a key in a section, which is made if there is none.
pub(crate) fn set(table: &mut Table, section: &str, key: &str, value: impl Into<Value>) {
    if let Value::Table(keys) = table.entry(section).or_insert(Table::new().into()) {
        keys.insert(key.into(), value.into());
    }
}

/// `table`, which describes `given`, with all of `settings` but its maps.
pub(super) fn edit(
    mut table: Table,
    given: &Scenario,
    banks: &[Bank],
    settings: &Settings,
) -> Table {
    let (model, unchanged) = (given.model(), Settings::of(given));
    let is_rescaled = settings.each(|own| own.noise) != unchanged.each(|own| own.noise);
    // That key scales both noises, so both must be spelt out once either changes.
    let spell_out = (is_rescaled || settings.agility != 1.0)
        && sensors(&mut table)
            .iter_mut()
            .any(|keys| keys.remove("snr_db").is_some());
    for (keys, bank) in sensors(&mut table).into_iter().zip(banks) {
        edit_formula(keys, bank, settings);
        edit_places(keys, bank, settings);
        let changed = |field: fn(&_) -> f64| {
            let [own, old] =
                [settings, &unchanged].map(|all| all.each(field)[bank.channels.clone()].to_vec());
            (own != old || spell_out).then_some(own)
        };
        if let Some(std) = changed(|sensor| sensor.noise) {
            if bank.is_correlated {
                let (first, size) = (bank.channels.start, std.len());
                let covariance = model.sensor().noise().covariance();
                let own = covariance.view((first, first), (size, size));
                keys.insert(
                    "covariance".into(),
                    rows(own * (std[0].powi(2) / own[(0, 0)])),
                );
            } else {
                keys.insert("noise_std".into(), list(std));
            }
        }
        match changed(|sensor| sensor.dof) {
            Some(dof) if dof.iter().all(|dof| dof.is_infinite()) => drop(keys.remove("noise_dof")),
            Some(dof) => drop(keys.insert("noise_dof".into(), list(dof))),
            None => {}
        }
        if !matches!(settings.map, Mapping::Given) {
            keys.remove("map");
        }
    }
    if settings.agility != 1.0 || spell_out {
        edit_motion(&mut table, given, settings.agility);
    }
    if settings.reporting != unchanged.reporting {
        edit_report(&mut table, settings.reporting);
    }
    table
}

fn edit_formula(keys: &mut Table, bank: &Bank, settings: &Settings) {
    for which in 0..2 {
        let (mut values, mut changed) = (Vec::new(), None);
        for channel in bank.channels.clone() {
            let sensor = settings.sensors[channel];
            let (key, new) = bank.keys(channel, sensor.offset, sensor.gain)[which];
            let old = bank.keys(channel, 0.0, 1.0)[which].1;
            changed = changed.or((new != old).then_some(key));
            values.push(match key {
                _ if new == old => old,
                "scale" => rounded(new, new, 12),
                "exponent" => rounded(new, new, 4),
                _ => rounded(new, sensor.noise, 3),
            });
        }
        if let Some(key) = changed {
            keys.insert(key.into(), list(values));
        }
    }
}

fn edit_places(keys: &mut Table, bank: &Bank, settings: &Settings) {
    let place = |channel: usize| bank.place(channel, &settings.sensors[channel]);
    let places = Vec::from_iter(bank.channels.clone().filter_map(place));
    if places != bank.places {
        let axes = 2 + usize::from(places.iter().any(|place| place[2] != 0.0));
        let rows = places.iter().map(|place| place[..axes].to_vec());
        keys.remove("grid");
        keys.insert("positions".into(), Vec::from_iter(rows).into());
    }
}

fn edit_motion(table: &mut Table, given: &Scenario, agility: f64) {
    let motion = given.model().motion();
    let has_covariance = table["motion"].get("covariance").is_some();
    let (key, value) = match motion.constant_velocity() {
        Some(motion) => ("sigma", tidy(motion.sigma() * agility).into()),
        None if has_covariance => (
            "covariance",
            rows(motion.noise().covariance() * agility.powi(2)),
        ),
        None => (
            "noise_std",
            list(motion.noise().std().iter().map(|std| tidy(std * agility))),
        ),
    };
    set(table, "motion", key, value);
}

fn edit_report(table: &mut Table, reporting: Reporting) {
    table.remove("report");
    for (key, value, usual) in [
        ("lag", reporting.lag, 0.0),
        ("std_scale", reporting.std_scale, 1.0),
        ("std_floor", reporting.std_floor, 0.0),
        (
            "smoothed_std_scale",
            reporting.smoothed_std_scale,
            reporting.std_scale,
        ),
    ] {
        if value != usual {
            set(table, "report", key, value);
        }
    }
}

pub(super) fn add_maps(table: &mut Table, banks: &[Bank], grid: &Grid) {
    for (keys, bank) in sensors(table).into_iter().zip(banks) {
        if grid.values[bank.channels.clone()].iter().all(Vec::is_empty) {
            continue;
        }
        let rows = |map: &[f64]| Vec::from_iter(map.chunks(grid.shape[0]).map(<[f64]>::to_vec));
        let values = grid.flattened(bank.channels.clone());
        set(keys, "map", "area", grid.area.map(Vec::from).to_vec());
        set(
            keys,
            "map",
            "shape",
            grid.shape.map(|points| points as i64).to_vec(),
        );
        set(
            keys,
            "map",
            "values",
            Vec::from_iter(values.chunks(grid.points()).map(rows)),
        );
    }
}

fn rows(matrix: DMatrix<f64>) -> Value {
    let rows = matrix
        .row_iter()
        .map(|row| Vec::from_iter(row.iter().copied()));
    Vec::from_iter(rows).into()
}
