//! From a sensor section to its sensor.

use std::sync::Arc;

use lf_models::{
    Adjusted, Bearing, LinearSensor, Motion, Noise, PathLoss, Placement, Position, Radar, Range,
    ResidualMap, Sensor, Tdoa, limits,
};

use super::convert::unknown;
use super::part::Part;
use super::view::View;
use crate::error::Result;
use crate::table::cell;

impl Part<'_> {
    pub(super) fn sensor(&self, motion: &dyn Motion) -> Result<Arc<dyn Sensor>> {
        let (keys, size) = (&self.keys, motion.noise().size());
        let model = keys.word("model").unwrap_or_default();
        if matches!(model, "linear" | "position") && keys.section("jitter").exists() {
            return Err(keys.fault("jitter", "needs sensors that have positions"));
        }
        let plain: Arc<dyn Sensor> = match model {
            "linear" => Arc::new(self.linear(size)?),
            "position" => {
                let components = keys.indices("components").unwrap_or(motion.positions());
                let noise = self.noise(components.len(), size)?;
                Arc::new(keys.adopt(Position::new(components, noise))?)
            }
            _ => {
                let points = jittered(&keys.section("jitter"), points(keys)?)?;
                let noise = self.noise(points.len(), size)?;
                placed(keys, points, placement(keys, motion)?, noise)?
            }
        };
        adjusted(keys, plain, motion)
    }

    fn linear(&self, size: usize) -> Result<LinearSensor> {
        let matrix = self.matrix("matrix")?;
        if matrix.ncols() != size {
            let cause = format!(
                "has {} columns, but the state has {size} components",
                matrix.ncols()
            );
            return Err(self.keys.fault("matrix", cause));
        }
        let noise = self.noise(matrix.nrows(), size)?;
        self.keys.adopt(LinearSensor::new(matrix, noise))
    }
}

/// Sensors that stand at `points`.
fn placed(
    keys: &View,
    points: Vec<[f64; 3]>,
    placement: Placement,
    noise: Noise,
) -> Result<Arc<dyn Sensor>> {
    Ok(match (keys.word("model"), reference(keys)?) {
        (_, Some(reference)) => {
            Arc::new(keys.adopt(Tdoa::new(points, reference, placement, noise))?)
        }
        (Some("range"), _) => Arc::new(keys.adopt(Range::new(points, placement, noise))?),
        (Some("bearing"), _) => Arc::new(bearing(keys, points, placement, noise)?),
        (Some("path-loss"), _) => {
            Arc::new(path_loss(keys, points, noise)?.with_placement(placement))
        }
        _ => Arc::new(radar(keys, &points, placement, noise)?),
    })
}

fn bearing(
    keys: &View,
    points: Vec<[f64; 3]>,
    placement: Placement,
    noise: Noise,
) -> Result<Bearing> {
    let facing = keys.numbers("facing", points.len())?;
    let mut bearing = keys.adopt(Bearing::new(points, placement, noise))?;
    if keys.flag("degrees") {
        bearing = bearing.in_degrees();
    }
    if keys.flag("clockwise") {
        bearing = bearing.clockwise();
    }
    if keys.flag("elevation") {
        bearing = bearing.elevation();
    }
    match facing {
        Some(facing) => keys.adopt(bearing.with_facing(facing)),
        None => Ok(bearing),
    }
}

fn path_loss(keys: &View, points: Vec<[f64; 3]>, noise: Noise) -> Result<PathLoss> {
    let each = |key| {
        let numbers = keys.numbers(key, points.len())?;
        keys.need(key, |_, _| numbers.clone())
    };
    let (powers, exponents) = (each("power_at_1m")?, each("exponent")?);
    let height = keys.number("target_height").unwrap_or(0.0);
    let alike = keys.adopt(PathLoss::new(
        points,
        height,
        powers[0],
        exponents[0],
        noise,
    ))?;
    keys.adopt(alike.with_each(powers, exponents))
}

fn radar(keys: &View, points: &[[f64; 3]], placement: Placement, noise: Noise) -> Result<Radar> {
    let Placement::Plane { components, .. } = placement else {
        return Err(keys.fault(
            "components",
            "must list the two state components that are x and y",
        ));
    };
    let plane = points.iter().map(|&[x, y, _]| [x, y]).collect();
    let need = |key| keys.need(key, View::number);
    let mut radar = keys.adopt(Radar::new(
        plane,
        need("snr")?,
        need("saturation_distance")?,
        noise,
    ))?;
    if let Some(gate) = keys.number("gate") {
        radar = keys.adopt(radar.with_gate(gate))?;
    }
    if let Some(tolerance) = keys.number("tolerance") {
        radar = keys.adopt(radar.with_tolerance(tolerance))?;
    }
    Ok(radar.with_components(components))
}

