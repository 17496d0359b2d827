//! From a checked specification to the scenario it describes.

use std::sync::Arc;

use lf_models::{Births, Combined, Model, Noise, Reporting, Scenario, Schedule, SyntheticMatrices};
use toml::Table;

use super::channels;
use super::part::{Part, shaped};
use super::schema::SCHEDULE;
use super::sensors::points;
use super::view::{View, overlay};
use crate::error::Result;

pub(super) fn scenario(file: &str, spec: &Table) -> Result<Scenario> {
    let merged = overlay(spec);
    let (top, actual) = (
        View::new(file, "", spec),
        View::new(file, "actual", &merged),
    );
    let recipe = recipe(&top.section("recipe"))?;
    let (assumed, sizes) = model(&top, recipe.as_ref())?;
    let size = assumed.state_size();
    let mut scenario = described(&top, &actual, &sizes, Scenario::new(assumed))?;

    let start = top.section("start");
    if let Some(std) = start.numbers("std", size)? {
        scenario = start.adopt(scenario.with_start_std(std))?;
    }
    if let Some(mean) = start.numbers("mean", size)? {
        scenario = start.adopt(scenario.with_prior(mean))?;
    }
    scenario = scenario.with_observed_start(start.flag("observed"));
    let report = top.section("report");
    scenario = report.adopt(scenario.with_reporting(reporting(&report)))?;

    if top.section("actual").exists() {
        let (world, _) = model(&actual, recipe.as_ref())?;
        scenario = with_actual(&top.section("actual"), &actual, world, scenario)?;
    }
    let score = top.section("score");
    if let Some(cutoff) = score.number("cutoff") {
        scenario = score.adopt(scenario.with_cutoff(cutoff))?;
    }
    let scenario = births(&top.section("births"), scenario)?;
    let scenario = schedule(&top.section("simulation"), scenario)?;
    simulation(&top, scenario)
}

/// Adds what a log calls the channels of each sensor section, and how it holds them.
fn described(top: &View, actual: &View, sizes: &[usize], scenario: Scenario) -> Result<Scenario> {
    let sections = top.sections("sensor");
    let groups = (sections.iter().zip(actual.sections("sensor")).zip(sizes))
        .map(|((assumed, actual), &size)| channels::group(assumed, &actual, size))
        .collect::<Result<Vec<_>>>()?;
    let names = channels::names(&sections, &groups, scenario.model().motion())?;
    let scenario = actual
        .section("sensor")
        .adopt(scenario.with_groups(groups))?;
    match names {
        Some(names) => sections[0].adopt(scenario.with_sensor_names(names)),
        None => Ok(scenario),
    }
}

fn reporting(keys: &View) -> Reporting {
    let mut reporting = Reporting::default();
    reporting.lag = keys.number("lag").unwrap_or(0.0);
    reporting.std_scale = keys.number("std_scale").unwrap_or(1.0);
    reporting.std_floor = keys.number("std_floor").unwrap_or(0.0);
    let smoothed = keys.number("smoothed_std_scale");
    reporting.smoothed_std_scale = smoothed.unwrap_or(reporting.std_scale);
    reporting
}

/// Adds the `world` that the `stated` changes make. `merged` has them laid over the rest.
fn with_actual(stated: &View, merged: &View, world: Model, scenario: Scenario) -> Result<Scenario> {
    if world.motion().follows_time() != scenario.follows_time() {
        let cause = "must have a fixed step if [motion] has one, and none if it has none";
        return Err(stated.fault("motion", cause));
    }
    let size = world.state_size();
    let mut scenario = merged.adopt(scenario.with_actual(world))?;
    if stated.section("start").exists() {
        let start = merged.section("start");
        let std = start.numbers("std", size)?.unwrap_or(vec![0.0; size]);
        let noise = shaped(&start, start.adopt(Noise::independent(std))?)?;
        scenario = start.adopt(scenario.with_actual_start(noise))?;
    }
    let report = stated.section("report");
    match report.number("lag") {
        Some(lag) => report.adopt(scenario.with_actual_lag(lag)),
        None => Ok(scenario),
    }
}

fn births(keys: &View, scenario: Scenario) -> Result<Scenario> {
    if !keys.exists() {
        return Ok(scenario);
    }
    let usual = Births::usual(scenario.model());
    let rate = keys.number("rate").unwrap_or(usual.rate());
    let lifetime = keys.numbers("lifetime", 2)?;
    let lifetime = lifetime.map_or(usual.lifetime(), |ends| [ends[0], ends[1]]);
    let mut births = keys.adopt(Births::new(rate, lifetime))?;
    if let Some(mean) = keys.number("initial") {
        births = keys.adopt(births.with_initial(mean))?;
    }
    Ok(scenario.with_births(births))
}

