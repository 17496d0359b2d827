//! Which column of a log holds what.

use super::headless;
use super::options::{Casting, LogOptions};
use super::sensors::{Pace, Sensors};
use crate::error::{Error, Place, Result, Warning, quoted};
use crate::table::role::{self, Role};
use crate::table::{Header, Table};

pub(super) struct Layout {
    pub(super) run: Option<usize>,
    pub(super) tag: Option<usize>,
    pub(super) step: Option<usize>,
    pub(super) time: Option<usize>,
    pub(super) body: Body,
    pub(super) count: usize,
}

pub(super) enum Body {
    /// A column for each sensor: pairs of channel and column, by channel.
    Wide(Vec<(usize, usize)>),
    /// A row for each reading.
    Long {
        sensor: usize,
        value: usize,
        reference: Option<usize>,
    },
}

impl Layout {
    pub(super) fn new(body: Body, count: usize) -> Self {
        Self {
            run: None,
            tag: None,
            step: None,
            time: None,
            body,
            count,
        }
    }

    /// Finds the columns of `table`, and tells `sensors` the units that are stated for them.
    pub(super) fn find(
        table: &mut Table,
        sensors: &mut Sensors,
        options: &LogOptions,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let layout = match table.header() {
            Some(header) => Self::by_name(header, sensors, options)?,
            None => headless::layout(table, sensors, options)?,
        };
        let mut causes = Vec::new();
        if let Some(header) = table.header() {
            causes.extend(layout.unused_columns(header, sensors));
            causes.extend(layout.unheard_sensors(sensors));
            if options.unit.is_none() {
                causes.extend(layout.apply_units(header, sensors));
            }
        }
        let warning = |cause| Warning::new(table.file(), Place::File, cause);
        warnings.extend(causes.into_iter().map(warning));
        apply_unit(table.file(), sensors, options)?;
        Ok(layout)
    }

    fn by_name(header: &Header, sensors: &Sensors, options: &LogOptions) -> Result<Self> {
        // Where sensors go by order, a column such as `t` may be needed as one of them.
        let values = header.value_columns();
        let by_order = !sensors.named && values.len() == sensors.count();
        let is_sensor = |name: &str| {
            let is_value = || values.iter().any(|&column| header.names[column] == name);
            sensors.heads_column(name)
                || (by_order && Role::of(name) == Some(Role::Time) && is_value())
        };
        let mut casting = Casting::new(header, options, is_sensor)?;
        let (run, tag) = (casting.take(Role::Run)?, casting.take(Role::Tag)?);
        let time = casting
            .take(Role::Time)?
            .or(header.find("date")?.filter(|_| !is_sensor("date")));
        let has_sensor_columns = header.require(&sensors.names).is_ok();
        let body = match casting.take(Role::Sensor)? {
            Some(sensor) if !has_sensor_columns => long_body(header, sensors, casting, sensor)?,
            _ => {
                let labels: Vec<_> = [run, tag, time].into_iter().flatten().collect();
                Body::Wide(wide_columns(header, sensors, &labels)?)
            }
        };
        let are_steps = matches!((&body, sensors.pace), (Body::Wide(_), Pace::Steps(_)));
        if time.is_none() && !are_steps {
            let why = match sensors.pace {
                Pace::Timed => "a scenario without `dt`",
                Pace::Steps(_) => "a long log",
            };
            return Err(header.fault(format!(
                "there is no column `time`, which {why} needs; the header is {}; name another \
                 with --column time=NAME",
                header.quoted()
            )));
        }
        let step = header
            .find("step")?
            .filter(|&step| are_steps && Some(step) != time);
        Ok(Self {
            run,
            tag,
            step,
            time,
            body,
            count: header.names.len(),
        })
    }

    /// Names the columns that are passed over and might have mattered.
    fn unused_columns(&self, header: &Header, sensors: &Sensors) -> Option<String> {
        let mut used = vec![false; self.count];
        let mut columns = vec![self.run, self.tag, self.step, self.time];
        match self.body {
            Body::Wide(ref pairs) => columns.extend(pairs.iter().map(|&(_, column)| Some(column))),
            Body::Long {
                sensor,
                value,
                reference,
            } => columns.extend([Some(sensor), Some(value), reference]),
        }
        columns
            .into_iter()
            .flatten()
            .for_each(|column| used[column] = true);
        let are_steps = matches!((&self.body, sensors.pace), (Body::Wide(_), Pace::Steps(_)));
        let values = header.value_columns();
        let matters = |&column: &usize| match Role::of(&header.names[column]) {
            Some(Role::Tag | Role::Run | Role::Sensor | Role::Reference) => true,
            Some(Role::Time) => !are_steps,
            _ => !are_steps && values.binary_search(&column).is_ok(),
        };
        let unused = (0..self.count)
            .filter(|&column| !used[column])
            .filter(matters);
        let names = listed(unused.map(|column| header.names[column].as_str()))?;
        Some(match self.body {
            Body::Wide(_) => {
                format!("columns that are no sensor of the scenario are skipped: {names}")
            }
            Body::Long { .. } => {
                format!("columns that are not used: {names}; --column ROLE=NAME gives one a role")
            }
        })
    }

    fn unheard_sensors(&self, sensors: &Sensors) -> Option<String> {
        let Body::Wide(pairs) = &self.body else {
            return None;
        };
        let absent = (0..sensors.count())
            .filter(|channel| pairs.binary_search_by_key(channel, |pair| pair.0).is_err());
        let names = listed(absent.map(|channel| sensors.names[channel].as_str()))?;
        Some(format!("sensors that have no column: {names}"))
    }

