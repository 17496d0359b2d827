//! What a user can say about a log that its header does not.

use crate::error::{Result, quoted};
use crate::table::role::{self, Role};
use crate::table::{Header, cell};
use crate::time::TimeUnit;

/// How to read a log whose header does not explain itself. The default relies on the header.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LogOptions {
    columns: Vec<(Role, String)>,
    pub(crate) time_unit: Option<TimeUnit>,
    pub(super) unit: Option<String>,
}

impl LogOptions {
    /// Takes `role` from the column with this name, or with this number counted from 1.
    #[must_use]
    pub fn with_column(mut self, role: Role, name: impl Into<String>) -> Self {
        self.columns.retain(|&(other, _)| other != role);
        self.columns.push((role, name.into()));
        self
    }

    /// States what times that are numbers count, whatever the header says.
    #[must_use]
    pub fn with_time_unit(mut self, unit: TimeUnit) -> Self {
        self.time_unit = Some(unit);
        self
    }

    /// States the unit of the readings, such as `mm` or `deg`, whatever the header or the scenario
    /// says. It applies to the sensors that measure such a quantity.
    #[must_use]
    pub fn with_unit(mut self, unit: impl AsRef<str>) -> Self {
        self.unit = Some(cell::key(unit.as_ref()));
        self
    }

    pub(crate) fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(_, name)| name.as_str())
    }

    pub(super) fn column_name(&self, role: Role) -> Option<&str> {
        let found = self.columns.iter().find(|&&(other, _)| other == role);
        found.map(|(_, name)| name.as_str())
    }

    /// The column for `role`, if the user gave it a number up to `columns`.
    pub(super) fn column_number(&self, role: Role, columns: usize) -> Option<usize> {
        let number: usize = self.column_name(role)?.trim().parse().ok()?;
        number.checked_sub(1).filter(|&column| column < columns)
    }

    /// The options that also make sense for a log's truth, whose columns are its own.
    pub(crate) fn for_truth(&self) -> Self {
        Self {
            time_unit: self.time_unit,
            ..Self::default()
        }
    }
}

/// Hands out the columns of a header to roles, each column once.
pub(crate) struct Casting<'h> {
    header: &'h Header,
    given: Vec<(Role, usize)>,
    /// The [stem](role::stem) of each column that has no role so far.
    free: Vec<Option<String>>,
}

impl<'h> Casting<'h> {
    /// A column whose name `is_kept` gets a role only from `options`.
    pub(crate) fn new(
        header: &'h Header,
        options: &LogOptions,
        is_kept: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let stem = |name: &String| (!is_kept(name)).then(|| role::stem(name));
        let mut free: Vec<_> = header.names.iter().map(stem).collect();
        let mut given: Vec<(Role, usize)> = Vec::new();
        for (role, name) in &options.columns {
            let column = match header
                .find(name)?
                .or(options.column_number(*role, free.len()))
            {
                Some(column) => column,
                None => header.require(&[name])?[0],
            };
            if let Some((other, _)) = given.iter().find(|&&(_, taken)| taken == column) {
                let cause = format!("{} cannot be both the {other} and the {role}", quoted(name));
                return Err(header.fault(cause));
            }
            free[column] = None;
            given.push((*role, column));
        }
        Ok(Self {
            header,
            given,
            free,
        })
    }

    pub(crate) fn take(&mut self, role: Role) -> Result<Option<usize>> {
        self.take_among(role, role.names())
    }

    /// The column that the user named for `role`, or else the first of `stems` that is there.
    pub(crate) fn take_among(&mut self, role: Role, stems: &[&str]) -> Result<Option<usize>> {
        if let Some(&(_, column)) = self.given.iter().find(|&&(other, _)| other == role) {
            return Ok(Some(column));
        }
        for stem in stems {
            let columns = self
                .free_columns()
                .filter(|&at| self.free[at].as_deref() == Some(stem));
            let columns: Vec<_> = columns.collect();
            let exact = self
                .header
                .find(stem)?
                .filter(|exact| columns.contains(exact));
            match (exact, &columns[..]) {
                (_, []) => {}
                (Some(column), _) | (None, &[column]) => {
                    self.free[column] = None;
                    return Ok(Some(column));
                }
                (None, &[one, other, ..]) => {
                    let [one, other] = [one, other].map(|at| quoted(&self.header.names[at]));
                    return Err(self.header.fault(format!(
                        "{one} and {other} could both be the {role}; choose with --column {role}=NAME"
                    )));
                }
            }
        }
        Ok(None)
    }

    /// The columns that have no role so far and could get one.
    pub(crate) fn free_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.free.len()).filter(|&column| self.free[column].is_some())
    }
}
