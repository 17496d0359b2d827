//! The paper's network.

use lf_filters::Flock;
use lf_simd::{Level, Rows, ops};
use rayon::prelude::*;

use crate::Architecture;
use crate::attention::{Buffers, attend};
use crate::inputs::{Inputs, reweigh};
use crate::layer::{Base, Layer, View, run};
use crate::plan::Block;

#[derive(Debug, Clone, Default)]
pub(crate) struct Workspace {
    lanes: Vec<Lane>,
    /// The sum of every target's secondary embedding.
    secondary: Rows,
}

/// The targets that one thread works on.
#[derive(Debug, Clone, Default)]
struct Lane {
    targets: Vec<Target>,
    buffers: Buffers,
    hidden: Rows,
    bias: Rows,
}

/// Matrices with a row for each sub-particle.
#[derive(Debug, Clone, Default)]
struct Target {
    index: usize,
    inputs: Rows,
    embeddings: [Rows; 2],
    outputs: Rows,
}

/// `clouds` has a row of shared inputs for each target.
pub(crate) fn correct(
    architecture: &Architecture,
    blocks: &[Block<Layer>],
    inputs: &Inputs,
    clouds: &Rows,
    threads: usize,
    work: &mut Workspace,
    flock: &mut Flock,
) {
    let (targets, particles, count) = (
        flock.targets(),
        flock.particles(),
        architecture.components.len(),
    );
    let share = targets.div_ceil(threads);
    work.lanes
        .resize_with(targets.div_ceil(share), Lane::default);
    for (lane, first) in work.lanes.iter_mut().zip((0..).step_by(share)) {
        lane.targets
            .resize_with(share.min(targets - first), Target::default);
        for (target, index) in lane.targets.iter_mut().zip(first..) {
            target.index = index;
            target.inputs.reshape(particles, count + 1);
            let stride = target.inputs.stride();
            inputs.write_particles(architecture, flock, index, target.inputs.all_mut(), stride);
            target.outputs.reshape(particles, count + 1);
            target.outputs.all_mut().fill(0.0);
        }
    }

    for block in blocks {
        // A lone target has no others to tell about itself.
        let networks = &block.embeddings[..block.embeddings.len().min(targets)];
        each(&mut work.lanes, |lane| lane.embed(networks, clouds));
        let secondary =
            (networks.len() == 2).then(|| sum_secondary(&work.lanes, &mut work.secondary));
        each(&mut work.lanes, |lane| {
            lane.update(block, secondary, targets)
        });
    }

    for target in work.lanes.iter_mut().flat_map(|lane| &mut lane.targets) {
        let outputs = target.outputs.all_mut().iter_mut();
        outputs.for_each(|output| *output *= inputs.used);
        let (outputs, stride) = (target.outputs.all(), target.outputs.stride());
        for (index, (&component, &spread)) in architecture
            .components
            .iter()
            .zip(inputs.spread(target.index))
            .enumerate()
        {
            let moves = outputs[index..].iter().step_by(stride);
            flock
                .component_mut(target.index, component)
                .iter_mut()
                .zip(moves)
                .for_each(|(value, step)| *value += spread as f32 * step);
        }
    }
    reweigh(flock, |target, particle| {
        work.lanes[target / share].targets[target % share]
            .outputs
            .row(particle)[count]
    });
}

fn each(lanes: &mut [Lane], work: impl Fn(&mut Lane) + Send + Sync) {
    match lanes {
        [only] => work(only),
        _ => {
            // A level belongs to a thread, and levels round differently.
            let level = Level::current();
            lanes.par_iter_mut().for_each(|lane| {
                level.force(|| work(lane));
            });
        }
    }
}

fn sum_secondary<'a>(lanes: &[Lane], sum: &'a mut Rows) -> &'a Rows {
    sum.copy_from(&lanes[0].targets[0].embeddings[1]);
    for target in lanes.iter().flat_map(|lane| &lane.targets).skip(1) {
        ops::accumulate(&[1.0], target.embeddings[1].all(), sum.all_mut());
    }
    sum
}

impl Lane {
    fn embed(&mut self, networks: &[Vec<Layer>], clouds: &Rows) {
        for (index, layers) in networks.iter().enumerate() {
            for target in &mut self.targets {
                // The cloud's inputs are the same for every particle, so they join the bias.
                let first = &layers[0];
                first.apply_part(
                    View::row(clouds.values(target.index)),
                    target.inputs.width(),
                    first.bias(),
                    false,
                    &mut self.bias,
                );
                first.apply_part(
                    View::of(&target.inputs),
                    0,
                    Base::Row(self.bias.row(0)),
                    true,
                    &mut self.hidden,
                );
                run(&layers[1..], &mut self.hidden, &mut self.buffers.spare);
                target.embeddings[index].copy_from(&self.hidden);
            }
        }
    }

    fn update(&mut self, block: &Block<Layer>, secondary: Option<&Rows>, targets: usize) {
        let Self {
            hidden,
            buffers,
            bias,
            ..
        } = self;
        for target in &mut self.targets {
            hidden.copy_from(&target.embeddings[0]);
            if let Some(sum) = secondary {
                let share = 1.0 / (targets - 1) as f64;
                ops::accumulate(&[share], sum.all(), hidden.all_mut());
                ops::accumulate(&[-share], target.embeddings[1].all(), hidden.all_mut());
            }
            block
                .attentions
                .iter()
                .for_each(|stage| attend(stage, hidden, buffers));
            if block.pooled {
                bias.reshape(1, hidden.width());
                bias.all_mut().fill(0.0);
                (0..hidden.rows()).for_each(|row| {
                    ops::accumulate(
                        &[1.0 / hidden.rows() as f64],
                        hidden.row(row),
                        bias.all_mut(),
                    )
                });
                hidden.copy_from(bias);
            }
            run(&block.head, hidden, &mut buffers.spare);
            // A pooled block has one row, which every particle gets.
            for outputs in target
                .outputs
                .all_mut()
                .chunks_exact_mut(hidden.all().len())
            {
                ops::accumulate(&[1.0], hidden.all(), outputs);
            }
        }
    }
}