    /// Takes each sensor's unit from the header. Says so if one that matters is unknown.
    fn apply_units(&self, header: &Header, sensors: &mut Sensors) -> Option<String> {
        let pairs = match self.body {
            Body::Wide(ref pairs) => pairs.clone(),
            Body::Long { value, .. } => (0..sensors.count())
                .map(|channel| (channel, value))
                .collect(),
        };
        let mut unknown = None;
        for (channel, column) in pairs {
            let Some(unit) = header.unit(column) else {
                continue;
            };
            sensors.factors[channel] = sensors.factor(channel, unit);
            let has_unit = ["m", "rad"]
                .iter()
                .any(|unit| sensors.factor(channel, unit).is_some());
            if has_unit && sensors.factors[channel].is_none() {
                unknown.get_or_insert((channel, unit));
            }
        }
        let (channel, unit) = unknown?;
        Some(format!(
            "{} is not a known unit for the sensor {}, so its readings are taken as the scenario says",
            quoted(unit),
            quoted(&sensors.names[channel])
        ))
    }
}

/// Tells `sensors` the unit that the user has stated, if any.
pub(super) fn apply_unit(file: &str, sensors: &mut Sensors, options: &LogOptions) -> Result<()> {
    let Some(unit) = &options.unit else {
        return Ok(());
    };
    sensors.factors = (0..sensors.count())
        .map(|channel| sensors.factor(channel, unit))
        .collect();
    if sensors.factors.iter().all(Option::is_none) {
        let cause = format!(
            "no sensor of the scenario can have readings in {}",
            quoted(unit)
        );
        return Err(Error::file(file, cause));
    }
    Ok(())
}

fn long_body(
    header: &Header,
    sensors: &Sensors,
    mut casting: Casting,
    sensor: usize,
) -> Result<Body> {
    let reference = casting.take(Role::Reference)?;
    // A logger of ranges often adds the signal strength, so the sensors decide which is meant.
    let quantity = match ["m", "rad"].map(|unit| sensors.factor(0, unit).is_some()) {
        [true, _] => role::LENGTHS,
        [_, true] => role::ANGLES,
        _ => role::POWERS,
    };
    let named = casting.take_among(Role::Value, &[role::VALUES, quantity].concat())?;
    let values = header.value_columns();
    let rest: Vec<_> = casting
        .free_columns()
        .filter(|column| values.contains(column))
        .collect();
    let is_foreign =
        |column: usize| quantity != role::POWERS && Role::of(&header.names[column]).is_some();
    match (named, &rest[..]) {
        (Some(value), _) => Ok(Body::Long { sensor, value, reference }),
        (None, &[value]) if !is_foreign(value) => Ok(Body::Long { sensor, value, reference }),
        _ => Err(header.fault(format!(
            "there is no column `value` or `{}`; the header is {}; name another with --column value=NAME",
            quantity[0],
            header.quoted()
        ))),
    }
}

/// Pairs of channel and column. A log that follows time may lack some of the named sensors.
fn wide_columns(
    header: &Header,
    sensors: &Sensors,
    labels: &[usize],
) -> Result<Vec<(usize, usize)>> {
    if !sensors.named {
        let columns = unnamed_sensors(header, &sensors.names, labels)?;
        return Ok(columns.into_iter().enumerate().collect());
    }
    if sensors.pace != Pace::Timed {
        return Ok(header
            .require(&sensors.names)?
            .into_iter()
            .enumerate()
            .collect());
    }
    let mut pairs = Vec::new();
    for (channel, name) in sensors.names.iter().enumerate() {
        pairs.extend(header.find(name)?.map(|column| (channel, column)));
    }
    if pairs.is_empty() {
        return Err(header.fault(format!(
            "there is no column `sensor`, and none for a sensor such as {}; the header is {}; \
             name the columns of a long log with --column sensor=NAME --column value=NAME",
            quoted(&sensors.names[0]),
            header.quoted()
        )));
    }
    Ok(pairs)
}

/// The first few of `names`, if there are any.
fn listed<'n>(mut names: impl Iterator<Item = &'n str>) -> Option<String> {
    const SHOWN: usize = 8;
    let shown = Vec::from_iter(names.by_ref().take(SHOWN).map(quoted)).join(", ");
    match names.count() {
        0 => (!shown.is_empty()).then_some(shown),
        more => Some(format!("{shown} and {more} more")),
    }
}

/// The columns of sensors without names: by the names this crate writes, or else by order.
fn unnamed_sensors(header: &Header, own_names: &[String], labels: &[usize]) -> Result<Vec<usize>> {
    let mut columns = header.value_columns();
    columns.retain(|column| !labels.contains(column));
    let sensors = own_names.len();
    // With more columns like `s0` than sensors, the file belongs to another scenario.
    let next_own = header.find(&format!("s{sensors}"))?;
    if let (Ok(columns), None) = (header.require(own_names), next_own) {
        return Ok(columns);
    }
    if columns.len() == sensors {
        return Ok(columns);
    }
    let name = |column: Option<&usize>| column.map(|&column| quoted(&header.names[column]));
    let range = name(columns.first()).zip(name(columns.last()));
    let range = range
        .map(|(first, last)| format!(" ({first} to {last})"))
        .unwrap_or_default();
    Err(header.fault(format!(
        "{} columns of readings{range}, but the scenario has {sensors} sensors",
        columns.len()
    )))
}
