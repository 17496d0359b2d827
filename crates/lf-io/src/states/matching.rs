//! Finding the truth that goes with the runs, tags, steps and times of another file.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::{StateRun, StateStep, States};
use crate::error::{Error, Place, Result, Warning};
use crate::site::Truth;
use crate::time::Time;

/// The tracks of the other file.
pub(crate) struct Tracks<'a> {
    pub(crate) file: &'a str,
    /// The run and tag of each, with those of one run together.
    pub(crate) labels: Vec<(u64, Option<&'a str>)>,
    /// Whether the runs' labels are the file's own.
    pub(crate) labelled: bool,
    /// Whether the files are paired by time. The truth may then lack runs, or have more.
    pub(crate) by_time: bool,
}

impl States {
    /// This file's track for each of the `other`'s. Runs pair by label if both files have labels,
    /// and otherwise by order. Tags pair by name, or else each run must have only one.
    pub(crate) fn runs_for(&self, other: &Tracks) -> Result<Vec<Option<&StateRun>>> {
        let ours: Vec<_> = self.runs.chunk_by(|a, b| a.run == b.run).collect();
        let theirs: Vec<_> = other.labels.chunk_by(|a, b| a.0 == b.0).collect();
        let by_label = other.labelled && self.labels_runs;
        if ours.len() != theirs.len() && !(by_label && other.by_time) {
            let cause = format!(
                "{} runs, but {} has {}",
                ours.len(),
                other.file,
                theirs.len()
            );
            return Err(Error::file(&self.file, cause));
        }
        let mut found = Vec::new();
        for (index, theirs) in theirs.into_iter().enumerate() {
            let ours = match self.tracks_of(theirs[0].0) {
                _ if !by_label => ours[index],
                Err(_) if other.by_time => &[],
                ours => ours?,
            };
            let by_name = self.has_tags() && theirs[0].1.is_some();
            if !by_name && ours.len().max(theirs.len()) > 1 && !ours.is_empty() {
                let (with, without) = if self.has_tags() {
                    (&*self.file, other.file)
                } else {
                    (other.file, &*self.file)
                };
                return Err(Error::file(
                    without,
                    format!("there is no `tag` column, but {with} has several tags"),
                ));
            }
            found.extend(theirs.iter().map(|&(_, tag)| {
                match by_name {
                    true => ours
                        .binary_search_by_key(&tag, |run| run.tag.as_deref())
                        .ok()
                        .map(|at| &ours[at]),
                    false => ours.first(),
                }
            }));
        }
        Ok(found)
    }

    /// If the other file has `tags` and this one only a `target` column, each target as a tag.
    pub(crate) fn tagged_if(&self, tags: bool) -> Cow<'_, Self> {
        if !tags || self.has_tags() || !self.labels_targets {
            return Cow::Borrowed(self);
        }
        let mut runs = Vec::new();
        for run in &self.runs {
            let mut by_tag = BTreeMap::<String, Vec<StateStep>>::new();
            for step in &run.steps {
                for (index, target) in step.targets.iter().enumerate() {
                    by_tag
                        .entry(target.to_string())
                        .or_default()
                        .push(step.only(index));
                }
            }
            runs.extend(by_tag.into_iter().map(|(tag, steps)| StateRun {
                run: run.run,
                tag: Some(tag),
                steps,
            }));
        }
        match runs.is_empty() {
            true => Cow::Borrowed(self),
            false => Cow::Owned(
                Self {
                    labels_targets: false,
                    ..self.clone()
                }
                .with_runs(runs),
            ),
        }
    }

    /// These `components` of a run that has times, in seconds since `origin`.
    pub(crate) fn over_time(&self, run: &StateRun, components: &[usize], origin: Time) -> Truth {
        // Of a lone target, a row of empty cells says that it was not seen, not that it was gone.
        let times = run.steps.iter().map(|step| {
            let time = step
                .time
                .filter(|_| self.labels_targets || !step.targets.is_empty());
            time.map(|time| time.since(origin))
        });
        Truth::of_run(run, components, times)
    }

    /// What to tell the user if this file is paired with the steps of `other` but has only times.
    pub(crate) fn by_order(&self, other: &str) -> Option<Warning> {
        let cause =
            format!("{other} has no times, so the rows here are its steps in order of `time`");
        self.has_only_times()
            .then(|| Warning::new(&self.file, Place::File, cause))
    }

    pub(super) fn has_only_times(&self) -> bool {
        self.has_times && !self.labels_steps
    }

    /// The truth, if any, at each of the rising `steps` of one run in the file `other`.
    pub(crate) fn steps_for<'a>(
        &self,
        run: &'a StateRun,
        steps: &[u64],
        other: &str,
    ) -> Result<Vec<Option<&'a StateStep>>> {
        let fault = |cause: String| Error::file(&self.file, format!("run {} {cause}", run.run));
        let find = |step: &u64| run.steps.binary_search_by_key(step, |step| step.step).ok();
        let found: Vec<_> = steps
            .iter()
            .map(|step| find(step).map(|at| &run.steps[at]))
            .collect();
        let mut unmatched = run
            .steps
            .iter()
            .filter(|step| steps.binary_search(&step.step).is_err());
        if !self.labels_steps && run.steps.len() != steps.len() {
            Err(fault(format!(
                "has {} steps, but {other} has {}",
                run.steps.len(),
                steps.len()
            )))
        } else if let Some(step) = unmatched.clone().find(|step| step.step > 0) {
            Err(fault(format!(
                "has a step {}, but {other} has none",
                step.step
            )))
        } else if unmatched.next().is_some()
            && run.steps.len() == steps.len()
            && found.last() == Some(&None)
        {
            Err(fault(format!(
                "seems to count its steps from 0, but {other} counts from 1"
            )))
        } else {
            Ok(found)
        }
    }
}
