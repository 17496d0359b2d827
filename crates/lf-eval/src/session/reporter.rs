//! From a filter's belief to the one that is reported: the scenario's lag, honest
//! deviations, and a flock that corrects the report alone.

use lf_filters::{Belief, Context, Engine};
use lf_models::nalgebra::DMatrix;
use lf_models::{Reporting, Scenario};
use lf_simd::dense;

use super::follower::Follower;
use super::frame::Row;
use super::roster::When;
use crate::Error;

/// A row that is to be reported.
#[derive(Clone, Copy)]
pub(super) struct Due {
    pub when: When,
    /// The number of its track's frame, from 1.
    pub frame: usize,
    /// Whether that frame had no reading.
    pub missed: bool,
    pub is_smoothed: bool,
}

pub(super) struct Reporter {
    reporting: Reporting,
    positions: Vec<usize>,
    /// `F` and `Q` over the lag, row after row, if there is one.
    shift: Option<[Vec<f64>; 2]>,
    scratch: Vec<f64>,
    labels: Vec<u64>,
    std: Vec<f64>,
    existence: Vec<f64>,
    pub dropped_corrections: usize,
}

impl Reporter {
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let (model, reporting) = (scenario.model(), scenario.reporting());
        Ok(Self {
            reporting,
            positions: model.positions().to_vec(),
            shift: (reporting.lag != 0.0)
                .then(|| shift(scenario))
                .transpose()?,
            scratch: vec![0.0; model.state_size().pow(2)],
            labels: Vec::new(),
            std: Vec::new(),
            existence: Vec::new(),
            dropped_corrections: 0,
        })
    }

    /// Turns `belief` into the reported one, and makes a row of it.
    pub fn row<'a>(
        &'a mut self,
        follower: &'a Follower,
        engine: &mut Engine,
        belief: &'a mut Belief,
        due: Due,
        stamp: &'a str,
    ) -> Row<'a> {
        if self.reporting != Reporting::default() {
            self.adjust(belief, due.is_smoothed);
        }
        if engine.corrects_reports() {
            let mut context = Context::new(due.frame, None);
            (context.missed, context.smoothed) = (due.missed, due.is_smoothed);
            self.dropped_corrections +=
                usize::from(engine.correct(belief, &context).unwrap_or(true));
        }

        let targets = 0..belief.targets();
        // Targets that are born later are numbered on from those of an init file.
        let listed = &follower.labels;
        let named = |label: u64| {
            listed.get(label as usize).copied().unwrap_or_else(|| {
                let first = listed.iter().max().map_or(0, |last| last.wrapping_add(1));
                first.wrapping_add(label - listed.len() as u64)
            })
        };
        self.labels.clear();
        self.labels
            .extend(targets.clone().map(|target| named(belief.label(target))));
        self.existence.clear();
        self.existence
            .extend(targets.map(|target| belief.existence(target)));
        self.std.clear();
        belief.std().for_each(|std| self.std.push(std));
        Row {
            run: follower.identity.run.as_deref(),
            tag: follower.identity.tag.as_deref(),
            time: due.when.time,
            step: due.when.step,
            stamp,
            belief,
            labels: &self.labels,
            std: &self.std,
            existence: &self.existence,
            is_smoothed: due.is_smoothed,
        }
    }

    fn adjust(&mut self, belief: &mut Belief, is_smoothed: bool) {
        let Reporting {
            std_scale,
            smoothed_std_scale,
            std_floor,
            ..
        } = self.reporting;
        let scale = if is_smoothed {
            smoothed_std_scale
        } else {
            std_scale
        };
        let size = belief.state_size();
        for target in 0..belief.targets() {
            let (mean, covariance) = belief.moments_mut(target);
            if let Some([transition, noise]) = &self.shift {
                let before = &mut self.scratch[..size];
                before.copy_from_slice(mean);
                for (value, row) in mean.iter_mut().zip(transition.chunks_exact(size)) {
                    *value = dense::dot(row, before);
                }
                dense::sandwich(transition, covariance, transition, size, &mut self.scratch);
                covariance
                    .iter_mut()
                    .zip(noise)
                    .for_each(|(entry, noise)| *entry += noise);
            }
            covariance
                .iter_mut()
                .for_each(|entry| *entry *= scale * scale);
            for position in &self.positions {
                covariance[position * (size + 1)] += std_floor * std_floor;
            }
        }
    }
}

fn shift(scenario: &Scenario) -> Result<[Vec<f64>; 2], Error> {
    let (lag, size) = (scenario.reporting().lag, scenario.model().state_size());
    let refusal = || Error::Unfit(format!("this motion cannot move by the lag of {lag} s"));
    let [mut transition, mut noise] = [(); 2].map(|()| vec![0.0; size * size]);
    if !scenario
        .model()
        .motion()
        .over(lag.abs(), &mut transition, &mut noise)
    {
        return Err(refusal());
    }
    if lag > 0.0 {
        return Ok([transition, noise]);
    }
    let back = DMatrix::from_row_slice(size, size, &transition).try_inverse();
    let back = back.ok_or_else(refusal)?;
    let noise = &back * DMatrix::from_row_slice(size, size, &noise) * back.transpose();
    Ok([back, noise].map(|matrix| matrix.transpose().as_slice().to_vec()))
}