/// `plain` with the section's offsets, scales and map, if they change anything.
fn adjusted(keys: &View, plain: Arc<dyn Sensor>, motion: &dyn Motion) -> Result<Arc<dyn Sensor>> {
    let channels = plain.noise().size();
    let unless_all = |key, usual: f64| -> Result<_> {
        let numbers = keys.numbers(key, channels)?;
        Ok(numbers.filter(|numbers| numbers.iter().any(|number| *number != usual)))
    };
    let (offsets, scales) = (unless_all("offset", 0.0)?, unless_all("scale", 1.0)?);
    let map = keys.section("map");
    if offsets.is_none() && scales.is_none() && !map.exists() {
        return Ok(plain);
    }
    let mut sensor = Adjusted::new(plain);
    if let Some(offsets) = offsets {
        sensor = keys.adopt(sensor.with_offsets(offsets))?;
    }
    if let Some(scales) = scales {
        sensor = keys.adopt(sensor.with_scales(scales))?;
    }
    if map.exists() {
        let (&[x, y] | &[x, y, _]) = &components(keys, motion)[..] else {
            return Err(keys.fault("map", "needs a target that has two or three positions"));
        };
        sensor = map.adopt(sensor.with_map(residual_map(&map, [x, y], channels)?))?;
    }
    Ok(Arc::new(sensor))
}

fn residual_map(keys: &View, components: [usize; 2], channels: usize) -> Result<ResidualMap> {
    let area = keys.need("area", View::rows)?;
    let (&[x_low, x_high, y_low, y_high], 2) = (&area.concat()[..], area.len()) else {
        return Err(keys.fault("area", "needs [low, high] for x and for y"));
    };
    let [columns, rows] = shape(keys)?;
    let values = keys.need("values", View::flattened)?;
    if values.len() != channels.saturating_mul(rows).saturating_mul(columns) {
        let cause = format!(
            "needs {rows} rows of {columns} numbers for each of {channels} sensors, but has {} numbers",
            values.len()
        );
        return Err(keys.fault("values", cause));
    }
    let area = [[x_low, x_high], [y_low, y_high]];
    keys.adopt(ResidualMap::new(components, area, [columns, rows], values))
}

fn shape(keys: &View) -> Result<[usize; 2]> {
    let shape = keys.need("shape", View::indices)?.try_into();
    shape.map_err(|_| keys.fault("shape", "needs two counts: along x and along y"))
}

/// The sensors' stated `x, y, z`, from a grid or a list.
pub(super) fn points(sensor: &View) -> Result<Vec<[f64; 3]>> {
    let grid = sensor.section("grid");
    if !grid.exists() {
        let rows = sensor.need("positions", View::rows)?;
        sensor.adopt(limits::check("sensors", rows.len(), limits::SENSORS))?;
        return Ok(rows
            .iter()
            .map(|row| [row[0], row[1], row.get(2).copied().unwrap_or(0.0)])
            .collect());
    }
    let origin = grid
        .numbers("origin", 2)?
        .map_or([0.0; 2], |origin| [origin[0], origin[1]]);
    let shape = shape(&grid)?;
    let plane = grid.adopt(lf_models::grid(
        origin,
        grid.need("spacing", View::number)?,
        shape,
    ))?;
    Ok(plane.into_iter().map(|[x, y]| [x, y, 0.0]).collect())
}

fn jittered(jitter: &View, points: Vec<[f64; 3]>) -> Result<Vec<[f64; 3]>> {
    if !jitter.exists() {
        return Ok(points);
    }
    let std = jitter.need("std", View::number)?;
    if std < 0.0 {
        return Err(jitter.fault("std", "must not be negative"));
    }
    let mut plane: Vec<_> = points.iter().map(|&[x, y, _]| [x, y]).collect();
    jitter.adopt(lf_models::displace(&mut plane, std, jitter.seed()))?;
    Ok(plane
        .iter()
        .zip(points)
        .map(|(&[x, y], [_, _, z])| [x, y, z])
        .collect())
}

/// The state components that are a target's `x`, `y` and perhaps `z`.
fn components(sensor: &View, motion: &dyn Motion) -> Vec<usize> {
    sensor.indices("components").unwrap_or(motion.positions())
}

fn placement(sensor: &View, motion: &dyn Motion) -> Result<Placement> {
    // These two keep their targets in a plane unless they are told otherwise.
    let is_planar = matches!(sensor.word("model"), Some("radar" | "path-loss"))
        && sensor.get("components").is_none();
    match components(sensor, motion)[..] {
        [x, y, z] if !is_planar => Ok(Placement::Space {
            components: [x, y, z],
        }),
        [x, y] | [x, y, _] => Ok(Placement::Plane {
            components: [x, y],
            height: sensor.number("target_height").unwrap_or(0.0),
        }),
        _ => Err(sensor.fault(
            "components",
            "must list the two state components that are x and y, or those and z",
        )),
    }
}

/// For a `tdoa` section, the place in its list of the sensor that readings are taken against.
pub(super) fn reference(sensor: &View) -> Result<Option<usize>> {
    if sensor.word("model") != Some("tdoa") {
        return Ok(None);
    }
    let Some(name) = sensor.word("reference") else {
        return Ok(Some(sensor.count("reference").unwrap_or(0)));
    };
    let Some(names) = sensor.names() else {
        let cause = "is a name, but the sensors have none; give its place in the list, from 0 up";
        return Err(sensor.fault("reference", cause));
    };
    let place = names
        .iter()
        .position(|own| cell::key(own) == cell::key(name));
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let fault = || sensor.fault("reference", unknown("sensor", name, &names));
    place.map(Some).ok_or_else(fault)
}
