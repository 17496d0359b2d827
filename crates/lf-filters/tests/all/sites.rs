//! Small sites with each kind of sensor, and runs on them as lists of frames.

use std::sync::Arc;

use lf_filters::{Belief, Engine, Event, Health, Kalman, Method, ParticleFilter};
use lf_models::{
    Bearing, ConstantVelocity, Model, Noise, PathLoss, Placement, Position, Radar, Range, Reading,
    Scenario, Sensor, Start, Tdoa,
};

pub const POSTS: [[f64; 3]; 5] = [
    [0.0, 0.0, 2.5],
    [20.0, 0.0, 2.5],
    [10.0, 8.0, 3.0],
    [0.0, 15.0, 2.5],
    [20.0, 15.0, 2.5],
];
pub const KINDS: [&str; 7] = [
    "path-loss",
    "range",
    "range in turn",
    "bearing",
    "tdoa",
    "position",
    "radar",
];

#[derive(Clone)]
pub struct Site {
    pub scenario: Scenario,
    pub dt: f64,
    /// Whether each frame has one sensor's reading only.
    pub in_turn: bool,
}

#[derive(Clone)]
pub struct Frame {
    pub interval: f64,
    pub readings: Vec<Reading>,
    pub truth: Vec<f64>,
}

impl Site {
    pub fn named(kind: &str) -> Self {
        let (dt, sigma) = match kind {
            "path-loss" | "radar" => (1.0, 0.1),
            "range in turn" => (0.1, 0.5),
            _ => (0.2, 0.5),
        };
        Self::new(kind, dt, sigma)
    }

    pub fn new(kind: &str, dt: f64, sigma: f64) -> Self {
        let (posts, plane) = (Vec::from(POSTS), Placement::plane(1.0));
        let noise = |std| Noise::isotropic(5, std).unwrap();
        let sensor: Arc<dyn Sensor> = match kind {
            "path-loss" => Arc::new(PathLoss::new(posts, 1.0, -50.0, 2.0, noise(3.0)).unwrap()),
            "range" => Arc::new(Range::new(posts, plane, noise(0.3)).unwrap()),
            "range in turn" => {
                let heavy = noise(0.2).heavy_tailed(4.0).unwrap();
                Arc::new(Range::new(posts, plane, heavy).unwrap())
            }
            "bearing" => Arc::new(Bearing::new(posts, plane, noise(0.05)).unwrap()),
            "tdoa" => Arc::new(Tdoa::new(posts, 2, plane, noise(0.3)).unwrap()),
            "position" => {
                let noise = Noise::isotropic(2, 0.3).unwrap();
                Arc::new(Position::new(vec![0, 2], noise).unwrap())
            }
            _ => Arc::new(Radar::paper(20.0).unwrap()),
        };
        let motion = Arc::new(ConstantVelocity::new(dt, sigma).unwrap());
        let area = if kind == "radar" {
            vec![[40.0, 160.0]; 2]
        } else {
            vec![[0.0, 20.0], [0.0, 15.0]]
        };
        let scenario = Scenario::new(Model::from_shared(motion, sensor).unwrap());
        Self {
            scenario: scenario.with_area(area).unwrap(),
            dt,
            in_turn: kind == "range in turn",
        }
    }

    pub fn model(&self) -> &Model {
        self.scenario.model()
    }

    pub fn run(&self, targets: usize, steps: usize, seed: u64) -> (Start, Vec<Frame>) {
        let scene = self.scenario.simulate(targets, steps, seed).unwrap();
        let frame = |(step, frame): (usize, &[f32])| Frame {
            interval: self.dt,
            readings: Reading::of_frame(frame)
                .filter(|own| !self.in_turn || own.channel == step % frame.len())
                .collect(),
            truth: scene.truth(step).to_vec(),
        };
        (
            scene.start().clone(),
            scene.frames().enumerate().map(frame).collect(),
        )
    }
}

/// The default tracker's engine.
pub fn joint(model: &Model) -> Engine {
    engine("joint", model, 100)
}

pub fn engine(filter: &str, model: &Model, particles: usize) -> Engine {
    let size = model.state_size();
    let start = Start::new(vec![0.0; size], size).unwrap();
    match filter.parse::<Method>() {
        Ok(method) => Engine::new(
            ParticleFilter::new(method, model, &start, particles, 0)
                .unwrap()
                .economical(),
        ),
        Err(_) => Engine::of_kalman(Kalman::extended(model, &start).unwrap()),
    }
    .unwrap()
}

