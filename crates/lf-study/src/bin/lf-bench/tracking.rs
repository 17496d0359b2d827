//! Radar scenes, and sides that track them.

use anyhow::{Context, Result};
use lf_eval::{FilterKind, Tracker};
use lf_infer::{Shipped, Weights};
use lf_models::{ConstantVelocity, Model, Noise, Radar, Scenario, Scene, grid};

use crate::scalar_app::ScalarApp;
use crate::timing::{Samples, Side};

/// The paper's networks are too slow for whole scenes.
pub const SHORT: usize = 12;
pub const WHOLE: usize = 100;
/// A step's time depends on where the targets are, so rounds go through this many scenes.
const SCENES: u64 = 16;

pub fn shipped(name: &str) -> Result<Weights> {
    let shipped =
        Shipped::named(name).with_context(|| format!("no weights called {name} are built in"))?;
    Ok(shipped.weights()?)
}

/// Scenes with one number of targets. In a round, every side tracks the same one.
pub struct Field {
    scenario: Scenario,
    scenes: Vec<Scene>,
}

impl Field {
    /// The paper's radar.
    pub fn paper(targets: usize, steps: usize) -> Result<Self> {
        Self::new(Scenario::paper_radar(), targets, steps)
    }

    /// Ten times the paper's area, under 41×41 of its sensors.
    pub fn tenfold(targets: usize, steps: usize) -> Result<Self> {
        let sensors = grid([-100.0; 2], 10.0, [41, 41])?;
        let noise = Noise::isotropic(sensors.len(), 1.0)?;
        let radar = Radar::new(sensors, 20.0, 5.0, noise)?;
        let model = Model::new(ConstantVelocity::new(1.0, 0.1)?, radar)?;
        let half_side = 60.0 * 10f64.sqrt();
        let area = vec![[100.0 - half_side, 100.0 + half_side]; 2];
        Self::new(Scenario::new(model).with_area(area)?, targets, steps)
    }

    fn new(scenario: Scenario, targets: usize, steps: usize) -> Result<Self> {
        let scenes = (0..SCENES).map(|seed| scenario.simulate(targets, steps, seed));
        let scenes = scenes.collect::<Result<_, _>>()?;
        Ok(Self { scenario, scenes })
    }

    pub fn scene(&self, round: usize) -> &Scene {
        &self.scenes[round % self.scenes.len()]
    }

    pub fn plain(&self, filter: impl Into<FilterKind>) -> Tracker {
        Tracker::new(filter, self.scenario.model())
    }

    /// The shipped weights called `name`, in the filter that they were trained with.
    pub fn flocked(&self, name: &str) -> Result<Tracker> {
        let weights = shipped(name)?;
        let filter: FilterKind = weights.provenance().filter.parse()?;
        Ok(self.plain(filter).with_flock(name, &weights)?)
    }

    /// Times each step of `tracker`.
    pub fn side(&self, tracker: Tracker) -> Side<'_> {
        let mut label = format!("{tracker}, t={}", self.scene(0).start().targets());
        if let Some(count) = tracker
            .particles()
            .filter(|&count| count != Tracker::DEFAULT_PARTICLES)
        {
            label += &format!(", N={count}");
        }
        Side::new(label, move |round, samples| {
            let scene = self.scene(round);
            let mut filter = tracker.build(scene.start(), round as u64)?;
            time_steps(scene, samples, |frame| Ok(filter.step(frame).map(drop)?))
        })
    }

    /// Times each step of the scalar APP, which knows only the paper's radar.
    pub fn scalar_side(&self) -> Side<'_> {
        Side::new("scalar f64 app", |round, samples| {
            let (scene, particles) = (self.scene(round), Tracker::DEFAULT_PARTICLES);
            let mut filter = ScalarApp::new(scene.start().states(), particles, round as u64);
            time_steps(scene, samples, |frame| Ok(filter.step(frame)))
        })
    }
}

/// The first step is left out, because a filter sizes its buffers in it.
fn time_steps<T>(
    scene: &Scene,
    samples: &mut Samples,
    mut step: impl FnMut(&[f32]) -> Result<T>,
) -> Result<()> {
    step(scene.frame(0))?;
    for frame in scene.frames().skip(1) {
        samples.time(|| step(frame))?;
    }
    Ok(())
}
