//! Frames from a log whose rows have times.

use std::collections::HashSet;

use super::entries::{Entries, Entry, Sorted};
use super::gather::{Fate, Gatherer};
use super::moments::Moments;
use super::sensors::Pace;
use super::spacing::Spacing;
use super::{Draft, comes_again};
use crate::error::{Place, Result, Warning, quoted};
use crate::table::RunLabel;

pub(super) struct TimedFrames<'a> {
    pub(super) entries: Entries<'a>,
    /// The rows, if they had to be sorted.
    sorted: Option<Sorted>,
    gathering: Gathering,
    /// Checks the times where each is one step, the motion having no length of its own.
    spacing: Option<Spacing>,
    pub(super) run: RunLabel,
    runs_seen: HashSet<RunLabel>,
    state: State,
    late: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Reading,
    /// The row last read begins a run, and waits for the frames of the run before to be taken.
    BetweenRuns,
    Ended,
}

enum Gathering {
    /// A file whose times the model follows.
    Moments(Moments),
    /// A live log, or steps.
    General { gatherer: Box<Gatherer>, live: bool },
}

impl Gathering {
    #[inline]
    fn add(&mut self, entry: &Entry) -> Fate {
        match self {
            Self::Moments(moments) => moments.add(entry),
            Self::General { gatherer, .. } => return gatherer.add(entry),
        }
        Fate::Taken
    }

    /// Answers full frames early. A sensor might yet speak twice, so that is only to save a wait.
    fn hurry(&mut self, entries: &Entries) -> bool {
        match self {
            Self::General {
                gatherer,
                live: true,
            } => entries.rows.table.is_drained() && gatherer.close_full(),
            _ => false,
        }
    }

    fn end_run(&mut self) {
        match self {
            Self::Moments(moments) => moments.close(),
            Self::General { gatherer, .. } => gatherer.end_run(),
        }
    }

    #[inline]
    fn advance(&mut self) -> bool {
        match self {
            Self::Moments(moments) => moments.advance(),
            Self::General { gatherer, .. } => gatherer.advance(),
        }
    }

    /// The current frame and, where each time is a step, the seconds since its tag's last.
    fn frame(&self) -> (&Draft, Option<f64>) {
        match self {
            Self::Moments(moments) => (moments.frame(), None),
            Self::General { gatherer, .. } => gatherer.frame(),
        }
    }
}

impl<'a> TimedFrames<'a> {
    pub(super) fn new(entries: Entries<'a>, sorted: Option<Sorted>, live: bool) -> Self {
        let (pace, full) = (entries.rows.sensors.pace, entries.rows.rows_in_full_frame());
        let general = || Gatherer::new(pace.step_length(), full.filter(|_| live)).into();
        Self {
            gathering: match (pace, live) {
                (Pace::Timed, false) => Gathering::Moments(Moments::default()),
                _ => Gathering::General {
                    gatherer: general(),
                    live,
                },
            },
            entries,
            sorted,
            spacing: (pace == Pace::Steps(None)).then(|| Spacing::new(None)),
            run: RunLabel::default(),
            runs_seen: HashSet::new(),
            state: State::Reading,
            late: 0,
        }
    }

    pub(super) fn frame(&self) -> &Draft {
        self.gathering.frame().0
    }

    /// Moves on to the next frame. Returns whether there was one.
    pub(super) fn advance(&mut self, warnings: &mut Vec<Warning>) -> Result<bool> {
        while !self.gathering.advance() {
            match self.state {
                State::Ended => return Ok(false),
                State::BetweenRuns => self.begin_run(warnings)?,
                State::Reading if self.gathering.hurry(&self.entries) => {}
                State::Reading => self.read_row(warnings)?,
            }
        }
        if let (Some(spacing), (_, Some(interval))) = (&mut self.spacing, self.gathering.frame()) {
            let (file, cause) = (self.entries.rows.table.file(), spacing.check(interval, 1));
            warnings.extend(cause.map(|cause| Warning::new(file, Place::File, cause)));
        }
        Ok(true)
    }

    fn read_row(&mut self, warnings: &mut Vec<Warning>) -> Result<()> {
        let new_run = match &mut self.sorted {
            Some(sorted) => sorted.advance(),
            None => self.entries.advance(warnings)?,
        };
        self.state = match new_run {
            Some(false) => return self.gather(warnings),
            Some(true) => State::BetweenRuns,
            None => State::Ended,
        };
        self.gathering.end_run();
        if self.state == State::Ended && self.late > 0 {
            let cause = format!("late readings that were skipped: {}", self.late);
            warnings.push(Warning::new(
                self.entries.rows.table.file(),
                Place::File,
                cause,
            ));
        }
        Ok(())
    }

    fn begin_run(&mut self, warnings: &mut Vec<Warning>) -> Result<()> {
        let rows = &self.entries.rows;
        self.run = self
            .sorted
            .as_ref()
            .map_or(&rows.runs.label, |sorted| &sorted.run)
            .clone();
        if !self.runs_seen.insert(self.run.clone()) {
            return Err(rows.fault(comes_again(&self.run)));
        }
        self.state = State::Reading;
        self.gather(warnings)
    }

    fn gather(&mut self, warnings: &mut Vec<Warning>) -> Result<()> {
        let entry = match &self.sorted {
            Some(sorted) => Some(sorted.entry()),
            None => self.entries.entry()?,
        };
        let Some(entry) = entry else { return Ok(()) };
        let (before, fate) = (self.late, self.gathering.add(&entry));
        let (stamp, readings, fault) = match &fate {
            Fate::Taken => return Ok(()),
            Fate::Late => (
                entry.stamp,
                entry.readings,
                "is late, a later time having come first",
            ),
            Fate::Displaced(wild) => (
                &*wild.stamp,
                &*wild.readings,
                "is far ahead of those round it",
            ),
        };
        self.late += readings.len() as u64;
        // The first is told, and then the tenth, the hundredth and so on.
        if self.late.checked_ilog10() != before.checked_ilog10() {
            let (stamp, rows) = (quoted(stamp), &self.entries.rows);
            let cause = format!(
                "the reading at {stamp} {fault}, and is skipped ({} so far); a file is sorted, but a \
                 live log cannot be",
                self.late
            );
            warnings.push(Warning::new(
                rows.table.file(),
                Place::Line(rows.row.line),
                cause,
            ));
        }
        Ok(())
    }
}
