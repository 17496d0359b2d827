use std::collections::BTreeMap;

use lf_models::Model;

/// The most points kept of one target, and of all together.
const POINTS_EACH: usize = 2_000;
const POINTS_IN_ALL: usize = 50_000;
/// Targets that come after this many are left out.
const TARGETS: usize = 5_000;

/// The tracks of one run as points for a plot, thinned evenly so that memory stays bounded.
///
/// A point is the first two position components, or the step and the position if there is one.
#[derive(Debug, Clone)]
pub struct Trails {
    model: Model,
    trails: BTreeMap<u64, Trail>,
    /// The points kept, of all targets together.
    points: usize,
    steps: usize,
    stride: usize,
}

#[derive(Debug, Clone, Default)]
struct Trail {
    kept: Vec<[f64; 2]>,
    /// The last point, if thinning would drop it.
    newest: Option<[f64; 2]>,
}

impl Trails {
    /// Empty tracks of states of `model`.
    pub fn new(model: &Model) -> Self {
        Self {
            model: model.clone(),
            trails: BTreeMap::new(),
            points: 0,
            steps: 0,
            stride: 1,
        }
    }

    /// Adds the states of all targets at the next step.
    pub fn push(&mut self, states: &[f64]) {
        self.push_at((self.steps + 1) as f64, states);
    }

    /// The same at a `time`, which takes the place of the step in a point.
    pub fn push_at(&mut self, time: f64, states: &[f64]) {
        self.push_labelled(time, 0.., states);
    }

    /// The same for targets that may come and go, each under its label.
    pub fn push_labelled(
        &mut self,
        time: f64,
        labels: impl IntoIterator<Item = u64>,
        states: &[f64],
    ) {
        let positions = self.model.positions();
        let point = |state: &[f64]| match *positions {
            [x, y, ..] => [state[x], state[y]],
            _ => [time, state[positions[0]]],
        };
        let (is_kept, mut longest) = (self.steps.is_multiple_of(self.stride), 0);
        self.steps += 1;
        for (label, state) in labels
            .into_iter()
            .zip(states.chunks_exact(self.model.state_size()))
        {
            if self.trails.len() == TARGETS && !self.trails.contains_key(&label) {
                continue;
            }
            let trail = self.trails.entry(label).or_default();
            trail.newest = Some(point(state));
            if is_kept || trail.kept.is_empty() {
                trail.kept.extend(trail.newest.take());
                self.points += 1;
            }
            longest = longest.max(trail.kept.len());
        }
        if longest > POINTS_EACH || self.points > POINTS_IN_ALL {
            (self.stride, self.points) = (2 * self.stride, 0);
            for trail in self.trails.values_mut() {
                if trail.kept.len().is_multiple_of(2) {
                    trail.newest = trail.newest.or(trail.kept.last().copied());
                }
                trail.kept = trail.kept.iter().copied().step_by(2).collect();
                self.points += trail.kept.len();
            }
        }
    }

    /// Each target's points, in the order of their labels.
    pub fn tracks(&self) -> Vec<Vec<[f64; 2]>> {
        let points = |trail: &Trail| trail.kept.iter().copied().chain(trail.newest).collect();
        self.trails.values().map(points).collect()
    }

    /// What the two coordinates of a point are called.
    pub fn axes(&self) -> [String; 2] {
        let (names, positions) = (self.model.motion().names(), self.model.positions());
        match *positions {
            [x, y, ..] => [names[x].clone(), names[y].clone()],
            _ => ["step".into(), names[positions[0]].clone()],
        }
    }
}
