//! The plot of `--plot`: the first run's tracks, and perhaps their truth.

use std::path::Path;

use anyhow::Result;
use lf_eval::{Row, Trails};
use lf_io::{LogOptions, StateLayout, StateRun, States, Time};
use lf_models::Model;

use crate::plot;

/// More tags than this could not be told apart.
const MOST_TAGS: usize = 20;

pub struct Sketch {
    model: Model,
    truth: Option<States>,
    /// The name and the first time of the first run.
    first: Option<(Option<String>, Option<Time>)>,
    tags: Vec<(Option<String>, Trails)>,
    is_cut: bool,
}

impl Sketch {
    pub fn new(model: &Model, truth: Option<&Path>, options: &LogOptions) -> Result<Self> {
        let layout = StateLayout::of(model);
        let read = |path| States::read_with(path, Some(&layout), options);
        Ok(Self {
            model: model.clone(),
            truth: truth.map(read).transpose()?,
            first: None,
            tags: Vec::new(),
            is_cut: false,
        })
    }

    pub fn add(&mut self, row: &Row) {
        let (run, _) = self
            .first
            .get_or_insert_with(|| (row.run.map(String::from), row.time));
        if run.as_deref() != row.run || row.labels.is_empty() {
            return;
        }
        let known = self
            .tags
            .iter()
            .position(|(tag, _)| tag.as_deref() == row.tag);
        if known.is_none() && self.tags.len() == MOST_TAGS {
            self.is_cut = true;
            return;
        }
        let index = known.unwrap_or_else(|| {
            self.tags
                .push((row.tag.map(String::from), Trails::new(&self.model)));
            self.tags.len() - 1
        });
        let moment = self.moment(row.time, row.step.unwrap_or_default());
        let (trails, labels) = (&mut self.tags[index].1, row.labels.iter().copied());
        trails.push_labelled(moment, labels, row.belief.states());
    }

    /// The seconds since the first row, or else the `step`.
    fn moment(&self, time: Option<Time>, step: u64) -> f64 {
        let origin = self.first.as_ref().and_then(|(_, origin)| *origin);
        time.zip(origin)
            .map_or(step as f64, |(time, origin)| time.since(origin))
    }

    /// The plot, in which the estimates are called `label`.
    pub fn to_svg(&self, label: &str) -> Result<String> {
        if self.is_cut {
            tracing::info!("the plot shows the first {MOST_TAGS} tags");
        }
        let mut axes = Trails::new(&self.model).axes();
        if self.model.positions().len() == 1 && matches!(self.first, Some((_, Some(_)))) {
            axes[0] = "seconds".into();
        }
        let estimates = self.tags.iter().flat_map(|(_, trails)| trails.tracks());
        let plot = plot::among(self.model.sensor().locations(), axes).estimates(label, estimates);
        let Some(truth) = &self.truth else {
            return Ok(plot.to_svg()?);
        };
        let found = self
            .tags
            .iter()
            .filter_map(|(tag, _)| self.true_run(truth, tag.as_deref()));
        let mut tracks = Vec::new();
        for run in found {
            tracks.extend(self.true_tracks(truth, run));
        }
        if tracks.is_empty() {
            tracing::warn!("--truth has nothing for the run and the tags that are drawn");
        }
        Ok(plot.truth(tracks).to_svg()?)
    }

    fn true_run<'a>(&self, truth: &'a States, tag: Option<&str>) -> Option<&'a StateRun> {
        let name = self.first.as_ref().and_then(|(name, _)| name.as_deref());
        let label = name
            .and_then(|name| name.parse().ok())
            .filter(|_| truth.has_runs());
        let is_wanted = |run: &&StateRun| {
            run.run == label.unwrap_or(truth.runs()[0].run)
                && (run.tag.is_none() || run.tag.as_deref() == tag)
        };
        truth.runs().iter().find(is_wanted)
    }

    fn true_tracks(&self, truth: &States, run: &StateRun) -> Vec<Vec<[f64; 2]>> {
        let (size, width) = (self.model.state_size(), truth.width());
        let components = match width == size {
            true => Vec::from_iter(0..size),
            false => self.model.positions().to_vec(),
        };
        let mut trails = std::collections::BTreeMap::new();
        let mut state = vec![0.0; size];
        for step in &run.steps {
            for (target, values) in step.targets.iter().zip(step.values.chunks_exact(width)) {
                components
                    .iter()
                    .zip(values)
                    .for_each(|(at, value)| state[*at] = *value);
                let trail = trails
                    .entry(target)
                    .or_insert_with(|| Trails::new(&self.model));
                trail.push_at(self.moment(step.time, step.step), &state);
            }
        }
        trails.values().flat_map(Trails::tracks).collect()
    }
}
