//! From TOML as typed to a specification: known keys only, each of the right type, no file names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::convert::{convert, unknown, wrong_value};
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
            self.parts(&mut spec, &part)?;
        }
        Ok(spec)
    }

    /// Checks every motion or sensor section, and those in `actual` that override them.
    fn parts(&mut self, spec: &mut Table, part: &Part) -> Result<()> {
        let name = part.name;
        let missing = || Error::file(self.file, format!("there is no [{name}] section"));
        let mut assumed = Vec::new();
        for (path, table) in tables(spec.get_mut(name).ok_or_else(missing)?, name) {
            self.part(table, &path, part, None)?;
            assumed.push(table.clone());
        }
        let Some(actual) = spec.get_mut("actual").and_then(|all| all.get_mut(name)) else {
            return Ok(());
        };
        let path = format!("actual.{name}");
        let actual = tables(actual, &path);
        if actual.len() != assumed.len() {
            let cause = format!(
                "needs one [[{path}]] for each of the {} [[{name}]], in order, even if it is empty",
                assumed.len()
            );
            return Err(self.fault(&path, cause));
        }
        let mut pairs = actual.into_iter().zip(&assumed);
        pairs.try_for_each(|((path, table), assumed)| self.part(table, &path, part, Some(assumed)))
    }

    /// Checks a motion or sensor section, or the one in `actual` that overrides `assumed`.
    fn part(
        &mut self,
        table: &mut Table,
        path: &str,
        part: &Part,
        assumed: Option<&Table>,
    ) -> Result<()> {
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
        let Some(&(model, own)) = part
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
        self.section(table, path, &[own, part.shared, extra].concat())?;
        table.extend(stated.map(|model| ("model".to_owned(), model)));

        // The readings of a `position` sensor are named after the axes, not after its devices.
        self.inline_positions(table, path, model != "position")?;
        let names = View::new(self.file, path, table).names();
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
            self.reorder(table, path, &names, &order)?;
        }
        Ok(())
    }

    fn inline_positions(&mut self, table: &mut Table, path: &str, named: bool) -> Result<()> {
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
        if let Some(names) = read.names.filter(|_| named) {
            table.entry("names").or_insert(names.into());
        }
        Ok(())
    }

    /// Puts named actual positions in the `order` of the assumed ones.
    fn reorder(
        &self,
        actual: &mut Table,
        path: &str,
        names: &[String],
        order: &[String],
    ) -> Result<()> {
        actual.remove("names");
        let Some(Value::Array(points)) = actual.get_mut("positions") else {
            return Ok(());
        };
        let keys = names.iter().map(|name| cell::key(name));
        let by_name: HashMap<_, _> = keys.zip(points.iter()).collect();
        let find = |name: &String| {
            let cause = || format!("has no sensor called {}", quoted(name));
            let point = by_name.get(&cell::key(name)).map(|&point| point.clone());
            point.ok_or_else(|| self.fault(&format!("{path}.positions"), cause()))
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
                (Kind::Later | Kind::Several, Value::Table(_)) => {}
                (Kind::Several, Value::Array(several))
                    if !several.is_empty() && several.iter().all(Value::is_table) =>
                {
                    if several.len() == 1 {
                        *value = several.remove(0);
                    }
                }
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

/// The section at `path`, or the several sections there, each with its own path.
fn tables<'a>(value: &'a mut Value, path: &str) -> Vec<(String, &'a mut Table)> {
    match value {
        Value::Table(table) => vec![(path.to_owned(), table)],
        Value::Array(several) => (several.iter_mut().enumerate())
            .filter_map(|(index, one)| Some((format!("{path}[{index}]"), one.as_table_mut()?)))
            .collect(),
        _ => Vec::new(),
    }
}