pub fn filter_names() -> impl Iterator<Item = &'static str> {
    Method::ALL
        .iter()
        .map(|method| method.name())
        .chain(["ekf"])
}

pub struct Outcome {
    pub belief: Belief,
    pub health: Health,
    pub events: Vec<Event>,
    /// The mean distance from each true target to the nearest estimate.
    pub error: f64,
}

pub fn follow(engine: &mut Engine, start: Option<&Start>, frames: &[Frame]) -> Vec<Outcome> {
    let mut track = match start {
        Some(_) => engine.begin(start, 1),
        None => engine.begin_unplaced(frames[0].truth.len() / 4, 1),
    }
    .unwrap();
    let outcome = |frame: &Frame| {
        engine
            .advance(&mut track, Some(frame.interval), &frame.readings)
            .unwrap();
        let belief = engine.belief().clone();
        let miss = |truth: &[f64]| {
            let each = belief
                .states()
                .chunks(4)
                .map(|own| (own[0] - truth[0]).hypot(own[2] - truth[2]));
            each.fold(f64::INFINITY, f64::min)
        };
        Outcome {
            error: frame.truth.chunks(4).map(miss).sum::<f64>() / belief.targets() as f64,
            belief,
            health: track.health(),
            events: engine.events().to_vec(),
        }
    };
    frames.iter().map(outcome).collect()
}

pub fn mean_error(outcomes: &[Outcome]) -> f64 {
    outcomes.iter().map(|outcome| outcome.error).sum::<f64>() / outcomes.len() as f64
}

/// What comes between the first frames of a run and its good ones.
#[derive(Debug, Clone, Copy)]
pub enum Fault {
    /// So many frames' time with no frame, after which the target may be anywhere.
    Silence(f64),
    /// The same, as frames with no readings.
    Empty(usize),
    Jump,
    /// Frames in which every reading is this code.
    Code(f64, usize),
    /// Frames of readings that are uniform up to so many noise deviations off.
    Nonsense(f64, usize),
}

/// A run with a fault, and its last `GOOD` frames in a run that had none.
pub fn disturbed(site: &Site, targets: usize, fault: Fault, seed: u64) -> [(Start, Vec<Frame>); 2] {
    use lf_models::rand::RngExt;
    let whole = site.run(targets, BEFORE + GOOD, seed);
    let (mut start, mut frames) = whole.clone();
    let (mut random, std) = (lf_models::random(seed), site.model().sensor().noise().std());
    if let Fault::Silence(_) | Fault::Empty(_) | Fault::Jump = fault {
        let (elsewhere, earlier) = site.run(targets, BEFORE, seed + 1_000);
        start = elsewhere;
        frames.splice(..BEFORE, earlier);
    }
    match fault {
        Fault::Silence(length) => frames[BEFORE].interval *= length,
        Fault::Empty(length) => {
            let empty = Frame {
                readings: Vec::new(),
                ..frames[BEFORE].clone()
            };
            frames.splice(BEFORE..BEFORE, vec![empty; length]);
        }
        Fault::Jump => {}
        Fault::Code(_, length) | Fault::Nonsense(_, length) => {
            for reading in frames[BEFORE - length..BEFORE]
                .iter_mut()
                .flat_map(|frame| &mut frame.readings)
            {
                reading.value = match fault {
                    Fault::Nonsense(size, _) => {
                        reading.value + std[reading.channel] * random.random_range(-size..size)
                    }
                    Fault::Code(code, _) => code,
                    _ => unreachable!(),
                };
            }
        }
    }
    [(start, frames), whole]
}

pub const BEFORE: usize = 60;
pub const GOOD: usize = 24;

/// The error from 20 frames after good readings return, over that of undisturbed runs.
pub fn recovery_ratio(
    engine: &mut Engine,
    site: &Site,
    targets: usize,
    fault: Fault,
    seeds: std::ops::Range<u64>,
) -> f64 {
    let mut sums = [0.0; 2];
    for seed in seeds {
        for (sum, (start, frames)) in sums.iter_mut().zip(disturbed(site, targets, fault, seed)) {
            let outcomes = follow(engine, Some(&start), &frames);
            *sum += mean_error(&outcomes[outcomes.len() - (GOOD - 19)..]);
        }
    }
    sums[0] / sums[1]
}
