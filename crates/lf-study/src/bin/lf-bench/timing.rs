//! Timing rivals in turns, so that a change in the machine's speed touches them all alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use lf_simd::Level;

/// One side's times, in microseconds.
#[derive(Default)]
pub struct Samples(Vec<f64>);

impl Samples {
    /// Times one call of `work`.
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let result = black_box(work());
        self.record(began.elapsed().as_secs_f64() * 1e6);
        result
    }

    /// Adds a time that was taken in another way.
    pub fn record(&mut self, micros: f64) {
        self.0.push(micros);
    }

    fn summary(mut self, label: String) -> Timing {
        self.0.sort_by(f64::total_cmp);
        let count = self.0.len();
        let percentile = |percent: usize| self.0[(percent * count).div_ceil(100) - 1];
        Timing {
            label,
            median: percentile(50),
            p99: percentile(99),
            worst: percentile(100),
            count,
        }
    }
}

/// The summary of one side's times, in microseconds.
pub struct Timing {
    pub label: String,
    pub median: f64,
    pub p99: f64,
    pub worst: f64,
    pub count: usize,
}

type Turn<'a> = dyn FnMut(usize, &mut Samples) -> Result<()> + 'a;

/// One rival in a race.
pub struct Side<'a> {
    label: String,
    turn: Box<Turn<'a>>,
}

impl<'a> Side<'a> {
    /// `turn` is given the number of the round, and must take at least one sample.
    pub fn new(
        label: impl Into<String>,
        turn: impl FnMut(usize, &mut Samples) -> Result<()> + 'a,
    ) -> Self {
        Self {
            label: label.into(),
            turn: Box::new(turn),
        }
    }

    /// A side whose turn is `calls` calls of `call`.
    pub fn repeating(
        label: &str,
        calls: usize,
        mut call: impl FnMut(&mut Samples) -> Result<()> + 'a,
    ) -> Self {
        Self::new(label, move |_, samples| {
            (0..calls).try_for_each(|_| call(samples))
        })
    }

    /// The same work with the instructions of `level`.
    pub fn at(mut self, level: Level) -> Self {
        Self::new(format!("{}, {level}", self.label), move |round, samples| {
            let outcome = level.force(|| (self.turn)(round, samples));
            outcome.with_context(|| format!("this processor lacks {level}"))?
        })
    }
}

/// Runs races for their full time, or for one round only.
#[derive(Clone, Copy)]
pub struct Clock {
    quick: bool,
}

impl Clock {
    pub fn new(quick: bool) -> Self {
        Self { quick }
    }

    /// Gives every side a turn in each round, for about `seconds` after one round to warm up.
    pub fn race(self, seconds: f64, mut sides: Vec<Side>) -> Result<Vec<Timing>> {
        if !self.quick {
            for side in &mut sides {
                (side.turn)(0, &mut Samples::default())?;
            }
        }
        let end = Instant::now() + Duration::from_secs_f64(seconds);
        self.take_turns(sides, |_| Instant::now() >= end)
    }

    /// Gives every side `count` turns, for work too long to need warming up.
    pub fn rounds(self, count: usize, sides: Vec<Side>) -> Result<Vec<Timing>> {
        self.take_turns(sides, |round| round + 1 >= count)
    }

    fn take_turns(
        self,
        mut sides: Vec<Side>,
        is_last: impl Fn(usize) -> bool,
    ) -> Result<Vec<Timing>> {
        let mut samples = Vec::from_iter(sides.iter().map(|_| Samples::default()));
        for round in 0.. {
            for (side, samples) in sides.iter_mut().zip(&mut samples) {
                (side.turn)(round, samples)?;
            }
            if self.quick || is_last(round) {
                break;
            }
        }
        let pairs = samples.into_iter().zip(sides);
        Ok(pairs
            .map(|(samples, side)| samples.summary(side.label))
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_nearest_ranks() {
        for (count, median, p99) in [(1, 1.0, 1.0), (5, 3.0, 5.0), (200, 100.0, 198.0)] {
            let times = (1..=count).rev().map(f64::from).collect();
            let timing = Samples(times).summary(String::new());
            assert_eq!((timing.median, timing.p99), (median, p99));
        }
    }
}
