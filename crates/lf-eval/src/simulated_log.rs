//! The simulated logs of a run's tags, merged into one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use lf_io::Time;
use lf_models::{LogSimulation, Reading, Start};

/// One run of [`Scenes`](crate::Scenes) that follow time.
#[derive(Debug)]
pub struct SimulatedLog<'a> {
    logs: Vec<LogSimulation<'a>>,
    /// Empty if there is only one log.
    tags: Vec<String>,
    /// The time of each log's next frame.
    due: BinaryHeap<Reverse<(Time, usize)>>,
    truth: Vec<f64>,
    readings: Vec<Reading>,
}

/// A frame of a [`SimulatedLog`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct TrueFrame<'a> {
    /// Its time stamp.
    pub time: Time,
    /// Whose it is, if there are several tags.
    pub tag: Option<&'a str>,
    /// The true states at that time, target after target.
    pub truth: &'a [f64],
    /// Its readings. There is at least one.
    pub readings: &'a [Reading],
}

impl<'a> SimulatedLog<'a> {
    pub(crate) fn new(logs: Vec<LogSimulation<'a>>) -> Self {
        let width = (logs.len() - 1).to_string().len();
        let tags = (0..logs.len()).map(|tag| format!("tag{tag:0width$}"));
        Self {
            tags: tags.filter(|_| logs.len() > 1).collect(),
            due: (0..logs.len())
                .filter_map(|index| next(&logs, index))
                .collect(),
            logs,
            truth: Vec::new(),
            readings: Vec::new(),
        }
    }

    /// Where the first tag's targets start.
    pub(crate) fn start(&self) -> &Start {
        self.logs[0].start()
    }

    /// The next frame, in order of time and then of tag.
    pub fn advance(&mut self) -> Option<TrueFrame<'_>> {
        loop {
            let Reverse((time, index)) = self.due.pop()?;
            let frame = self.logs[index].advance()?;
            frame.truth.clone_into(&mut self.truth);
            frame.readings.clone_into(&mut self.readings);
            self.due.extend(next(&self.logs, index));
            if !self.readings.is_empty() {
                return Some(TrueFrame {
                    time,
                    tag: self.tags.get(index).map(String::as_str),
                    truth: &self.truth,
                    readings: &self.readings,
                });
            }
        }
    }
}

fn next(logs: &[LogSimulation], index: usize) -> Option<Reverse<(Time, usize)>> {
    Some(Reverse((
        Time::from_seconds(logs[index].next_time()?)?,
        index,
    )))
}
