//! The likelihood of one frame, as the filters need it: for whole rows of particles at once.
//!
//! This is the seam between `lf-models` and `lf-filters`, and may change in any release.
//!
//! Everything is relative to the *anchors*, the targets' predicted means. A *group* of targets is
//! placed at its particles while all others stay at their anchors: one target gives APP's `b_j`,
//! and all of them give the joint likelihood. A *slot* is a reading's place in its frame, so the
//! cost follows the readings heard, and not the sensors there are.

mod frame;
mod index;
mod linear;
mod probe;
mod weigh;

use lf_simd::Rows;

use crate::batch::LANES;
use crate::{Model, Reading};
pub(crate) use index::SensorIndex;
pub use linear::{Footprint, Linearisation, Quadratic};
use probe::{Pivot, Probe};
use weigh::Scales;

/// Rows of particles, one for each component of each target, and where each is measured from.
#[derive(Debug, Clone, Copy)]
pub struct Particles<'a> {
    /// The particles less the origin.
    pub rows: &'a Rows,
    /// A value for each row.
    pub origin: &'a [f64],
}

/// A frame's readings less those expected at the anchors, in noise standard deviations.
#[derive(Debug, Clone, Default)]
struct Residuals {
    /// The residuals, made independent of each other; 0 for a reading that is not used.
    values: Vec<f64>,
    /// The weight on each squared residual; 0 for a reading that is not used.
    precisions: Vec<f64>,
    /// The number of readings that are not used.
    discards: usize,
}

/// The likelihood of the current frame.
#[derive(Debug, Clone)]
pub struct Likelihood {
    probe: Probe,
    /// Every reading's own residual, used or not.
    raw: Vec<f64>,
    residuals: Residuals,
    scales: Scales,
    gate: Option<(f64, SensorIndex)>,
    used: usize,
}

/// A frame whose readings may yet be discarded.
#[derive(Debug)]
pub struct Screening<'a> {
    likelihood: &'a mut Likelihood,
    /// Whether a slack has been asked for.
    asked: bool,
}

impl Screening<'_> {
    /// A reading less what is expected of it, in noise standard deviations.
    #[inline]
    pub fn residual(&self, slot: usize) -> f64 {
        self.likelihood.raw[slot]
    }

    /// How far a residual could move if the targets moved by `reach` in each state component.
    /// `reach` must be the same throughout a frame.
    pub fn slack(&mut self, slot: usize, reach: impl Fn(usize, usize) -> f64) -> f64 {
        let asked = std::mem::replace(&mut self.asked, true);
        self.likelihood.probe.slack(slot, reach, asked)
    }

    /// Treats a reading as missed.
    #[inline]
    pub fn discard(&mut self, slot: usize) {
        self.likelihood.residuals.precisions[slot] = 0.0;
    }
}

impl Likelihood {
    /// The likelihood of `model`, with room for `targets` targets.
    pub fn new(model: &Model, targets: usize) -> Self {
        let (sensor, room) = (model.sensor(), model.frame_size());
        let places = sensor.locations();
        let gate = sensor
            .gate()
            .filter(|gate| gate.is_finite() && places.len() == room);
        Self {
            probe: Probe::new(model, targets),
            raw: Vec::with_capacity(room),
            residuals: Residuals {
                values: Vec::with_capacity(room),
                precisions: Vec::with_capacity(room),
                discards: 0,
            },
            scales: Scales::new(room, targets),
            gate: gate.map(|gate| (gate, SensorIndex::new(places))),
            used: 0,
        }
    }

    /// Takes a new frame, with each target's predicted mean, and lets `screen` discard readings.
    /// One whose residual is not finite is discarded anyway. With `gated`, APP's gate applies.
    ///
    /// Panics if a reading names a channel that the sensor lacks.
    pub fn prepare(
        &mut self,
        readings: &[Reading],
        anchors: &[f64],
        gated: bool,
        screen: impl FnOnce(&mut Screening),
    ) {
        self.probe.frame.load(self.probe.model.sensor(), readings);
        self.probe.anchor(anchors, &mut self.raw);
        let precisions = &mut self.residuals.precisions;
        precisions.clear();
        precisions.extend(self.raw.iter().map(|raw| f64::from(raw.is_finite())));
        screen(&mut Screening {
            likelihood: self,
            asked: false,
        });
        self.used = self
            .residuals
            .precisions
            .iter()
            .filter(|p| **p > 0.0)
            .count();
        if gated {
            self.apply_gate();
        }
        self.select();
    }

