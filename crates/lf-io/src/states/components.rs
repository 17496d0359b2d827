//! Telling which values of two files are the positions to compare.

use super::{States, named_positions};
use crate::error::{Error, Place, Result, Warning, quoted};

/// Components among the estimates' values, and the same ones among the truth's.
type Both = (Vec<usize>, Vec<usize>);

impl States {
    /// The components that are positions, by the layout or beyond doubt by their names.
    pub(crate) fn positions(&self) -> Option<Vec<usize>> {
        const PLACES: [&str; 17] = [
            "x", "y", "z", "px", "py", "pz", "posx", "posy", "posz", "pos", "position", "east",
            "north", "up", "easting", "northing", "height",
        ];
        let names = self.names()?;
        let Some(layout) = &self.layout else {
            let is_place = |&at: &usize| PLACES.contains(&names[at].replace('_', "").as_str());
            let places: Vec<_> = (0..names.len()).filter(is_place).collect();
            return named_positions(names).or((!places.is_empty()).then_some(places));
        };
        let find = |name: &String| names.iter().position(|own| own == name);
        Some(layout.position_names().iter().filter_map(find).collect())
    }
}

pub(super) fn components(
    estimates: &States,
    truth: &States,
    warnings: &mut Vec<Warning>,
) -> Result<Both> {
    let found = match (estimates.positions(), truth.positions()) {
        (Some(estimated), Some(actual)) => by_name(estimates, estimated, truth, actual),
        (Some(named), None) if truth.names.is_none() => {
            against_unnamed(estimates, named, truth.width).map(|(actual, named)| (named, actual))
        }
        (None, Some(named)) if estimates.names.is_none() => {
            let doubled =
                estimates.width == 8 || (named.len() == 1 && estimates.width == 2 * truth.width);
            against_unnamed(truth, named, estimates.width / (1 + usize::from(doubled)))
        }
        (None, None) => unmarked(estimates, truth, warnings)?,
        _ => None,
    };
    found.ok_or_else(|| {
        let (ours, theirs, file) = (describe(estimates), describe(truth), &truth.file);
        let cause = format!("cannot compare {ours} with {theirs} in {file}; --scenario says which values are positions");
        Error::file(&estimates.file, cause)
    })
}

fn describe(states: &States) -> String {
    match states.names() {
        Some(names) => quoted(&names.join(", ")),
        None => format!("{} unnamed values", states.width),
    }
}

/// The positions that both files have. Only a third may be lacking in one of them.
fn by_name(
    estimates: &States,
    estimated: Vec<usize>,
    truth: &States,
    actual: Vec<usize>,
) -> Option<Both> {
    let (ours, theirs) = (estimates.names()?, truth.names()?);
    let same = |&at: &usize| Some((*estimated.iter().find(|&&own| ours[own] == theirs[at])?, at));
    let both: Both = actual.iter().filter_map(same).unzip();
    (both.0.len() >= estimated.len().max(actual.len()).min(2)).then_some(both)
}

/// The positions in `width` unnamed values, and those of `states` that go with them.
fn against_unnamed(states: &States, named: Vec<usize>, width: usize) -> Option<Both> {
    match (named.len(), width) {
        (1, 1) => Some((vec![0], named)),
        (1, _) => (width == states.width).then(|| (named.clone(), named)),
        _ => by_width(width, named),
    }
}

/// The components to compare where no name marks a position.
fn unmarked(
    estimates: &States,
    truth: &States,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Both>> {
    let all = |width: usize| (0..width).collect::<Vec<_>>();
    let (ours, theirs) = (estimates.names(), truth.names());
    let whole = match (estimates.width, truth.width, ours, theirs) {
        (4 | 8, 4, None, None) => return Ok(Some((vec![0, 2], vec![0, 2]))),
        (2, 4, None, None) => return Ok(Some((all(2), vec![0, 2]))),
        (8, 2, None, None) => return Ok(Some((vec![0, 2], all(2)))),
        (4, 2, None, None) => return Ok(Some((four_against_two(estimates)?, all(2)))),
        // As likely as not, this is constant velocity along three axes.
        (_, 6, None, None) => None,
        (_, width, Some(ours), Some(theirs)) if theirs.iter().any(|name| ours.contains(name)) => {
            let find = |name| ours.iter().position(|ours| ours == name);
            theirs
                .iter()
                .map(find)
                .collect::<Option<_>>()
                .zip(Some(all(width)))
        }
        (width, true_width, ..) if width == true_width => Some((all(width), all(width))),
        (width, true_width, None, _) if width == 2 * true_width => {
            Some((all(true_width), all(true_width)))
        }
        _ => None,
    };
    // Numbered components are those of a linear motion, whose positions by default are all.
    let is_numbered = |name: &String| name.ends_with(|c: char| c.is_ascii_digit());
    let alike = |names: &[String]| {
        names
            .iter()
            .all(|name| is_numbered(name) && name.chars().next() == names[0].chars().next())
    };
    let whole = whole.filter(|_| truth.width == 1 || theirs.or(ours).is_none_or(alike));
    if whole.is_some() && truth.width > 1 {
        let cause = format!(
            "nothing marks the positions among {}, so all are compared; --scenario says which they are",
            describe(truth)
        );
        warnings.push(Warning::new(&truth.file, Place::File, cause));
    }
    Ok(whole)
}

/// The positions in `width` unnamed values, and as many of the other file's `named` positions.
fn by_width(width: usize, mut named: Vec<usize>) -> Option<(Vec<usize>, Vec<usize>)> {
    let unnamed = match width {
        2 => vec![0, 1],
        3 if named.len() == 3 => vec![0, 1, 2],
        4 => vec![0, 2],
        _ => return None,
    };
    named.truncate(unnamed.len());
    Some((unnamed, named))
}

/// Against two true values, four estimated ones are `x, vx, y, vy` or two values with their
/// standard deviations. Only the first can end in a negative value or in a column of zeros.
fn four_against_two(estimates: &States) -> Result<Vec<usize>> {
    let column = |component: usize| {
        let steps = estimates.runs.iter().flat_map(|run| &run.steps);
        steps.flat_map(move |step| step.values.iter().skip(component).step_by(4))
    };
    let not_a_spread =
        |at| column(at).any(|&value| value < 0.0) || column(at).all(|&value| value == 0.0);
    if not_a_spread(2) || not_a_spread(3) {
        return Ok(vec![0, 2]);
    }
    let cause = "four unnamed values could be x, vx, y, vy or two values and their standard \
                 deviations; give --scenario, or save the files as CSV with a header";
    Err(Error::file(&estimates.file, cause))
}
