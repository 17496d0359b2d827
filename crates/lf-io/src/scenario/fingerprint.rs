//! A hash that is equal for scenarios which pose the same problem to a filter.
//!
//! Trained weights are chosen by it, so it must never change for an existing file. It covers the
//! specification's own values, never anything that a library computes from them, and leaves out a
//! key that is absent or at its default, so that new optional keys do not disturb it.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::sensors::{points, reference};
use super::view::{View, overlay};

/// Labels, how a file spells its readings, and settings that only trade a filter's speed against
/// its precision.
const IGNORED: [&str; 5] = ["names", "missing", "unit", "gate", "tolerance"];

/// `spec` must have its SNR set to a fixed value.
pub(super) fn of(spec: &Table) -> String {
    let assumed = entries(spec);
    let actual = entries(&overlay(spec));
    let mut text = String::new();
    let sides = if actual == assumed {
        vec![assumed]
    } else {
        vec![assumed, actual]
    };
    for side in sides {
        text.extend(side.iter().map(|(key, value)| format!("{key}={value}\n")));
        text.push('\n');
    }
    format!("{:016x}", fnv1a(text.as_bytes()))
}

fn entries(spec: &Table) -> BTreeMap<String, String> {
    let mut entries = BTreeMap::new();
    for section in ["motion", "report", "start", "recipe"] {
        if let Some(value) = spec.get(section) {
            flatten(section, value, &mut entries);
        }
    }
    let motion = View::new("", "", spec).section("motion");
    let kinematic = motion.word("model") == Some("constant-velocity");
    let planar = kinematic && motion.count("axes").unwrap_or(2) == 2;
    let sensors = match spec.get("sensor") {
        Some(Value::Array(several)) => several.iter().collect(),
        one => Vec::from_iter(one),
    };
    for (index, section) in sensors.into_iter().enumerate() {
        let mut own = BTreeMap::new();
        flatten("sensor", section, &mut own);
        if let Some(table) = section.as_table() {
            let sensor = View::new("", "", table);
            canonical(&sensor, &mut own);
            let stays_planar = matches!(sensor.word("model"), Some("radar" | "path-loss"));
            let is_usual = sensor.indices("components") == Some(vec![0, 2]);
            if is_usual && (planar || (kinematic && stays_planar)) {
                own.remove("sensor.components");
            }
        }
        let prefix = "+".repeat(index);
        entries.extend(
            own.into_iter()
                .map(|(key, value)| (format!("{prefix}{key}"), value)),
        );
    }
    entries
}

/// Replaces what a sensor section can say in several ways.
fn canonical(sensor: &View, entries: &mut BTreeMap<String, String>) {
    // A grid and a list of the same points are the same sensors.
    if let Ok(points) = points(sensor) {
        entries.retain(|key, _| !key.starts_with("sensor.grid."));
        let axes = if sensor.word("model") == Some("radar") {
            2
        } else {
            3
        };
        let points: Vec<_> = points.iter().map(|point| point[..axes].to_vec()).collect();
        entries.insert("sensor.positions".into(), render(&points.into()));
    }
    if let Ok(Some(place)) = reference(sensor) {
        entries.insert("sensor.reference".into(), place.to_string());
    }
    if let Some(values) = sensor.section("map").flattened("values") {
        entries.insert("sensor.map.values".into(), render(&values.into()));
    }
}

fn flatten(path: &str, value: &Value, entries: &mut BTreeMap<String, String>) {
    let Value::Table(table) = value else {
        let value = match value.as_array().map(Vec::as_slice) {
            Some([first @ Value::Float(_), rest @ ..]) if rest.iter().all(|x| x == first) => first,
            _ => value,
        };
        if !is_default(path, value) {
            entries.insert(path.to_owned(), render(value));
        }
        return;
    };
    for (key, value) in table
        .iter()
        .filter(|(key, _)| !IGNORED.contains(&key.as_str()))
    {
        flatten(&format!("{path}.{key}"), value, entries);
    }
}

fn is_default(path: &str, value: &Value) -> bool {
    match value {
        Value::Boolean(flag) => !flag,
        Value::String(word) => word == "gaussian",
        Value::Integer(0) => path.ends_with(".seed"),
        Value::Integer(2) => path == "motion.axes",
        Value::Float(0.0) => matches!(
            path,
            "start.std"
                | "sensor.target_height"
                | "sensor.offset"
                | "sensor.facing"
                | "sensor.noise_memory"
                | "report.lag"
                | "report.std_floor"
        ),
        Value::Float(1.0) => matches!(path, "sensor.scale" | "report.std_scale"),
        Value::Float(f64::INFINITY) => path == "sensor.noise_dof",
        _ => false,
    }
}

fn render(value: &Value) -> String {
    match value {
        // Single precision hides how a number was rounded, and adding zero hides the sign of zero.
        Value::Float(number) => format!("{:08x}", (*number as f32 + 0.0).to_bits()),
        Value::Integer(count) => count.to_string(),
        Value::Boolean(flag) => flag.to_string(),
        Value::String(word) => word.clone(),
        Value::Array(items) => format!(
            "[{}]",
            items.iter().map(render).collect::<Vec<_>>().join(",")
        ),
        Value::Datetime(_) | Value::Table(_) => String::new(),
    }
}

/// The 64-bit Fowler-Noll-Vo hash, which unlike the standard library's is fixed for good.
fn fnv1a(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}
