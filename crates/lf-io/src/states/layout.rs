//! What the values of a state are called, and which of them a file holds.

use lf_models::{Model, limits};

use super::StateStep;
use crate::error::quoted;

/// The names of one target's state components, and which of them are its position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateLayout {
    pub(crate) names: Vec<String>,
    pub(crate) positions: Vec<usize>,
}

impl StateLayout {
    /// The state of `model`.
    pub fn of(model: &Model) -> Self {
        Self {
            names: model.motion().names(),
            positions: model.positions().to_vec(),
        }
    }

    /// A state with these components. Those called `x`, `y` and `z` are its position if it has
    /// the first two; otherwise all are.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let positions = named_positions(&names).unwrap_or_else(|| (0..names.len()).collect());
        Self { names, positions }
    }

    /// The components' names, in state order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn position_names(&self) -> Vec<String> {
        self.positions
            .iter()
            .map(|&component| self.names[component].clone())
            .collect()
    }
}

pub(crate) fn named_positions(names: &[String]) -> Option<Vec<usize>> {
    let find = |axis| {
        names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(axis))
    };
    Some(
        [find("x")?, find("y")?]
            .into_iter()
            .chain(find("z"))
            .collect(),
    )
}

/// Which file is being read, and what is known of its state.
#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    Init(&'a StateLayout),
    Truth(&'a StateLayout),
    Estimates(&'a StateLayout),
    /// Truth or estimates, which may be only positions and may have deviations.
    Either(&'a StateLayout),
    Unknown,
}

impl<'a> Kind<'a> {
    pub(super) fn layout(self) -> Option<&'a StateLayout> {
        match self {
            Self::Init(layout)
            | Self::Truth(layout)
            | Self::Estimates(layout)
            | Self::Either(layout) => Some(layout),
            Self::Unknown => None,
        }
    }

    pub(super) fn is_init(self) -> bool {
        matches!(self, Self::Init(_))
    }

    /// What `width` unnamed values stand for, or a description of what was expected instead.
    pub(super) fn interpret(self, width: usize) -> Result<Meaning, String> {
        let Some(layout) = self.layout() else {
            return Ok(Meaning {
                names: None,
                width,
                std: false,
            });
        };
        let meaning = |names: Vec<String>, std| Meaning {
            width: names.len(),
            names: Some(names),
            std,
        };
        let (state, positions) = (layout.names.len(), layout.positions.len());
        let expected = format!("a state of {state} values ({})", layout.names.join(", "));
        match self {
            _ if width == state => Ok(meaning(layout.names.clone(), false)),
            Self::Truth(_) | Self::Either(_) if width == positions => {
                Ok(meaning(layout.position_names(), false))
            }
            Self::Estimates(_) | Self::Either(_) if width == 2 * state => {
                Ok(meaning(layout.names.clone(), true))
            }
            Self::Truth(_) | Self::Either(_) if positions < state => {
                Err(format!("{expected} or {positions} positions"))
            }
            _ => Err(expected),
        }
    }
}

/// What the values of one row are: `width` components, and then perhaps a deviation for each.
pub(super) struct Meaning {
    pub(super) names: Option<Vec<String>>,
    pub(super) width: usize,
    pub(super) std: bool,
}

impl Meaning {
    pub(super) fn row_width(&self) -> usize {
        if self.std { 2 * self.width } else { self.width }
    }

    /// Adds a row to `step`, unless it is the all-missing row of an absent target.
    pub(super) fn push(
        &self,
        step: &mut StateStep,
        target: u64,
        row: &[f64],
    ) -> Result<(), String> {
        let (values, std) = row.split_at(self.width);
        if values.iter().all(|value| value.is_nan()) {
            return Ok(());
        }
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let name = self.names.as_ref().map(|names| quoted(&names[at]));
            let name = name.unwrap_or_else(|| format!("value {} of the state", at + 1));
            let fault = if values[at].is_nan() {
                "missing"
            } else {
                "infinite"
            };
            return Err(format!("{name} is {fault}"));
        }
        if step.targets.len() == limits::TARGETS {
            return Err(format!(
                "one step is past the limit of {} targets",
                step.targets.len()
            ));
        }
        step.targets.push(target);
        step.values.extend_from_slice(values);
        step.std.extend_from_slice(std);
        Ok(())
    }
}

/// The column that holds the standard deviation of `name`.
pub(crate) fn std_name(name: &str) -> String {
    format!("{name}_std")
}
