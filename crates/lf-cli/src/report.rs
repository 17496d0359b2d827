//! Results on standard output.

use std::io::{self, Write};

use anyhow::{Context, Result};
use lf_eval::Notice;
use serde_json::Value;

/// Named results, in the order of their CSV columns.
#[derive(Default)]
pub struct Report(Vec<(&'static str, Value)>);

impl Report {
    /// Adds a result. One that is absent or not finite is `null` in JSON and empty in CSV.
    pub fn with(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.0.push((name, value.into()));
        self
    }

    /// Prints one JSON object, or else a CSV header and one row.
    pub fn print(self, json: bool) -> Result<()> {
        if json {
            return print_json(&Value::from_iter(self.0));
        }
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(self.0.iter().map(|(name, _)| name))?;
        table.write_record(self.0.iter().map(|(_, value)| cell(value)))?;
        print(&String::from_utf8(table.into_inner()?)?)
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text),
        Value::Array(values) => Vec::from_iter(values.iter().map(cell)).join(" "),
        other => other.to_string(),
    }
}

/// Prints `value` on one line, with every control character escaped.
pub fn print_json(value: &Value) -> Result<()> {
    // JSON itself lets DEL and the C1 controls through.
    let escape = |c: char| match c.is_control() {
        true => format!("\\u{:04x}", u32::from(c)),
        false => c.into(),
    };
    print(&(value.to_string().chars().map(escape).collect::<String>() + "\n"))
}

/// Like `print!`, but a closed pipe or a full disk is an error and not a panic.
pub fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    let written = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    written.context("standard output")
}

/// `text` without the control characters by which a file could command the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{FFFD}")
}

/// Passes a session's `notices` on to the user.
pub fn tell(notices: &[Notice]) {
    for notice in notices {
        match notice.is_warning() {
            true => tracing::warn!("{notice}"),
            false => tracing::info!("{notice}"),
        }
    }
}

/// Tells the user what the filters had to set aside.
pub fn warn_of_faults(wild_readings: usize, dropped_corrections: usize) {
    if wild_readings > 0 {
        tracing::warn!("wild readings treated as missed: {wild_readings}");
    }
    if dropped_corrections > 0 {
        tracing::warn!("corrections dropped because they were not finite: {dropped_corrections}");
    }
}
