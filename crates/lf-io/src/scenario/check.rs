//! From TOML as typed to a specification: known keys only, each of the right type, no file names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::schema::{ALTERNATIVES, Key, Kind, MOTION, Part, SENSOR, TOP, homes};
use super::view::View;
use crate::error::{Error, Place, Result, closest, quoted};
use crate::positions::{SensorPositions, check_names};
use crate::states::named_positions;
use crate::table::cell;

/// The newest format that this release reads.
const VERSION: i64 = 1;

pub(super) struct Checker<'a> {
    pub(super) file: &'a str,
    /// What paths in the file are relative to; `None` forbids them.
    pub(super) folder: Option<&'a Path>,
    pub(super) inputs: Vec<PathBuf>,
}

impl Checker<'_> {
    pub(super) fn check(&mut self, text: &str) -> Result<Table> {
        let mut spec: Table = text.parse().map_err(|error| self.syntax(text, &error))?;
        // First, because a newer file is likely to have keys that are unknown here.
        match spec.entry("version").or_insert(VERSION.into()).as_integer() {
            Some(VERSION) => {}
            Some(newer) if newer > VERSION => {
                let cause = format!(
                    "version {newer} is newer than this release reads ({VERSION}); upgrade to use it"
                );
                return Err(self.fault("version", cause));
            }
            _ => return Err(self.fault("version", format!("must be {VERSION}"))),
        }
        self.section(&mut spec, "", TOP)?;
        for part in [MOTION, SENSOR] {
            let Some(Value::Table(assumed)) = spec.get_mut(part.name) else {
                return Err(Error::file(
                    self.file,
                    format!("there is no [{}] section", part.name),
                ));
            };
            self.part(assumed, &part, None)?;
            let assumed = assumed.clone();
            let actual = spec
                .get_mut("actual")
                .and_then(|actual| actual.get_mut(part.name));
            if let Some(Value::Table(actual)) = actual {
                self.part(actual, &part, Some(&assumed))?;
            }
        }
        Ok(spec)
    }

    /// Checks a motion or sensor section, or the one in `actual` that overrides `assumed`.
    fn part(&mut self, table: &mut Table, part: &Part, assumed: Option<&Table>) -> Result<()> {
        let path = format!(
            "{}{}",
            if assumed.is_some() { "actual." } else { "" },
            part.name
        );
        let models: Vec<_> = part.models.iter().map(|&(model, _)| model).collect();
        let Some(model) = table.get("model").or_else(|| assumed?.get("model")) else {
            let hint = closest("model", table.keys().map(String::as_str));
            let hint = hint.map(|key| format!(" (is {} meant to be it?)", quoted(key)));
            let cause = format!(
                "is missing{}; the models are {models:?}",
                hint.unwrap_or_default()
            );
            return Err(self.fault(&format!("{path}.model"), cause));
        };
        let Some((_, own)) = part
            .models
            .iter()
            .find(|(name, _)| Some(*name) == model.as_str())
        else {
            let cause = unknown("model", model.as_str().unwrap_or(model.type_str()), &models);
            return Err(self.fault(&format!("{path}.model"), cause));
        };
        let extra = if assumed.is_some() {
            part.only_actual
        } else {
            &[]
        };
        let stated = table.remove("model");
        self.section(table, &path, &[own, part.shared, extra].concat())?;
        table.extend(stated.map(|model| ("model".to_owned(), model)));

        self.inline_positions(table, &path)?;
        let names = View::new(self.file, &path, table).names();
        let Some(names) = names else { return Ok(()) };
        check_names(&names).map_err(|cause| self.fault(&format!("{path}.names"), cause))?;
        if part.name == MOTION.name {
            if let Some(positions) = named_positions(&names) {
                let positions: Vec<_> = positions.iter().map(|&at| at as i64).collect();
                table.entry("positions").or_insert(positions.into());
            }
        } else if let Some(order) =
            assumed.and_then(|table| View::new(self.file, "", table).names())
        {
            self.reorder(table, &names, &order)?;
        }
        Ok(())
    }

    fn inline_positions(&mut self, table: &mut Table, path: &str) -> Result<()> {
        let Some(Value::String(name)) = table.get("positions") else {
            return Ok(());
        };
        let key = format!("{path}.positions");
        let refusal = || self.fault(&key, "names a file, which only a scenario on disk can do");
        let source = self.folder.ok_or_else(refusal)?.join(name);
        let read = SensorPositions::read(&source).map_err(|error| match error {
            Error::Io { .. } => self.fault(&key, error.to_string()),
            other => other,
        })?;
        self.inputs.push(source);
        let axes = if read.points.iter().all(|point| point[2] == 0.0) {
            2
        } else {
            3
        };
        let points: Vec<_> = read
            .points
            .iter()
            .map(|point| point[..axes].to_vec())
            .collect();
        table.insert("positions".into(), points.into());
        if let Some(names) = read.names {
            table.entry("names").or_insert(names.into());
        }
        Ok(())
    }

    /// Puts named actual positions in the `order` of the assumed ones.
    fn reorder(&self, actual: &mut Table, names: &[String], order: &[String]) -> Result<()> {
        actual.remove("names");
        let Some(Value::Array(points)) = actual.get_mut("positions") else {
            return Ok(());
        };
        let keys = names.iter().map(|name| cell::key(name));
        let by_name: HashMap<_, _> = keys.zip(points.iter()).collect();
        let find = |name: &String| {
            let cause = || format!("has no sensor called {}", quoted(name));
            let point = by_name.get(&cell::key(name)).map(|&point| point.clone());
            point.ok_or_else(|| self.fault("actual.sensor.positions", cause()))
        };
        *points = order.iter().map(find).collect::<Result<_>>()?;
        Ok(())
    }

    fn section(&self, table: &mut Table, path: &str, keys: &[Key]) -> Result<()> {
        for (name, value) in table.iter_mut() {
            let path = if path.is_empty() {
                name.clone()
            } else {
                format!("{path}.{name}")
            };
            let Some(&(_, kind)) = keys.iter().find(|(key, _)| key == name) else {
                let names: Vec<_> = keys.iter().map(|&(name, _)| name).collect();
                let mut cause = unknown("key", name, &names);
                if let homes @ [_, ..] = &homes(name)[..] {
                    cause += &format!(" (`{name}` belongs in {})", homes.join(" or "));
                }
                return Err(self.fault(&path, cause));
            };
            match (kind, &mut *value) {
                (Kind::Section(keys), Value::Table(table)) => self.section(table, &path, keys)?,
                (Kind::Later, Value::Table(_)) => {}
                _ => {
                    let wrong = || self.fault(&path, wrong_value(kind, value));
                    *value = convert(kind, value).ok_or_else(wrong)?;
                }
            }
        }
        let both = |pair: &&[&str; 2]| pair.iter().all(|key| table.contains_key(*key));
        match ALTERNATIVES.iter().find(both) {
            Some([one, other]) => {
                Err(self.fault(path, format!("takes `{one}` or `{other}`, not both")))
            }
            None => Ok(()),
        }
    }

    fn syntax(&self, text: &str, error: &toml::de::Error) -> Error {
        let Some(before) = error
            .span()
            .and_then(|span| text.as_bytes().get(..span.start))
        else {
            return Error::file(self.file, error.message());
        };
        let index = before.iter().filter(|&&byte| byte == b'\n').count();
        let line = text.lines().nth(index).unwrap_or_default();
        let cause = format!("{}, in {}", error.message().trim_end(), quoted(line));
        Error::at(self.file, Place::Line(index as u64 + 1), cause)
    }

    fn fault(&self, key: &str, cause: impl Into<String>) -> Error {
        Error::at(
            self.file,
            Place::Key(key.escape_debug().take(100).collect()),
            cause,
        )
    }
}

