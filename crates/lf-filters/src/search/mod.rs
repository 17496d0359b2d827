//! Finding one target from its readings alone.
//!
//! A [`Search`] first *locates*: it fits a position to all readings so far, until they are enough.
//! Every good fit then becomes a hypothesis with a Gaussian filter of its own, and is weighed by
//! how well it foretells later readings, until one is left.

mod locate;
mod mixture;
mod seeds;

use lf_models::math::ln;
use lf_models::{Model, Reading};
use lf_simd::dense;

use self::locate::{CLIMBERS, Locator, Peak};
use self::mixture::Mixture;
pub(crate) use self::mixture::{Hypothesis, Ruler};
use self::seeds::Prior;
use crate::alarm::SQUARE_CAP;
use crate::machine::Machine;
use crate::memory::Memory;
use crate::terrain::{Terrain, widest};
use crate::{Error, Method, samplers};

/// The particles of the filter that follows hypotheses.
const PARTICLES: usize = 31;
/// Forecasts are scored as if the noise had at most these degrees of freedom, and no reading costs
/// more than this.
const DOF: f64 = 8.0;
const WORST: f64 = 16.0;
/// The degrees of freedom of the prior that a prediction gives.
const EXPECTED_DOF: f64 = 6.0;
/// Weights fade a little with each frame, or rounding would in the end decide between mirror images.
const MEMORY: f64 = 0.998;
/// No reading is larger than this.
const LARGEST: f64 = 1e12;

/// The state of one search.
#[derive(Debug, Clone, Default)]
pub(crate) struct Search {
    /// The frames with readings so far.
    pub frames: usize,
    /// While locating: the readings so far, each with its age.
    window: Vec<(Reading, f64)>,
    locating: bool,
    /// Whether to stop locating with no reading to spare.
    hasty: bool,
    /// Where the target was predicted to be, if that is worth anything.
    expected: Prior,
    is_expected: bool,
    /// What a hypothesis holds before it is given a position.
    blank: Hypothesis,
    mixture: Mixture,
}

/// How well a frame was foretold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Evidence {
    /// The log-probability of the readings, each taken alone and with heavy tails.
    pub log: f64,
    /// The sum of their capped squared residuals, and their number.
    pub squares: f64,
    pub count: usize,
}

/// The machinery that searches share.
pub(crate) struct Scout {
    pub terrain: Terrain,
    /// Over the observed components, and over the whole state.
    pub ruler: Ruler,
    pub whole_ruler: Ruler,
    /// A mixture's moments, or a hypothesis that is being made.
    pub scratch: Hypothesis,
    locator: Locator,
    machine: Machine,
    memory: Memory,
    /// Ended searches, whose memory the next ones use.
    #[allow(
        clippy::vec_box,
        reason = "a track holds a search by its box, to stay small"
    )]
    spares: Vec<Box<Search>>,
}

impl Search {
    /// The most probable hypothesis.
    pub fn best(&self) -> Option<&Hypothesis> {
        self.mixture.live().first()
    }

    /// Whether one hypothesis is left.
    pub fn is_decided(&self) -> bool {
        !self.locating && self.mixture.live().len() == 1
    }

    /// Writes the moments of all hypotheses together.
    pub fn collapse(&self, out: &mut Hypothesis) {
        self.mixture.collapse(out);
    }

    /// Whether the window pins a position down, with readings to spare, or never will.
    fn has_enough(&self, model: &Model) -> bool {
        let axes = model.observed().len();
        let (sensors, readings) = if model.sensor().is_linear() {
            (axes, axes)
        } else {
            (axes + 1, if self.hasty { axes + 1 } else { 2 * axes + 2 })
        };
        let is_new = |at: &usize| {
            self.window[..*at]
                .iter()
                .all(|(own, _)| own.channel != self.window[*at].0.channel)
        };
        let heard = (0..self.window.len()).filter(is_new).take(sensors).count();
        let enough = heard >= sensors.min(model.frame_size())
            && self.window.len() >= readings.min(2 * model.frame_size() - 1);
        enough || self.frames >= 4 * (axes + 1)
    }
}

impl Scout {
    pub fn new(model: &Model) -> Result<Self, Error> {
        let particles = PARTICLES.max(Method::Joint.fewest_particles(model.state_size()));
        let mut machine = Machine::new(model, samplers::scout(model, particles)?, particles, 1);
        (machine.parts.economical, machine.parts.keeps_particles) = (true, false);
        Ok(Self {
            terrain: Terrain::of(model),
            ruler: Ruler::new(model.observed().to_vec()),
            whole_ruler: Ruler::new((0..model.state_size()).collect()),
            scratch: Hypothesis::default(),
            locator: Locator::new(model),
            memory: machine.begin_empty(0)?,
            machine,
            spares: Vec::with_capacity(CLIMBERS),
        })
    }

    /// A search with no readings yet, for a target that was `predicted` with this mean and covariance.
    pub fn begin(&mut self, predicted: Option<(&[f64], &[f64])>) -> Box<Search> {
        let (mut search, model) = (self.spares.pop().unwrap_or_default(), self.machine.model());
        (search.frames, search.locating, search.hasty) = (0, true, false);
        search.is_expected = predicted.is_some();
        search.window.clear();
        search.mixture.clear();
        search
            .blank
            .copy(0.0, &self.terrain.anywhere, &self.terrain.vague);
        if let Some((mean, covariance)) = predicted {
            let Prior { centre, scale, dof } = &mut search.expected;
            centre.clear();
            centre.extend(model.observed().iter().map(|&c| mean[c]));
            (*scale, *dof) = (widest(model, covariance).sqrt(), EXPECTED_DOF);
            for (c, diagonal) in (0..mean.len()).map(|c| (c, c * (mean.len() + 1))) {
                if covariance[diagonal] < search.blank.covariance[diagonal] {
                    (search.blank.mean[c], search.blank.covariance[diagonal]) =
                        (mean[c], covariance[diagonal]);
                }
            }
        }
        search
    }

