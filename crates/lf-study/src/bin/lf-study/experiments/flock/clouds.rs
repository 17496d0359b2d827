//! Draws particles as the loss sees them: as a sum of Gaussian kernels.

use std::f64::consts::TAU;
use std::ops::Range;

use anyhow::Result;
use lf_eval::Tracker;
use lf_filters::Flock;
use lf_models::random;
use lf_net::{Loss, Oracle};
use lf_plot::{Axis, Chart, Figure, HeatMap, Series};

use crate::jobs::watch::Recording;

/// Cells along a side of a heat map.
const CELLS: usize = 48;
/// The half-widths of the paper's staged meshgrid, in metres.
const STAGES: [f64; 5] = [0.3, 0.6, 1.2, 2.4, 4.8];
const STAGE_CELLS: i32 = 8;

type Point = [f64; 2];

/// Weighted isotropic kernels, seen in the first two position components.
struct Mixture {
    centres: Vec<Point>,
    weights: Vec<f64>,
    widths: Vec<f64>,
}

struct Target {
    truth: Point,
    teacher: Mixture,
    /// Before and after the correction.
    student: [Mixture; 2],
}

/// A recorded correction, target by target.
pub struct Clouds {
    targets: Vec<Target>,
    axes: [String; 2],
}

/// A square view.
#[derive(Clone, Copy)]
struct Window {
    middle: Point,
    half_width: f64,
}

impl Window {
    fn round(points: &[Point]) -> Self {
        let [x, y] = [0, 1].map(|axis| {
            let values = points.iter().map(|point| point[axis]);
            (
                values.clone().fold(f64::MAX, f64::min),
                values.fold(f64::MIN, f64::max),
            )
        });
        Self {
            middle: [x, y].map(|(low, high)| 0.5 * (low + high)),
            half_width: (0.6 * f64::max(x.1 - x.0, y.1 - y.0)).max(1e-3),
        }
    }

    fn span(&self, axis: usize) -> Range<f64> {
        self.middle[axis] - self.half_width..self.middle[axis] + self.half_width
    }

    /// The lines between the cells of one stage of the meshgrid, with a gap after each.
    fn mesh(&self) -> Vec<Point> {
        let shares = (0..=STAGE_CELLS).map(|line| f64::from(line) / f64::from(STAGE_CELLS));
        let lines = shares.flat_map(|share| {
            [
                [self.at(share, 0.0), self.at(share, 1.0)],
                [self.at(0.0, share), self.at(1.0, share)],
            ]
        });
        lines
            .flat_map(|[from, to]| [from, to, [f64::NAN; 2]])
            .collect()
    }

    /// The point at shares `x` and `y` of the way across.
    fn at(&self, x: f64, y: f64) -> Point {
        [(0, x), (1, y)].map(|(axis, share)| self.span(axis).start + 2.0 * self.half_width * share)
    }
}

impl Mixture {
    fn of_teacher(oracle: &Oracle, positions: &[usize]) -> Self {
        let (offsets, width) = oracle.kernels();
        let place = |offset: &[f32]| {
            [0, 1].map(|axis| oracle.state()[positions[axis]] + f64::from(offset[axis]))
        };
        let centres = Vec::from_iter(offsets.chunks_exact(positions.len()).map(place));
        Self {
            weights: vec![1.0 / centres.len() as f64; centres.len()],
            widths: vec![width; centres.len()],
            centres,
        }
    }

    fn of_student(
        flock: &Flock,
        target: usize,
        oracle: &Oracle,
        positions: &[usize],
    ) -> Result<Self> {
        let value =
            |particle: usize, component| f64::from(flock.component(target, component)[particle]);
        let particles = 0..flock.particles();
        let offsets = particles.clone().flat_map(|particle| {
            positions
                .iter()
                .map(move |&component| value(particle, component) - oracle.state()[component])
        });
        Ok(Self {
            widths: oracle.adapting_widths(&Vec::from_iter(offsets), positions.len())?,
            centres: particles
                .map(|particle| [0, 1].map(|axis| value(particle, positions[axis])))
                .collect(),
            weights: flock
                .weights(target)
                .iter()
                .map(|weight| f64::from(*weight))
                .collect(),
        })
    }

    fn mean(&self) -> Point {
        let weighted = || self.centres.iter().zip(&self.weights);
        [0, 1].map(|axis| {
            weighted()
                .map(|(centre, weight)| centre[axis] * weight)
                .sum()
        })
    }

    fn density(&self, [x, y]: Point) -> f64 {
        let kernels = self.centres.iter().zip(&self.weights).zip(&self.widths);
        let heights = kernels.map(|((centre, weight), width)| {
            let distance = (x - centre[0]).hypot(y - centre[1]) / width;
            weight * (-0.5 * distance * distance).exp() / (TAU * width * width)
        });
        heights.sum()
    }

