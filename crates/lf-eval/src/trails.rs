use lf_models::Model;

/// The most points kept of one target, and of all together.
const POINTS_EACH: usize = 2_000;
const POINTS_IN_ALL: usize = 50_000;

/// The tracks of one run as points for a plot, thinned evenly so that memory stays bounded.
///
/// A point is the first two position components, or the step and the position if there is one.
#[derive(Debug, Clone)]
pub struct Trails {
    model: Model,
    kept: Vec<Vec<[f64; 2]>>,
    newest: Vec<[f64; 2]>,
    steps: usize,
    stride: usize,
}

impl Trails {
    /// Empty tracks of states of `model`.
    pub fn new(model: &Model) -> Self {
        Self {
            model: model.clone(),
            kept: Vec::new(),
            newest: Vec::new(),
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
        let (positions, step) = (self.model.positions(), self.steps);
        let point = |state: &[f64]| match *positions {
            [x, y, ..] => [state[x], state[y]],
            _ => [time, state[positions[0]]],
        };
        self.steps += 1;
        self.newest.clear();
        self.newest
            .extend(states.chunks_exact(self.model.state_size()).map(point));
        if !step.is_multiple_of(self.stride) {
            return;
        }
        self.kept.resize(self.newest.len(), Vec::new());
        for (track, point) in self.kept.iter_mut().zip(self.newest.drain(..)) {
            track.push(point);
        }
        let length = step / self.stride + 1;
        if length > POINTS_EACH || length * self.kept.len() > POINTS_IN_ALL {
            self.stride *= 2;
            for track in &mut self.kept {
                *track = track.iter().copied().step_by(2).collect();
            }
        }
    }

    /// Each target's points.
    pub fn tracks(&self) -> Vec<Vec<[f64; 2]>> {
        let mut tracks = self.kept.clone();
        for (track, point) in tracks.iter_mut().zip(&self.newest) {
            track.push(*point);
        }
        tracks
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
