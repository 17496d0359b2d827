//! A calibration as tables of text, for the terminal and for the page.

use std::fmt;

use crate::{Calibration, Change, HeldOut};

/// Rows of cells, of which the first is the header.
pub(crate) type Rows = Vec<Vec<String>>;

const KEYS: [&str; 10] = [
    "offset",
    "facing",
    "power_at_1m",
    "scale",
    "exponent",
    "x",
    "y",
    "z",
    "noise_std",
    "noise_dof",
];

impl Calibration {
    /// The tables that have any rows.
    pub(crate) fn tables(&self) -> Vec<Rows> {
        let tables = [self.sensor_rows(), self.shared_rows(), self.score_rows()];
        tables.into_iter().filter(|rows| rows.len() > 1).collect()
    }

    fn sensor_rows(&self) -> Rows {
        let is_changed = |key: &&str| {
            self.sensors
                .iter()
                .any(|sensor| sensor.change(key).is_some())
        };
        let keys = Vec::from_iter(KEYS.into_iter().filter(is_changed));
        let has_maps = self.sensors.iter().any(|sensor| sensor.map.is_some());
        let mut rows = vec![vec!["Sensor".to_owned(), "readings".into()]];
        rows[0].extend(keys.iter().map(|key| match key.len() {
            1 => format!("{key} moved"),
            _ => key.to_string(),
        }));
        rows[0].extend(has_maps.then(|| "map (rms)".into()));
        for sensor in &self.sensors {
            let mut row = vec![sensor.name.clone(), sensor.readings.to_string()];
            row.extend(
                keys.iter()
                    .map(|key| sensor.change(key).map_or("-".into(), cell)),
            );
            row.extend(has_maps.then(|| sensor.map.map_or("-".into(), number)));
            rows.push(row);
        }
        rows
    }

    fn shared_rows(&self) -> Rows {
        let row = |change: &Change| {
            vec![
                change.key.into(),
                number(change.before),
                estimate(change.after, change.error, ""),
            ]
        };
        let header = ["Setting", "before", "after"].map(String::from).into();
        [header]
            .into_iter()
            .chain(self.changes.iter().map(row))
            .collect()
    }

    fn score_rows(&self) -> Rows {
        let percent = |share: f64| format!("{:.1}%", 100.0 * share);
        let cells = |own: HeldOut| {
            [
                Some(number(own.error)),
                own.coverage.map(percent),
                own.smoothed_error.map(number),
                own.smoothed_coverage.map(percent),
            ]
        };
        let error = if self.has_truth {
            "mean error"
        } else {
            "miss of readings (deviations)"
        };
        let names = [
            error,
            "within 1.96 deviations",
            "smoothed: mean error",
            "smoothed: within 1.96",
        ];
        let mut rows = vec![["Held out", "before", "after"].map(String::from).into()];
        for (name, cells) in names
            .into_iter()
            .zip(cells(self.before).into_iter().zip(cells(self.after)))
        {
            if let (Some(before), Some(after)) = cells {
                rows.push(vec![name.into(), before, after]);
            }
        }
        rows
    }
}

fn cell(change: &Change) -> String {
    match change.error {
        // A coordinate on a map is long, and its change says more.
        error if change.key.len() == 1 => {
            let moved = change.after - change.before;
            estimate(moved, error, if moved > 0.0 { "+" } else { "" })
        }
        None => format!("{} → {}", number(change.before), number(change.after)),
        error => estimate(change.after, error, ""),
    }
}

/// `value` to two digits of its standard `error`.
fn estimate(value: f64, error: Option<f64>, sign: &str) -> String {
    match error.filter(|error| *error > 0.0) {
        Some(error) => {
            let decimals = decimals(error, 2);
            format!("{sign}{value:.decimals$} ±{error:.decimals$}")
        }
        None => format!("{sign}{}", number(value)),
    }
}

fn number(value: f64) -> String {
    if value.fract() == 0.0 {
        return value.to_string();
    }
    format!("{value:.0$}", decimals(value, 3))
}

fn decimals(size: f64, digits: i32) -> usize {
    (f64::from(digits - 1) - size.abs().log10().floor()).clamp(0.0, 9.0) as usize
}

/// `text` without the control characters by which a file could command a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{FFFD}")
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, rows) in self.tables().into_iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
            let widths = Vec::from_iter((0..rows[0].len()).filter_map(width));
            for row in &rows {
                write!(f, "{:1$}", printable(&row[0]), widths[0])?;
                for (cell, width) in row.iter().zip(&widths).skip(1) {
                    write!(f, "  {cell:>width$}")?;
                }
                writeln!(f)?;
            }
        }
        if !self.notes.is_empty() {
            writeln!(f)?;
        }
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "{}", printable(note)))
    }
}