    /// A search that may well be wrong, since it will be tested before it is believed.
    pub fn begin_hastily(&mut self) -> Box<Search> {
        let mut search = self.begin(None);
        search.hasty = true;
        search
    }

    /// The largest signal that the last search was located by, in noise deviations, or else 0.
    pub fn loudest(&self) -> f64 {
        self.locator.loudest()
    }

    pub fn end(&mut self, search: Box<Search>) {
        if self.spares.len() < self.spares.capacity() {
            self.spares.push(search);
        }
    }

    /// Takes a frame into `search`. Gives how well the hypotheses foretold it, once they can.
    /// Their weights change by the evidence over `habit`, the usual squared residual.
    pub fn advance(
        &mut self,
        search: &mut Search,
        interval: Option<f64>,
        readings: &[Reading],
        habit: f64,
    ) -> Option<Evidence> {
        let usable = readings
            .iter()
            .filter(|reading| reading.value.abs() <= LARGEST);
        let heard = usable.clone().next().is_some();
        search.frames += usize::from(heard);
        if search.locating {
            let seconds = interval
                .or(self.machine.model().motion().step_length())
                .unwrap_or(1.0);
            search
                .window
                .iter_mut()
                .for_each(|(_, age)| *age += seconds);
            search.window.extend(usable.map(|reading| (*reading, 0.0)));
            if heard {
                self.locate(search);
                return None;
            }
        }
        let mut best = (f64::NEG_INFINITY, Evidence::default());
        for hypothesis in search.mixture.live_mut() {
            let evidence = self.follow(hypothesis, interval, readings);
            hypothesis.log_weight = MEMORY * hypothesis.log_weight + evidence.log / habit;
            if hypothesis.log_weight > best.0 {
                best = (hypothesis.log_weight, evidence);
            }
        }
        let log = habit * search.mixture.tidy(&mut self.ruler);
        (best.1.count > 0).then_some(Evidence { log, ..best.1 })
    }

    fn locate(&mut self, search: &mut Search) {
        let model = self.machine.model();
        search.mixture.clear();
        for peak in self.locator.locate(
            &self.terrain,
            &search.window,
            search.is_expected.then_some(&search.expected),
        ) {
            let made = &mut self.scratch;
            made.copy(peak.log_mass, &search.blank.mean, &search.blank.covariance);
            give_position(model, peak, made);
            let is_known =
                |other: &Hypothesis| self.ruler.apart(made, &other.mean, &other.covariance) < 1.0;
            if !search.mixture.live().iter().any(is_known) {
                search.mixture.push(made);
            }
        }
        search.locating = search.mixture.live().is_empty() || !search.has_enough(model);
        if search.mixture.live().is_empty() {
            search.window.clear();
            search.mixture.push(&search.blank);
        }
        search.mixture.tidy(&mut self.ruler);
    }

    /// Steps one hypothesis by the joint filter. One that overflows stays as it was, and loses.
    pub fn follow(
        &mut self,
        hypothesis: &mut Hypothesis,
        interval: Option<f64>,
        readings: &[Reading],
    ) -> Evidence {
        let Self {
            machine, memory, ..
        } = self;
        machine.set_target(memory, 0, &hypothesis.mean, &hypothesis.covariance);
        memory.screen.clear();
        let mut evidence = Evidence::default();
        if machine.advance(memory, interval, readings).is_err() {
            evidence.log = -WORST * readings.len() as f64;
            return evidence;
        }
        let gaussians = &memory.gaussians;
        hypothesis.copy(
            hypothesis.log_weight,
            gaussians.mean(0),
            gaussians.covariance(0),
        );
        let observer = &machine.parts.observer;
        for (slot, dof) in observer.likelihood.dofs().iter().enumerate() {
            if readings[slot].value.abs() <= LARGEST {
                let (innovation, variance) = observer
                    .linearisation
                    .innovation(&observer.likelihood, slot);
                let (square, dof) = (innovation * innovation / variance, dof.min(DOF));
                let cost = (dof + 1.0) * ln(1.0 + square / dof) + ln(variance);
                evidence.log -= (cost / 2.0).min(WORST);
                evidence.squares += square.min(SQUARE_CAP);
                evidence.count += 1;
            }
        }
        evidence
    }
}

/// Sets the observed components of `hypothesis` to a peak, with the inverse of its precision.
fn give_position(model: &Model, peak: &Peak, hypothesis: &mut Hypothesis) {
    let (observed, size) = (model.observed(), model.state_size());
    let column = &mut [0.0; lf_models::limits::STATE][..observed.len()];
    for (axis, &a) in observed.iter().enumerate() {
        hypothesis.mean[a] = peak.point[axis];
        column.fill(0.0);
        column[axis] = 1.0;
        dense::solve(&peak.factor, column);
        dense::solve_transposed(&peak.factor, column);
        for (&b, &entry) in observed.iter().zip(&*column) {
            hypothesis.covariance[a * size + b] = entry;
        }
    }
}
