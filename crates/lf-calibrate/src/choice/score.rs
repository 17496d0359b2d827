//! A held-out score, kept piece by piece so that two can be compared fairly.

/// The sum and the count of one piece's losses.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    pub sum: f64,
    pub count: f64,
}

impl Tally {
    pub fn add(&mut self, loss: f64) {
        self.sum += loss;
        self.count += 1.0;
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Score {
    pieces: Vec<Tally>,
}

impl Score {
    pub fn new(pieces: Vec<Tally>) -> Self {
        Self { pieces }
    }

    pub fn count(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.count).sum()
    }

    pub fn mean(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.sum).sum::<f64>() / self.count().max(1.0)
    }

    /// Whether it is lower than `other` by more than so many standard `errors` of the difference.
    /// With a negative number, it may be that much higher.
    pub fn beats(&self, other: &Self, errors: f64) -> bool {
        let (gain, count) = (other.mean() - self.mean(), self.count().max(1.0));
        let pairs = self.pieces.iter().zip(&other.pieces);
        let scatter = pairs.map(|(own, other)| (other.sum - own.sum - gain * own.count).powi(2));
        let pieces = self.pieces.iter().filter(|piece| piece.count > 0.0).count() as f64;
        let error = (scatter.sum::<f64>() * pieces / (pieces - 1.0).max(0.25)).sqrt() / count;
        gain > errors * error
    }
}
