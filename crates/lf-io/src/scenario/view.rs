//! Typed access to a section of a checked specification.

use toml::{Table, Value};

use super::schema::ALTERNATIVES;
use crate::error::{Error, Place, Result};

/// A section, which may be absent, with what an error about it needs to say.
#[derive(Clone)]
pub(super) struct View<'a> {
    file: &'a str,
    path: String,
    table: Option<&'a Table>,
}

impl<'a> View<'a> {
    pub(super) fn new(file: &'a str, path: &str, table: &'a Table) -> Self {
        Self {
            file,
            path: path.to_owned(),
            table: Some(table),
        }
    }

    pub(super) fn section(&self, key: &str) -> Self {
        Self {
            file: self.file,
            path: self.path_of(key),
            table: self.get(key).and_then(Value::as_table),
        }
    }

    /// The sections under a key that may be repeated, as `[[sensor]]` is.
    pub(super) fn sections(&self, key: &str) -> Vec<Self> {
        let Some(Value::Array(sections)) = self.get(key) else {
            return vec![self.section(key)];
        };
        let view = |(index, section): (usize, &'a Value)| Self {
            file: self.file,
            path: format!("{}[{index}]", self.path_of(key)),
            table: section.as_table(),
        };
        sections.iter().enumerate().map(view).collect()
    }

    pub(super) fn exists(&self) -> bool {
        self.table.is_some()
    }

    pub(super) fn get(&self, key: &str) -> Option<&'a Value> {
        self.table?.get(key)
    }

    pub(super) fn number(&self, key: &str) -> Option<f64> {
        self.get(key)?.as_float()
    }

    pub(super) fn count(&self, key: &str) -> Option<usize> {
        self.get(key).and_then(count)
    }

    pub(super) fn seed(&self) -> u64 {
        self.get("seed").and_then(Value::as_integer).unwrap_or(0) as u64
    }

    pub(super) fn flag(&self, key: &str) -> bool {
        self.get(key).and_then(Value::as_bool).unwrap_or(false)
    }

    pub(super) fn word(&self, key: &str) -> Option<&'a str> {
        self.get(key)?.as_str()
    }

    pub(super) fn names(&self) -> Option<Vec<String>> {
        list(self.get("names")?, |name| {
            Some(name.as_str()?.trim().to_owned())
        })
    }

    pub(super) fn indices(&self, key: &str) -> Option<Vec<usize>> {
        list(self.get(key)?, count)
    }

    pub(super) fn rows(&self, key: &str) -> Option<Vec<Vec<f64>>> {
        list(self.get(key)?, |row| list(row, Value::as_float))
    }

    /// Every number under `key`, however it is nested.
    pub(super) fn flattened(&self, key: &str) -> Option<Vec<f64>> {
        fn gather(value: &Value, numbers: &mut Vec<f64>) {
            match value {
                Value::Array(items) => items.iter().for_each(|item| gather(item, numbers)),
                other => numbers.extend(other.as_float()),
            }
        }
        let mut numbers = Vec::new();
        gather(self.get(key)?, &mut numbers);
        Some(numbers)
    }

    /// A list of `size` numbers, which the file may give as one.
    pub(super) fn numbers(&self, key: &str, size: usize) -> Result<Option<Vec<f64>>> {
        let all = self.number(key).map(|number| vec![number; size]);
        match all.or_else(|| list(self.get(key)?, Value::as_float)) {
            Some(numbers) if numbers.len() != size => {
                Err(self.fault(key, format!("needs {size} numbers, not {}", numbers.len())))
            }
            numbers => Ok(numbers),
        }
    }

    /// The value that `get` finds under a required key.
    pub(super) fn need<T>(&self, key: &str, get: impl Fn(&Self, &str) -> Option<T>) -> Result<T> {
        get(self, key).ok_or_else(|| {
            let pair = ALTERNATIVES.iter().find(|pair| pair.contains(&key));
            let hint = pair.map(|[one, other]| format!("; give `{one}` or `{other}`"));
            self.fault(key, format!("is missing{}", hint.unwrap_or_default()))
        })
    }

    pub(super) fn fault(&self, key: &str, cause: impl Into<String>) -> Error {
        Error::at(self.file, Place::Key(self.path_of(key)), cause)
    }

    /// Places a model's complaint at its key, or else at this section.
    pub(super) fn adopt<T>(&self, built: Result<T, lf_models::Error>) -> Result<T> {
        built.map_err(|error| match error {
            lf_models::Error::Parameter { name, problem, .. } if self.get(name).is_some() => {
                self.fault(name, problem)
            }
            other => Error::at(self.file, Place::Key(self.path.clone()), other.to_string()),
        })
    }

    fn path_of(&self, key: &str) -> String {
        if self.path.is_empty() {
            key.to_owned()
        } else {
            format!("{}.{key}", self.path)
        }
    }
}

fn count(value: &Value) -> Option<usize> {
    Some(value.as_integer()?.try_into().unwrap_or(usize::MAX))
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

/// The specification as the simulator sees it: each section with `actual` laid over it.
pub(super) fn overlay(spec: &Table) -> Table {
    let mut merged = spec.clone();
    let Some(Value::Table(actual)) = merged.remove("actual") else {
        return merged;
    };
    for (name, changes) in actual {
        let section = merged.entry(name).or_insert(Table::new().into());
        match (section, changes) {
            (Value::Array(sections), Value::Array(changes)) => {
                for (section, changes) in sections.iter_mut().zip(changes) {
                    lay_over(section, changes);
                }
            }
            (section, changes) => lay_over(section, changes),
        }
    }
    merged
}

fn lay_over(section: &mut Value, changes: Value) {
    let (Value::Table(section), Value::Table(changes)) = (section, changes) else {
        return;
    };
    if changes
        .get("model")
        .is_some_and(|model| Some(model) != section.get("model"))
    {
        section.clear();
    }
    for pair in ALTERNATIVES {
        if let Some(stated) = pair.iter().position(|key| changes.contains_key(*key)) {
            section.remove(pair[1 - stated]);
        }
    }
    for (key, change) in changes {
        match (section.get_mut(&key), change) {
            (Some(Value::Table(inner)), Value::Table(change)) => inner.extend(change),
            (_, change) => drop(section.insert(key, change)),
        }
    }
}