pub(super) fn unknown(what: &str, word: &str, options: &[&str]) -> String {
    match closest(word, options.iter().copied()) {
        Some(option) => format!("unknown {what} {}; did you mean `{option}`?", quoted(word)),
        None => format!(
            "unknown {what} {}; expected one of: {}",
            quoted(word),
            options.join(", ")
        ),
    }
}

fn wrong_value(kind: Kind, value: &Value) -> String {
    match (kind, value) {
        (Kind::Word(words), Value::String(word)) => unknown("value", word, words),
        (_, Value::String(text)) => {
            format!("must be {}, not the text {}", kind.describe(), quoted(text))
        }
        _ => format!(
            "must be {}, not {}",
            kind.describe(),
            quoted(&value.to_string())
        ),
    }
}

/// `value` in the one form that its kind is stored in.
fn convert(kind: Kind, value: &Value) -> Option<Value> {
    let each = |kind: Kind| -> Option<Value> {
        let items = value.as_array().filter(|items| !items.is_empty())?;
        items
            .iter()
            .map(|item| convert(kind, item))
            .collect::<Option<Vec<_>>>()
            .map(Value::from)
    };
    match (kind, value) {
        (Kind::Number | Kind::Bound | Kind::Numbers, &Value::Integer(n)) => Some((n as f64).into()),
        (Kind::Number | Kind::Bound | Kind::Numbers, Value::Float(n)) if !n.is_nan() => {
            Some(value.clone())
        }
        (Kind::Bound, Value::String(word)) if word == "none" => Some(f64::INFINITY.into()),
        (Kind::Count, &Value::Float(n)) => Some((cell::whole(n)? as i64).into()),
        (Kind::Count, Value::Integer(0..))
        | (Kind::Flag, Value::Boolean(_))
        | (Kind::Points, Value::String(_)) => Some(value.clone()),
        (Kind::Word(words), Value::String(word)) if words.contains(&word.as_str()) => {
            Some(value.clone())
        }
        (Kind::Matrix, Value::String(word)) if word == "recipe" => Some(value.clone()),
        (Kind::Names, Value::Array(names)) if names.iter().all(Value::is_str) => {
            Some(value.clone())
        }
        (Kind::Numbers, _) => each(Kind::Number),
        (Kind::Indices, _) => each(Kind::Count),
        (Kind::Rows | Kind::Matrix | Kind::Points, Value::Array(rows)) => {
            let width = rows.first()?.as_array()?.len();
            let even = rows
                .iter()
                .all(|row| row.as_array().is_some_and(|row| row.len() == width));
            let fits = !matches!(kind, Kind::Points) || matches!(width, 2 | 3);
            each(Kind::Numbers).filter(|_| even && fits)
        }
        _ => None,
    }
}
