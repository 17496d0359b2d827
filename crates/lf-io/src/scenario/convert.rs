//! Values as they are typed, to the one form in which each kind is stored.

use toml::Value;

use super::schema::Kind;
use crate::error::{closest, quoted};
use crate::table::cell;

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

pub(super) fn wrong_value(kind: Kind, value: &Value) -> String {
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
pub(super) fn convert(kind: Kind, value: &Value) -> Option<Value> {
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
        (Kind::Codes, Value::Array(codes)) if codes.is_empty() => Some(value.clone()),
        (Kind::Numbers | Kind::Codes, Value::Array(_)) => each(Kind::Number),
        (Kind::Nested, Value::Array(_)) => each(Kind::Nested),
        (Kind::Codes | Kind::Nested, _) => convert(Kind::Number, value),
        (Kind::Sensor, Value::String(_)) => Some(value.clone()),
        (Kind::Sensor, _) => convert(Kind::Count, value),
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
