//! A specification as text for a person to read and edit: the keys in the manual's order, and one
//! line for each sensor wherever a list is long.

use std::fmt::Write;

use toml::{Table, Value};

use super::schema::{MOTION, SENSOR, TOP};
use super::view::View;

const WIDTH: usize = 100;
/// Lists that have no entry for each sensor, even if their length happens to fit.
const NOT_PER_SENSOR: [&str; 6] = [
    "names",
    "missing",
    "components",
    "area",
    "shape",
    "covariance",
];

pub(super) fn text(spec: &Table) -> String {
    let mut text = String::new();
    let sensors = View::new("", "", spec).sections("sensor");
    let names = Vec::from_iter(
        sensors
            .iter()
            .map(|sensor| sensor.names().unwrap_or_default()),
    );
    // A map is so long that it would hide what follows. Those of several sensors cannot be moved.
    let mut rest = spec.clone();
    let map = rest
        .get_mut("sensor")
        .and_then(|sensor| sensor.as_table_mut()?.remove("map"));
    section(&mut text, "", &rest, &names);
    if let Some(Value::Table(map)) = map {
        text.push_str("\n[sensor.map]\n");
        section(&mut text, "sensor.map", &map, &names);
    }
    text
}

/// Writes the keys of `table`, and then its sections. `names` has a list for each sensor section.
fn section(text: &mut String, path: &str, table: &Table, names: &[Vec<String>]) {
    let mut keys = Vec::from_iter(table);
    keys.sort_by_key(|(key, _)| rank(path, key));
    let (sections, plain): (Vec<_>, Vec<_>) = keys.into_iter().partition(|(key, value)| {
        let is_several = value.get(0).is_some_and(Value::is_table);
        is_several || (value.is_table() && !matches!(key.as_str(), "grid" | "jitter"))
    });
    for (key, value) in plain {
        let labels = match names {
            [own] if path.contains("sensor") && !NOT_PER_SENSOR.contains(&key.as_str()) => &own[..],
            _ => &[],
        };
        _ = write!(text, "{key} = ");
        write_value(text, value, labels, 0);
        text.push('\n');
    }
    for (key, value) in sections {
        let path = [path, key].join(".").trim_start_matches('.').to_owned();
        if let Value::Table(inner) = value {
            if path != "actual" {
                _ = writeln!(text, "\n[{path}]");
            }
            section(text, &path, inner, names);
        }
        let several = value.as_array().into_iter().flatten();
        for (inner, own) in several.filter_map(Value::as_table).zip(names.chunks(1)) {
            _ = writeln!(text, "\n[[{path}]]");
            section(text, &path, inner, own);
        }
    }
}

/// Where `key` comes among those of the section at `path`.
fn rank(path: &str, key: &str) -> usize {
    let keys = match path.rsplit('.').next() {
        Some("motion") => MOTION.keys(),
        Some("sensor") => SENSOR.keys(),
        Some("" | "actual") => TOP.to_vec(),
        _ => TOP
            .iter()
            .flat_map(|(_, kind)| kind.keys())
            .copied()
            .collect(),
    };
    let first = ["model", "names"].into_iter();
    let mut order = first.chain(keys.into_iter().map(|(name, _)| name));
    match key {
        "values" => usize::MAX,
        _ => order.position(|name| name == key).unwrap_or(usize::MAX - 1),
    }
}

/// Writes `value` on this line if it is short, and otherwise its items on lines of their own.
fn write_value(text: &mut String, value: &Value, labels: &[String], depth: usize) {
    let inline = value.to_string();
    let Value::Array(items) = value else {
        return text.push_str(&inline);
    };
    let (is_nested, is_labelled) = (
        items.iter().any(Value::is_array),
        labels.len() == items.len(),
    );
    let used = text.len() - text.rfind('\n').map_or(0, |at| at + 1);
    let is_short = used + inline.len() <= WIDTH && !(is_nested && is_labelled);
    // A row of a matrix or map stays whole, however long.
    if is_short || (depth > 0 && !is_nested) {
        return text.push_str(&inline);
    }
    let indent = "    ".repeat(depth + 1);
    text.push('[');
    let mut line_start = 0;
    for (index, item) in items.iter().enumerate() {
        let is_full = || text.len() - line_start + item.to_string().len() + 2 > WIDTH;
        if index == 0 || is_nested || is_labelled || is_full() {
            line_start = text.len() + 1;
            _ = write!(text, "\n{indent}");
        } else {
            text.push(' ');
        }
        write_value(text, item, &[], depth + 1);
        text.push(',');
        if is_labelled {
            _ = write!(text, " # {}", labels[index]);
        }
    }
    _ = write!(text, "\n{}]", &indent[4..]);
}
