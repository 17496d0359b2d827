//! The measures of single frames through a [`Session`], as a real-time loop would push them.

use std::hint::black_box;

use anyhow::Result;
use lf_eval::{Frame, Request, Session, SessionOptions, Starts, Tracker};
use lf_filters::Method;
use lf_io::{ScenarioFile, Time};
use lf_models::{
    Batch, ConstantVelocity, Model, Noise, Reading, Scenario, Sensor, Targets, random,
};

use crate::hall::{self, Hall};
use crate::report::Report;
use crate::report::Target::AtMost;
use crate::timing::{Clock, Side};

/// Runs in a race, and readings in each run in the hall.
const RUNS: u64 = 16;
const READINGS: usize = 1_000;

/// The frames of one run, each with its time unless it is a step.
struct Run {
    starts: Starts,
    frames: Vec<(Option<Time>, Vec<Reading>)>,
}

/// A tag with no known start. If it `jumps`, then halfway it is suddenly where another tag is.
fn walk(hall: &Hall, seed: u64, jumps: bool) -> Run {
    let mut random = random(seed);
    let frames = (0..READINGS).map(|turn| {
        let tag = seed as usize + if jumps && turn >= READINGS / 2 { 2 } else { 0 };
        let seconds = Hall::seconds(turn, 1, &mut random);
        (
            Time::from_seconds(seconds),
            vec![hall.reading(turn, tag, seconds, &mut random)],
        )
    });
    Run {
        starts: Starts::Unknown,
        frames: frames.collect(),
    }
}

/// A scene from its known start. If it `jumps`, then halfway every target is somewhere else.
fn scene(scenario: &Scenario, targets: usize, seed: u64, jumps: bool) -> Result<Run> {
    const STEPS: usize = 100;
    let (first, other) = (
        scenario.simulate(targets, STEPS, seed)?,
        scenario.simulate(targets, STEPS, seed + RUNS)?,
    );
    let frame = |step| {
        if jumps && step >= STEPS / 2 {
            &other
        } else {
            &first
        }
        .frame(step)
    };
    Ok(Run {
        starts: Starts::Same(first.start().clone()),
        frames: (0..STEPS)
            .map(|step| (None, Reading::of_frame(frame(step)).collect()))
            .collect(),
    })
}

/// Times every frame of one of `runs` in each round, the first included.
fn side<'a>(label: &str, tracker: Tracker, scenario: Scenario, runs: Vec<Run>) -> Side<'a> {
    Side::new(label, move |round, samples| {
        let run = &runs[round % runs.len()];
        let mut options = SessionOptions::default();
        (options.starts, options.seed) = (run.starts.clone(), round as u64);
        let mut session = Session::new(&tracker, &scenario, &options)?;
        for (step, (time, readings)) in (1..).zip(&run.frames) {
            let frame = time.map_or(Frame::step(step, readings), |time| {
                Frame::at(time, readings)
            });
            samples.time(|| session.push(&frame, |row| _ = black_box(row.std)))?;
        }
        Ok(())
    })
}

pub fn latency(clock: Clock) -> Result<Report> {
    let hall = Hall::new(10);
    let mut sides = Vec::new();
    for (label, file, targets) in [
        (
            "one range, start searched",
            ScenarioFile::parse(&hall.scenario())?,
            1,
        ),
        (
            "12 path-loss sensors",
            ScenarioFile::parse(&hall::path_loss_scenario())?,
            1,
        ),
        ("radar, 1 target", ScenarioFile::load("radar")?, 1),
        ("radar, 10 targets", ScenarioFile::load("radar")?, 10),
    ] {
        let (scenario, tracker) = (file.build(), Request::default().resolve(&file, targets)?);
        for (jumps, ending) in [(false, ""), (true, "; all jump")] {
            let run = |seed| match scenario.follows_time() {
                true => Ok(walk(&hall, seed, jumps)),
                false => scene(&scenario, targets, seed, jumps),
            };
            let runs = (0..RUNS).map(run).collect::<Result<_>>()?;
            sides.push(side(
                &format!("{label}{ending}"),
                tracker.clone(),
                scenario.clone(),
                runs,
            ));
        }
    }
    Ok(Report::new(clock.race(3.0, sides)?))
}

/// Ranges as a user would write them, with nothing but the public trait.
struct OwnRanges(Vec<[f64; 3]>, Noise);

impl Sensor for OwnRanges {
    fn expect_rows(&self, batch: &mut Batch) {
        batch.sum([0, 2], |channel| {
            let [east, north, up] = self.0[channel];
            move |[x, y]| ((x - east).powi(2) + (y - north).powi(2) + up * up).sqrt()
        });
    }

    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        Batch::expect(self, targets, readings);
    }

    fn noise(&self) -> &Noise {
        &self.1
    }

    fn observed(&self) -> Option<Vec<usize>> {
        Some(vec![0, 2])
    }

    fn locations(&self) -> Vec<[f64; 2]> {
        self.0.iter().map(|&[x, y, _]| [x, y]).collect()
    }
}

pub fn own_sensor(clock: Clock) -> Result<Report> {
    let hall = Hall::new(10);
    let built_in = ScenarioFile::parse(&hall.scenario())?.build();
    let own = OwnRanges(
        hall.anchors.clone(),
        built_in.model().sensor().noise().clone(),
    );
    let own = Scenario::new(Model::new(ConstantVelocity::timed(2, hall::SIGMA)?, own)?);
    let mut sides = Vec::new();
    for (filter, economical) in [("default", true), ("joint, N=100", false)] {
        for (sensor, scenario) in [("built-in", &built_in), ("user's", &own)] {
            let tracker = Tracker::new(Method::Joint, scenario.model())
                .with_economy(economical)
                .with_recovery(true);
            let runs = (0..RUNS).map(|seed| walk(&hall, seed, false)).collect();
            sides.push(side(
                &format!("{sensor} sensor, {filter}"),
                tracker,
                scenario.clone(),
                runs,
            ));
        }
    }
    let target = Some(AtMost(1.5, Some(1.1)));
    Ok(Report::new(clock.race(1.5, sides)?)
        .with_ratio("cost by default", [1, 0], target)
        .with_ratio("cost with 100 particles", [3, 2], target))
}
