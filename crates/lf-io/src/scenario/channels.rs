//! What a log calls each sensor's channels, and how it holds their readings.

use std::collections::HashMap;

use lf_models::{Motion, Quantity, SensorGroup};

use super::sensors::reference;
use super::view::View;
use crate::error::Result;
use crate::positions::check_names;
use crate::table::cell;

/// The group of a section with so many `channels`, as `assumed` and as the simulator sees it.
pub(super) fn group(assumed: &View, actual: &View, channels: usize) -> Result<SensorGroup> {
    let mut group = SensorGroup::new(channels);
    group.missing = assumed.flattened("missing").unwrap_or_default();
    group.quantity = match assumed.word("model") {
        Some("range" | "tdoa" | "position") => Quantity::Metres,
        Some("bearing") if assumed.flag("degrees") => Quantity::Degrees,
        Some("bearing") => Quantity::Radians,
        _ => Quantity::Other,
    };
    let unit = assumed
        .word("unit")
        .and_then(|unit| group.quantity.size_of(unit));
    group.unit = unit.unwrap_or(1.0);
    group.together = assumed.word("model") == Some("position");
    group.reference = reference(actual)?;
    group.noise_memory = actual.number("noise_memory").unwrap_or(0.0);
    if !(0.0..=1e9).contains(&group.noise_memory) {
        return Err(actual.fault("noise_memory", "must be a number of seconds from 0 up"));
    }
    Ok(group)
}

/// The names of all channels, if any section has names.
///
/// Where a device gives several kinds of reading, each is called `NAME.KIND`.
pub(super) fn names(
    sections: &[View],
    groups: &[SensorGroup],
    motion: &dyn Motion,
) -> Result<Option<Vec<String>>> {
    let stated = Vec::from_iter(sections.iter().map(|keys| stated_names(keys, motion)));
    if stated.iter().all(Option::is_none) {
        return Ok(None);
    }
    let mut uses = HashMap::new();
    for name in stated.iter().flatten().flatten() {
        *uses.entry(cell::key(name)).or_insert(0) += 1;
    }
    let mut all = Vec::new();
    for ((keys, group), stated) in sections.iter().zip(groups).zip(stated) {
        let numbers = all.len()..all.len() + group.channels;
        let own = stated.unwrap_or_else(|| numbers.map(|number| format!("s{number}")).collect());
        if own.len() != group.channels {
            let cause = format!("needs {} names, not {}", group.channels, own.len());
            return Err(keys.fault("names", cause));
        }
        let kind = match keys.flag("elevation") {
            true => "elevation",
            false => keys.word("model").unwrap_or_default(),
        };
        all.extend(
            own.into_iter()
                .map(|name| match uses.get(&cell::key(&name)) {
                    Some(2..) => format!("{name}.{kind}"),
                    _ => name,
                }),
        );
        check_names(&all).map_err(|cause| keys.fault("names", cause))?;
    }
    Ok(Some(all))
}

fn stated_names(keys: &View, motion: &dyn Motion) -> Option<Vec<String>> {
    if keys.word("model") != Some("position") || keys.get("names").is_some() {
        return keys.names();
    }
    let state = motion.names();
    let components = keys.indices("components").unwrap_or(motion.positions());
    components
        .iter()
        .map(|&at| state.get(at).cloned())
        .collect()
}
