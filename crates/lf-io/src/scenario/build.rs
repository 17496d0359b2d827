//! From a checked specification to the models it describes.

use std::sync::Arc;

use lf_models::nalgebra::DMatrix;
use lf_models::{
    ConstantVelocity, LinearMotion, LinearSensor, Model, Motion, Noise, PathLoss, Radar, Scenario,
    Sensor, SyntheticMatrices, limits,
};
use toml::Table;

use super::view::{View, overlay};
use crate::error::Result;

pub(super) fn scenario(file: &str, spec: &Table) -> Result<Scenario> {
    let top = View::new(file, "", spec);
    let recipe = recipe(&top.section("recipe"))?;
    let assumed = model(&top, recipe.as_ref())?;
    let size = assumed.state_size();
    let mut scenario = Scenario::new(assumed);

    let sensor = top.section("sensor");
    if let Some(names) = sensor.names() {
        scenario = sensor.adopt(scenario.with_sensor_names(names))?;
    }
    let start = top.section("start");
    if let Some(std) = start.numbers("std", size)? {
        scenario = start.adopt(scenario.with_start_std(std))?;
    }
    if let Some(mean) = start.numbers("mean", size)? {
        scenario = start.adopt(scenario.with_prior(mean))?;
    }
    scenario = scenario.with_observed_start(start.flag("observed"));

    if top.section("actual").exists() {
        let merged = overlay(spec);
        let actual = View::new(file, "actual", &merged);
        scenario = actual.adopt(scenario.with_actual(model(&actual, recipe.as_ref())?))?;
        if top.section("actual").section("start").exists() {
            let start = actual.section("start");
            let std = start.numbers("std", size)?.unwrap_or(vec![0.0; size]);
            let noise = shaped(&start, start.adopt(Noise::independent(std))?)?;
            scenario = start.adopt(scenario.with_actual_start(noise))?;
        }
    }

    let score = top.section("score");
    if let Some(cutoff) = score.number("cutoff") {
        scenario = score.adopt(scenario.with_cutoff(cutoff))?;
    }
    simulation(&top.section("simulation"), scenario)
}

fn simulation(keys: &View, mut scenario: Scenario) -> Result<Scenario> {
    if let Some(steps) = keys.count("steps") {
        scenario = keys.adopt(scenario.with_steps(steps))?;
    }
    if let Some(speed) = keys.number("start_speed") {
        scenario = keys.adopt(scenario.with_start_speed(speed))?;
    }
    let area = match keys.rows("area") {
        Some(rows) => {
            let area = rows
                .into_iter()
                .map(<[f64; 2]>::try_from)
                .collect::<Result<_, _>>();
            Some(area.map_err(|_| keys.fault("area", "needs [low, high] for each axis"))?)
        }
        // A stated prior may well lie outside the sensors.
        None if scenario.prior().is_some() => None,
        None => bounding_box(scenario.model()),
    };
    match area {
        Some(area) => keys.adopt(scenario.with_area(area)),
        None => Ok(scenario),
    }
}

/// The box round the sensors. Along an axis where it is flat, it takes its largest side.
fn bounding_box(model: &Model) -> Option<Vec<[f64; 2]>> {
    let locations = model.sensor().locations();
    let range = |axis: usize| {
        let along = || locations.iter().map(|location| location[axis]);
        along().reduce(f64::min).zip(along().reduce(f64::max))
    };
    let plane = [range(0)?, range(1)?];
    let side = plane
        .iter()
        .map(|(low, high)| high - low)
        .fold(1.0, f64::max);
    let bounds = |component: &usize| {
        let axis = model
            .observed()
            .iter()
            .position(|observed| observed == component);
        let (low, high) = axis
            .and_then(|axis| plane.get(axis).copied())
            .unwrap_or_default();
        if low < high {
            [low, high]
        } else {
            [low - side / 2.0, high + side / 2.0]
        }
    };
    Some(model.positions().iter().map(bounds).collect())
}

fn recipe(keys: &View) -> Result<Option<SyntheticMatrices>> {
    if !keys.exists() {
        return Ok(None);
    }
    let (size, readings) = (
        keys.need("state_size", View::count)?,
        keys.need("readings", View::count)?,
    );
    keys.adopt(SyntheticMatrices::draw(size, readings, keys.seed()))
        .map(Some)
}

/// A motion or sensor section, with what it takes from the rest of the file.
struct Part<'a> {
    keys: View<'a>,
    /// What `"recipe"` stands for, as `matrix` and as `covariance`.
    recipe: Option<[&'a DMatrix<f64>; 2]>,
    snr_db: Option<f64>,
}

fn model(top: &View, recipe: Option<&SyntheticMatrices>) -> Result<Model> {
    let snr_db = top.section("sensor").number("snr_db");
    let motion = Part {
        keys: top.section("motion"),
        recipe: recipe.map(|recipe| [&recipe.transition, &recipe.motion_covariance]),
        snr_db,
    };
    let sensor = Part {
        keys: top.section("sensor"),
        recipe: recipe.map(|recipe| [&recipe.observation, &recipe.sensor_covariance]),
        snr_db,
    };
    if let Some(snr) = snr_db {
        if motion.keys.word("model") != Some("linear") {
            return Err(sensor
                .keys
                .fault("snr_db", "needs a linear [motion], whose noise it scales"));
        }
        if !(-100.0..=100.0).contains(&snr) {
            return Err(sensor
                .keys
                .fault("snr_db", format!("must be within ±100 dB, not {snr}")));
        }
    }
    let moves = motion.motion()?;
    let sees = sensor.sensor(&*moves)?;
    let built = Model::from_shared(moves, sees);
    let about_motion = matches!(
        built,
        Err(lf_models::Error::Parameter {
            name: "names" | "positions",
            ..
        })
    );
    if about_motion {
        motion.keys.adopt(built)
    } else {
        sensor.keys.adopt(built)
    }
}

