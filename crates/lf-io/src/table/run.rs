//! The `run` column, whose labels are whole numbers or names.

use super::{Row, Table, cell};
use crate::error::Result;

/// Runs sort by number, and named ones after those by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RunLabel {
    named: bool,
    number: u64,
    /// Empty where the file has no runs.
    pub(crate) name: String,
}

impl RunLabel {
    pub(crate) fn numbered(number: u64) -> Self {
        Self {
            named: false,
            number,
            name: number.to_string(),
        }
    }

    /// The run's number, or the 64-bit FNV-1a hash of its name, which is the same in every file.
    pub(crate) fn number(&self) -> u64 {
        let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        match self.named {
            true => self.name.bytes().fold(0xCBF2_9CE4_8422_2325, mix),
            false => self.number,
        }
    }
}

pub(crate) struct RunColumn {
    column: Option<usize>,
    /// The cell last read, and what it says.
    text: Option<String>,
    pub(crate) label: RunLabel,
}

impl RunColumn {
    pub(crate) fn new(column: Option<usize>) -> Self {
        Self {
            column,
            text: None,
            label: RunLabel::default(),
        }
    }

    /// Reads the run of `row` into `label`. Returns whether that changed it.
    pub(crate) fn read(&mut self, table: &Table, row: &Row) -> Result<bool> {
        let Some(text) = self.column.map(|column| row.cell(column)) else {
            return Ok(false);
        };
        if self.text.as_deref() == Some(text) {
            return Ok(false);
        }
        let label = match cell::number::<f64>(text) {
            Some(_) => RunLabel::numbered(table.label(row, self.column, "run")?.unwrap_or(0)),
            None => RunLabel {
                named: true,
                number: 0,
                name: table.name(row, self.column, "run")?.to_owned(),
            },
        };
        self.text = Some(text.to_owned());
        Ok(std::mem::replace(&mut self.label, label) != self.label)
    }
}