    /// Moves the anchors of the prepared frame, keeping the same readings in use.
    pub fn move_anchors(&mut self, anchors: &[f64]) {
        self.probe.anchor(anchors, &mut self.raw);
        self.select();
    }

    /// The number of readings that screening left.
    pub fn used(&self) -> usize {
        self.used
    }

    /// Whether a reading counts.
    pub fn uses(&self, slot: usize) -> bool {
        self.residuals.precisions[slot] > 0.0
    }

    /// Each reading less what is expected of it at the anchors, in noise standard deviations.
    pub fn residuals(&self) -> &[f64] {
        &self.raw
    }

    /// Each reading's degrees of freedom. Infinity is Gaussian.
    pub fn dofs(&self) -> &[f64] {
        &self.probe.frame.dofs
    }

    /// Adds the log-likelihood of `group` at its particles to the row `out`.
    ///
    /// The constant left out is the same for all particles of one call, but not between calls.
    pub fn add(&mut self, group: &[usize], particles: Particles, out: &mut [f32]) {
        self.scales.add(
            &mut self.probe,
            group,
            weigh::near_particles(particles),
            particles,
            &self.residuals,
            out,
        );
    }

    /// Writes a row of residuals for each reading, with a lone target at each of `count` `points`.
    /// Those are a row for each observed component. A reading that is not used gives zeros.
    pub fn try_points(&mut self, points: &[f64], count: usize, out: &mut Vec<f64>) {
        let (probe, slots) = (&mut self.probe, &mut self.scales.slots);
        let width = (count + 1).next_multiple_of(LANES);
        slots.clear();
        slots.extend(0..probe.frame.len());
        probe.changes(&[0], slots, width, Pivot::Reading, |_, axis, _, row| {
            row[..count].copy_from_slice(&points[axis * count..][..count]);
        });
        out.clear();
        for (slot, row) in probe.rows.chunks_exact(width).take(slots.len()).enumerate() {
            let gain = probe.gains[slot] * self.residuals.precisions[slot];
            let base = self.residuals.values[slot] + gain * row[width - 1];
            out.extend(row[..count].iter().map(|value| base - gain * value));
        }
    }

    /// Leaves out the sensors that are beyond the gate of every target.
    fn apply_gate(&mut self) {
        let Some((radius, index)) = &self.gate else {
            return;
        };
        let Probe {
            model,
            anchors,
            frame,
            ..
        } = &self.probe;
        let (inside, marks) = (&mut self.scales.slots, &mut self.scales.marks);
        inside.clear();
        for state in anchors.chunks_exact(model.state_size()) {
            let centre = [0, 1].map(|axis| state[model.observed()[axis]]);
            index.near(centre, *radius, inside);
        }
        inside.iter().for_each(|&channel| marks[channel] = true);
        for (precision, &channel) in self.residuals.precisions.iter_mut().zip(&frame.channels) {
            *precision *= f64::from(marks[channel]);
        }
        inside.iter().for_each(|&channel| marks[channel] = false);
    }

    /// Sets the residuals of the readings in use, and makes them independent.
    fn select(&mut self) {
        let Residuals {
            values,
            precisions,
            discards,
        } = &mut self.residuals;
        let kept = |(&raw, &precision): (&f64, &f64)| if precision > 0.0 { raw } else { 0.0 };
        values.clear();
        values.extend(self.raw.iter().zip(&*precisions).map(kept));
        let noise = self.probe.model.sensor().noise();
        self.probe.frame.decorrelate(noise, precisions, values);
        *discards = precisions
            .iter()
            .filter(|precision| **precision == 0.0)
            .count();
    }
}