    /// The density at the middle of each cell of `window`, row by row.
    fn on_cells(&self, window: Window) -> Vec<f64> {
        let share = |index: usize| (index as f64 + 0.5) / CELLS as f64;
        let cells =
            (0..CELLS * CELLS).map(|cell| window.at(share(cell % CELLS), share(cell / CELLS)));
        cells.map(|point| self.density(point)).collect()
    }
}

impl Clouds {
    /// Runs `teacher` over the recorded scene, since the kernels adapt to its density.
    pub fn new(recording: &Recording, teacher: &Tracker, seed: u64) -> Result<Self> {
        let (model, scene) = (&recording.model, &recording.scene);
        let mut teacher = teacher.build(scene.start(), seed)?;
        for frame in scene.frames() {
            teacher.step(frame)?;
        }
        let oracles = Loss::default().teacher_oracles(&*teacher, model, &mut random(seed))?;
        let (positions, names) = (model.positions(), model.motion().names());
        let truths = recording.truth().chunks_exact(model.state_size());
        let mut targets = Vec::new();
        for (index, (oracle, truth)) in oracles.iter().zip(truths).enumerate() {
            let [before, after] = recording
                .flocks
                .each_ref()
                .map(|flock| Mixture::of_student(flock, index, oracle, positions));
            targets.push(Target {
                truth: [0, 1].map(|axis| truth[positions[axis]]),
                teacher: Mixture::of_teacher(oracle, positions),
                student: [before?, after?],
            });
        }
        let unit = if model.motion().constant_velocity().is_some() {
            " (m)"
        } else {
            ""
        };
        let axes = [0, 1].map(|axis| format!("{}{unit}", names[positions[axis]]));
        Ok(Self { targets, axes })
    }

    fn heat_map(&self, mixture: &Mixture, window: Window) -> HeatMap {
        HeatMap::new(
            mixture.on_cells(window),
            CELLS,
            window.span(0),
            window.span(1),
        )
        .equal_scale()
        .x_axis(self.axes[0].as_str())
        .y_axis(self.axes[1].as_str())
        .colour_bar("Density")
    }

    /// Each target before and after the correction, in one window and on one colour scale.
    pub fn densities(&self) -> Result<String> {
        let mut figure = Figure::new(self.targets.len().max(2)).panel_size(420, 370);
        for (moment, when) in ["before", "after"].into_iter().enumerate() {
            for (index, target) in self.targets.iter().enumerate() {
                let ([before, after], own) = (&target.student, &target.student[moment]);
                let window =
                    Window::round(&[&before.centres[..], &after.centres, &[target.truth]].concat());
                let heights = target.student.iter().flat_map(|own| own.on_cells(window));
                let top = heights.fold(1e-9, f64::max);
                figure = figure.panel(
                    self.heat_map(own, window)
                        .title(format!("Target {}, {when}", index + 1))
                        .colour_bar(Axis::new("Density").range(0.0, top))
                        .points("Particles", own.centres.clone())
                        .crosses("Truth", [target.truth])
                        .crosses("Estimate", [own.mean()]),
                );
            }
        }
        Ok(figure.to_svg()?)
    }

    /// For the first target: the teacher's density, the adapting kernels and the staged meshgrid.
    pub fn kernels(&self) -> Result<String> {
        let (teacher, student) = (&self.targets[0].teacher, &self.targets[0].student[1]);
        let circles = student
            .centres
            .iter()
            .zip(&student.widths)
            .map(|([x, y], width)| {
                let angles = (0..=24).map(|corner| TAU * f64::from(corner) / 24.0);
                let rim = angles.map(|angle| [x + width * angle.cos(), y + width * angle.sin()]);
                Series::curve("", rim).style(0)
            });
        let stages = STAGES.into_iter().rev().map(|half_width| {
            let window = Window {
                middle: student.mean(),
                half_width,
            };
            Series::curve("", window.mesh()).style(0)
        });
        let teacher = self
            .heat_map(teacher, Window::round(&student.centres))
            .title("The teacher's density")
            .points("Corrected particles", student.centres.clone());
        let figure = Figure::new(3)
            .panel_size(420, 370)
            .panel(teacher)
            .panel(
                self.under_particles(student, circles)
                    .title("Adapting kernels, at one σ"),
            )
            .panel(
                self.under_particles(student, stages)
                    .title("The staged meshgrid"),
            );
        Ok(figure.to_svg()?)
    }

    fn under_particles(&self, mixture: &Mixture, lines: impl Iterator<Item = Series>) -> Chart {
        let particles = Series::scatter("Corrected particles", mixture.centres.clone());
        lines
            .fold(Chart::new(), Chart::series)
            .series(particles.style(1).marker_radius(1.3))
            .equal_scale()
            .x_axis(self.axes[0].as_str())
            .y_axis(self.axes[1].as_str())
    }
}