impl Part<'_> {
    fn motion(&self) -> Result<Arc<dyn Motion>> {
        let keys = &self.keys;
        if keys.word("model") == Some("constant-velocity") {
            let (dt, sigma) = (
                keys.need("dt", View::number)?,
                keys.need("sigma", View::number)?,
            );
            let axes = keys.count("axes").unwrap_or(2);
            let motion = keys.adopt(ConstantVelocity::with_axes(axes, dt, sigma))?;
            let reshaped = keys.get("noise").or(keys.get("noise_dof")).is_some();
            let Some(matrix) = motion.transition().filter(|_| reshaped) else {
                return Ok(Arc::new(motion));
            };
            let linear = keys.adopt(LinearMotion::new(
                matrix,
                shaped(keys, motion.noise().clone())?,
            ))?;
            return Ok(Arc::new(
                linear
                    .with_names(motion.names())
                    .with_positions(motion.positions()),
            ));
        }
        let matrix = self.matrix("matrix")?;
        let size = matrix.nrows();
        keys.adopt(limits::check("state components", size, limits::STATE))?;
        let mut motion = keys.adopt(LinearMotion::new(matrix, self.noise(size, size)?))?;
        if keys.flag("absolute") {
            motion = motion.absolute();
        }
        if let Some(positions) = keys.indices("positions") {
            motion = motion.with_positions(positions);
        }
        if let Some(names) = keys.names() {
            motion = motion.with_names(names);
        }
        Ok(Arc::new(motion))
    }

    fn sensor(&self, motion: &dyn Motion) -> Result<Arc<dyn Sensor>> {
        let (keys, size) = (&self.keys, motion.noise().size());
        let need = |key| keys.need(key, View::number);
        if keys.word("model") == Some("linear") {
            if keys.section("jitter").exists() {
                return Err(keys.fault("jitter", "needs sensors that have positions"));
            }
            let matrix = self.matrix("matrix")?;
            if matrix.ncols() != size {
                let cause = format!(
                    "has {} columns, but the state has {size} components",
                    matrix.ncols()
                );
                return Err(keys.fault("matrix", cause));
            }
            let noise = self.noise(matrix.nrows(), size)?;
            return Ok(Arc::new(keys.adopt(LinearSensor::new(matrix, noise))?));
        }
        let points = jittered(&keys.section("jitter"), points(keys)?)?;
        let (noise, components) = (self.noise(points.len(), size)?, components(keys, motion)?);
        if keys.word("model") == Some("path-loss") {
            let height = keys.number("target_height").unwrap_or(0.0);
            let sensor = PathLoss::new(
                points,
                height,
                need("power_at_1m")?,
                need("exponent")?,
                noise,
            );
            return Ok(Arc::new(keys.adopt(sensor)?.with_components(components)));
        }
        let plane = points.iter().map(|&[x, y, _]| [x, y]).collect();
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
        Ok(Arc::new(radar.with_components(components)))
    }

    fn noise(&self, size: usize, state_size: usize) -> Result<Noise> {
        let keys = &self.keys;
        let variance = self
            .snr_db
            .map_or(1.0, |snr| state_size as f64 / 10f64.powf(snr / 10.0));
        let noise = if keys.get("covariance").is_some() {
            let covariance = self.matrix("covariance")?;
            if covariance.shape() != (size, size) {
                return Err(
                    keys.fault("covariance", format!("needs {size} rows of {size} numbers"))
                );
            }
            Noise::correlated(covariance * variance)
        } else {
            let std = keys.numbers("noise_std", size)?;
            let std = keys.need("noise_std", |_, _| std.as_ref())?;
            Noise::independent(std.iter().map(|std| std * variance.sqrt()).collect())
        };
        shaped(keys, keys.adopt(noise)?)
    }

    fn matrix(&self, key: &str) -> Result<DMatrix<f64>> {
        if self.keys.word(key).is_some() {
            let recipe = self
                .recipe
                .ok_or_else(|| self.keys.fault(key, "needs a [recipe] section"))?;
            return Ok(recipe[usize::from(key == "covariance")].clone());
        }
        let rows = self.keys.need(key, View::rows)?;
        Ok(DMatrix::from_fn(
            rows.len(),
            rows[0].len(),
            |row, column| rows[row][column],
        ))
    }
}

fn shaped(keys: &View, noise: Noise) -> Result<Noise> {
    match keys.number("noise_dof") {
        Some(dof) => keys.adopt(noise.heavy_tailed(dof)),
        None if keys.word("noise") == Some("uniform") => Ok(noise.uniform()),
        None => Ok(noise),
    }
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
    let shape = grid.need("shape", View::indices)?.try_into();
    let shape = shape.map_err(|_| grid.fault("shape", "needs two counts: along x and along y"))?;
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

/// The state components that are a target's `x` and `y`.
fn components(sensor: &View, motion: &dyn Motion) -> Result<[usize; 2]> {
    match (
        sensor.indices("components").as_deref(),
        &motion.positions()[..],
    ) {
        (Some(&[x, y]), _) | (None, &[x, y] | &[x, y, _]) => Ok([x, y]),
        _ => Err(sensor.fault(
            "components",
            "must list the two state components that are x and y",
        )),
    }
}