fn schedule(keys: &View, scenario: Scenario) -> Result<Scenario> {
    if !scenario.follows_time() {
        return match SCHEDULE.into_iter().find(|key| keys.get(key).is_some()) {
            Some(key) => Err(keys.fault(key, "is for logs, so it needs a [motion] without `dt`")),
            None => Ok(scenario),
        };
    }
    if keys.get("steps").and(keys.get("duration")).is_some() {
        return Err(keys.fault("steps", "says the same as `duration`; give only one"));
    }
    let mut schedule = Schedule::default();
    for (key, field) in [
        ("rate", &mut schedule.rate),
        ("duration", &mut schedule.duration),
        ("unevenness", &mut schedule.unevenness),
        ("dropout", &mut schedule.dropout),
    ] {
        *field = keys.number(key).unwrap_or(*field);
    }
    schedule.take_turns = keys.flag("take_turns");
    keys.adopt(scenario.with_schedule(schedule))
}

fn simulation(top: &View, mut scenario: Scenario) -> Result<Scenario> {
    let keys = top.section("simulation");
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
        None => bounding_box(top, scenario.model()),
    };
    match area {
        Some(area) => keys.adopt(scenario.with_area(area)),
        None => Ok(scenario),
    }
}

/// The box round the sensors. Along an axis where it is flat, it takes its largest side.
fn bounding_box(top: &View, model: &Model) -> Option<Vec<[f64; 2]>> {
    let (mut stated, mut locations) = (Vec::new(), model.sensor().locations());
    for section in top.sections("sensor") {
        stated.extend(points(&section).unwrap_or_default());
    }
    if locations.is_empty() {
        locations.extend(stated.iter().map(|&[x, y, _]| [x, y]));
    }
    let span = |along: Vec<f64>| {
        let ends = [f64::min, f64::max].map(|end| along.iter().copied().reduce(end));
        ends[0].zip(ends[1])
    };
    let range = |axis: usize| span(locations.iter().map(|at| at[axis]).collect());
    let heights = span(stated.iter().map(|at| at[2]).collect());
    let space = [range(0)?, range(1)?, heights.unwrap_or_default()];
    let sides = space[..2].iter().map(|(low, high)| high - low);
    let side = sides.fold(1.0, f64::max);
    let bounds = |component: &usize| {
        let axis = model
            .observed()
            .iter()
            .position(|observed| observed == component);
        let (low, high) = axis
            .and_then(|axis| space.get(axis).copied())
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

/// The model, and the number of channels that each sensor section gives it.
fn model(top: &View, recipe: Option<&SyntheticMatrices>) -> Result<(Model, Vec<usize>)> {
    let sections = top.sections("sensor");
    let snr_db = snr_db(&sections, &top.section("motion"))?;
    let motion = Part {
        keys: top.section("motion"),
        recipe: recipe.map(|recipe| [&recipe.transition, &recipe.motion_covariance]),
        snr_db,
    };
    let moves = motion.motion()?;
    let part = |keys| Part {
        keys,
        recipe: recipe.map(|recipe| [&recipe.observation, &recipe.sensor_covariance]),
        snr_db,
    };
    let sensors = sections.into_iter().map(|keys| part(keys).sensor(&*moves));
    let sensors = sensors.collect::<Result<Vec<_>>>()?;
    let sizes = sensors.iter().map(|sensor| sensor.noise().size()).collect();
    let sees = match &sensors[..] {
        [only] => only.clone(),
        _ => Arc::new(top.section("sensor").adopt(Combined::new(sensors))?),
    };
    let built = Model::from_shared(moves, sees);
    let at_fault = match built {
        Err(lf_models::Error::Parameter {
            name: "names" | "positions",
            ..
        }) => motion.keys,
        _ => top.section("sensor"),
    };
    Ok((at_fault.adopt(built)?, sizes))
}

fn snr_db(sensors: &[View], motion: &View) -> Result<Option<f64>> {
    let stated = |sensor| Some((sensor, View::number(sensor, "snr_db")?));
    let Some((sensor, snr)) = sensors.iter().find_map(stated) else {
        return Ok(None);
    };
    let cause = if sensors.len() > 1 {
        "needs a scenario with one [sensor]".into()
    } else if motion.word("model") != Some("linear") {
        "needs a linear [motion], whose noise it scales".into()
    } else if !(-100.0..=100.0).contains(&snr) {
        format!("must be within ±100 dB, not {snr}")
    } else {
        return Ok(Some(snr));
    };
    Err(sensor.fault("snr_db", cause))
}
