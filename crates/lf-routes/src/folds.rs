//! Dealing marks into folds, which are held out in turn.

use std::ops::Range;

use crate::survey::Survey;

pub(crate) const FOLDS: usize = 8;
/// Differences between pieces tell how sure a gain is, so each run is cut to give about this many.
const PIECES: usize = 2 * FOLDS;
/// Whole runs are held out if there are this many, and none has more than half of the marks.
const FEWEST_RUNS: usize = 3;

/// Where one mark belongs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Seat {
    pub fold: usize,
    pub piece: usize,
}

pub(crate) struct Folds {
    pub seats: Vec<Seat>,
    /// Whether each run lies in one fold. If not, the folds are blocks of successive frames.
    pub by_run: bool,
}

impl Folds {
    pub fn new(survey: &Survey) -> Self {
        let total = survey.marks.len();
        let runs = (0..survey.runs()).map(|run| survey.marks_of(run));
        let runs: Vec<_> = runs.filter(|marks| !marks.is_empty()).collect();
        let by_run = runs.len() >= FEWEST_RUNS && runs.iter().all(|marks| 2 * marks.len() <= total);
        let (mut seats, mut pieces) = (Vec::new(), 0);
        if by_run {
            for (number, marks) in runs.iter().enumerate() {
                let count = (marks.len() * PIECES / total).max(1);
                seats.extend((0..marks.len()).map(|index| Seat {
                    fold: number % FOLDS,
                    piece: pieces + index * count / marks.len(),
                }));
                pieces += count;
            }
        } else {
            seats.extend((0..total).map(|index| Seat {
                fold: index * FOLDS / total,
                piece: index * PIECES / total,
            }));
        }
        Self { seats, by_run }
    }

    /// The folds that must not be learned from when `fold` is scored. A block's neighbours in time
    /// would give its route away, although it was never repeated.
    pub fn hidden_with(&self, fold: usize) -> Range<usize> {
        let margin = usize::from(!self.by_run);
        fold.saturating_sub(margin)..FOLDS.min(fold + margin + 1)
    }

    /// The seat of each frame of a run, which is that of the next mark. None if it has no marks.
    pub fn of_frames(&self, survey: &Survey, run: usize) -> Vec<Seat> {
        let range = survey.marks_of(run);
        let (marks, seats) = (&survey.marks[range.clone()], &self.seats[range]);
        let seat = |frame: usize| {
            let next = marks.partition_point(|mark| mark.frame < frame);
            seats.get(next).or(seats.last()).copied()
        };
        (0..survey.parts[run].run.len()).filter_map(seat).collect()
    }
}
