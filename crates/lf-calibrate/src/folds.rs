//! Cutting runs into pieces, and dealing those into folds that are held out in turn.

use std::ops::Range;

use lf_io::SiteRun;

pub(crate) const FOLDS: usize = 4;
/// Differences between pieces tell how sure a comparison is, so there must be enough of them.
const FEWEST_PIECES: usize = 12;
const LONGEST_PIECE: usize = 2_500;
/// Whole runs are held out unless one has more than this share of the frames.
const LARGEST_SHARE: f64 = 0.34;

/// Successive frames of one run.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Piece {
    pub run: usize,
    pub frames: Range<usize>,
    pub fold: usize,
}

/// Some runs of a site, with their pieces in order.
pub(crate) struct Folded<'a> {
    pub runs: Vec<&'a SiteRun>,
    pub pieces: Vec<Piece>,
    /// Whether each run lies in one fold.
    pub by_run: bool,
}

impl<'a> Folded<'a> {
    pub fn new(runs: Vec<&'a SiteRun>) -> Self {
        let total: usize = runs.iter().map(|run| run.len()).sum();
        let is_small = |run: &&SiteRun| run.len() as f64 <= LARGEST_SHARE * total as f64;
        let by_run = runs.len() >= FOLDS && runs.iter().all(is_small);
        let length = total.div_ceil(FEWEST_PIECES).clamp(1, LONGEST_PIECE);
        let mut pieces = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            let count = run.len().div_ceil(length);
            for part in 0..count {
                pieces.push(Piece {
                    run: index,
                    frames: part * run.len() / count..(part + 1) * run.len() / count,
                    fold: if by_run { index } else { pieces.len() } % FOLDS,
                });
            }
        }
        Self {
            runs,
            pieces,
            by_run,
        }
    }

    /// The seconds that the runs last in all.
    pub fn duration(&self) -> f64 {
        self.runs.iter().copied().map(duration).sum()
    }

    /// The pieces of each run.
    pub fn by_runs(&self) -> Vec<&[Piece]> {
        self.pieces.chunk_by(|a, b| a.run == b.run).collect()
    }
}

pub(crate) fn duration(run: &SiteRun) -> f64 {
    run.times()
        .last()
        .zip(run.times().first())
        .map_or(0.0, |(last, first)| last - first)
}
