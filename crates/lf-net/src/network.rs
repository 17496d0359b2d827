use lf_infer::definition::{Attention, Block, LEAK, Plan, SHIFT_LIMIT};
use lf_infer::{Architecture, Weights};
use tch::kind::Element;
use tch::{Device, Kind, Tensor};

use crate::error::require;
use crate::{Batch, Error};

/// A flock network whose parameters take gradients.
#[derive(Debug)]
pub struct Network {
    architecture: Architecture,
    parameters: Tensor,
}

/// The flocks of a [`Batch`] after the correction.
#[derive(Debug)]
pub struct Corrected<'a> {
    pub(crate) batch: &'a Batch,
    /// Each sub-particle less its cloud's old mean: `[row, particle, component]`.
    pub(crate) offsets: Tensor,
    /// Normalised: `[row, particle]`.
    pub(crate) log_weights: Tensor,
}

struct Layer {
    weight: Tensor,
    bias: Tensor,
    activated: bool,
}

// `Tensor::leaky_relu` has this slope built in.
const _: () = assert!(LEAK == 0.01);

impl Network {
    /// Puts `weights` on `device`.
    pub fn new(weights: &Weights, device: Device) -> Result<Self, Error> {
        require(
            !matches!(weights.architecture().body, lf_infer::Body::Routes { .. }),
            "routes are fitted in closed form, and have no gradient to train by",
        )?;
        let parameters = Tensor::f_from_slice(weights.values())?
            .f_to_device(device)?
            .set_requires_grad(true);
        Ok(Self {
            architecture: weights.architecture().clone(),
            parameters,
        })
    }

    /// The same network in `f64`, as finite differences need.
    #[must_use]
    pub fn in_double_precision(self) -> Self {
        Self {
            parameters: self
                .parameters
                .detach()
                .to_kind(Kind::Double)
                .set_requires_grad(true),
            ..self
        }
    }

    /// Replaces the parameters.
    pub fn set_values(&mut self, values: &[f32]) -> Result<(), Error> {
        require(
            values.len() == self.parameters.numel(),
            "the number of values is not the number of parameters",
        )?;
        Ok(tch::no_grad(|| {
            self.parameters.f_copy_(&Tensor::from_slice(values))
        })?)
    }

    /// The gradient of `loss`, which must come from this network's [`forward`](Self::forward).
    pub fn gradient(&self, loss: &Tensor) -> Vec<f32> {
        let (gradient, mut values) = (
            Tensor::run_backward(&[loss], &[&self.parameters], true, false),
            vec![0.0; self.parameters.numel()],
        );
        gradient[0]
            .to_kind(Kind::Float)
            .copy_data(&mut values, self.parameters.numel());
        values
    }

    /// Corrects every flock of `batch`.
    pub fn forward<'a>(&self, batch: &'a Batch) -> Result<Corrected<'a>, Error> {
        require(
            batch.architecture == self.architecture,
            "the batch was made for another architecture",
        )?;
        require(batch.rows() > 0, "the batch is empty")?;
        let (rows, particles, count) = (
            batch.rows() as i64,
            batch.particles as i64,
            self.architecture.components.len() as i64,
        );
        let like = &self.parameters;
        let (map, plan) = self.unpack();

        let sub_particles = constant(&batch.sub_particles, &[rows, particles, count + 1], like);
        let mut clouds = constant(
            &batch.features,
            &[rows, batch.features.len() as i64 / rows],
            like,
        );
        if let Some(map) = map {
            let corners = map
                .index_select(0, &indices(&batch.corners, like))
                .view([rows, 4, -1]);
            clouds = Tensor::cat(
                &[
                    clouds,
                    total(
                        &(corners * constant(&batch.corner_shares, &[rows, 4, 1], like)),
                        1,
                    ),
                ],
                1,
            );
        }

        let scaled = sub_particles.narrow(2, 0, count);
        let (moves, reweighing) = match plan {
            Plan::Paper(blocks) => {
                let outputs = blocks
                    .iter()
                    .fold(like.new_zeros([1], options(like)), |sum, block| {
                        sum + flock_update(block, &sub_particles, &clouds, batch)
                    });
                (outputs.narrow(2, 0, count), outputs.select(2, count))
            }
            Plan::Compact(layers) => {
                let outputs = run(&layers, clouds) * constant(&batch.trusts, &[rows, 1], like);
                let affine = outputs
                    .narrow(1, 0, count * (count + 1))
                    .reshape([rows, count, count + 1])
                    .transpose(1, 2);
                let (matrix, shift) = (
                    soften(&affine.narrow(1, 0, count), 1.0),
                    soften(&affine.narrow(1, count, 1), SHIFT_LIMIT),
                );
                (
                    scaled.bmm(&matrix) + shift,
                    outputs.narrow(1, count * (count + 1), 1),
                )
            }
        };
        let (sums, counts) = sum_within(&reweighing, &batch.sharers);
        let log_weights =
            constant(&batch.log_weights, &[rows, particles], like) * ((sums / counts).tanh() + 1.0);
        Ok(Corrected {
            batch,
            offsets: (scaled + moves) * constant(&batch.spreads, &[rows, 1, count], like),
            log_weights: log_weights.log_softmax(1, None),
        })
    }

    /// Views of the parameters. One split has one concatenation as its backward pass.
    fn unpack(&self) -> (Option<Tensor>, Plan<Layer>) {
        let map = self.architecture.map;
        let mut sizes = Vec::from_iter(map.map(|map| map.parameters() as i64));
        Plan::build(&self.architecture, |layer| {
            sizes.extend([(layer.inputs * layer.outputs) as i64, layer.outputs as i64])
        });
        let mut parts = self.parameters.split_with_sizes(sizes, 0).into_iter();
        let mut next = || parts.next().expect("there is a part for each size");
        let map = map.map(|map| next().view([-1, map.features as i64]));
        let plan = Plan::build(&self.architecture, |layer| Layer {
            weight: next().view([layer.inputs as i64, layer.outputs as i64]),
            bias: next(),
            activated: layer.activated,
        });
        (map, plan)
    }
}

impl Corrected<'_> {
    /// The corrected values of the network's components, as `[row][particle][component]`.
    pub fn states(&self) -> Vec<f64> {
        let offsets = self.offsets.to_kind(Kind::Double);
        to_vec(
            &(constant(
                &self.batch.centres,
                &[self.batch.rows() as i64, 1, -1],
                &offsets,
            ) + offsets),
        )
    }

    /// The corrected weights, as `[row][particle]`.
    pub fn weights(&self) -> Vec<f64> {
        to_vec(&self.log_weights.exp())
    }
}

/// One of the paper's flock-update blocks.
fn flock_update(
    block: &Block<Layer>,
    sub_particles: &Tensor,
    clouds: &Tensor,
    batch: &Batch,
) -> Tensor {
    let embed = |layers: &[Layer]| {
        let (first, own) = (&layers[0], sub_particles.size()[2]);
        let shared = first
            .bias
            .addmm(clouds, &first.weight.narrow(0, own, clouds.size()[1]));
        run(
            &layers[1..],
            (sub_particles.matmul(&first.weight.narrow(0, 0, own)) + shared.unsqueeze(1))
                .leaky_relu(),
        )
    };
    let mut hidden = embed(&block.embeddings[0]);
    if let Some(layers) = block.embeddings.get(1) {
        let secondary = embed(layers);
        let (sums, counts) = sum_within(&secondary, &batch.flocks);
        hidden = &hidden + (sums - secondary) / (counts - 1.0).clamp_min(1.0);
    }
    for stage in &block.attentions {
        hidden = attend(stage, &hidden);
    }
    run(
        &block.head,
        if block.pooled {
            hidden.mean_dim(1, true, None)
        } else {
            hidden
        },
    )
}

fn attend(stage: &Attention<Layer>, embeddings: &Tensor) -> Tensor {
    let [query, key, value] = stage
        .projections
        .each_ref()
        .map(|layer| layer.apply(embeddings));
    let scores = (query / (embeddings.size()[2] as f64).sqrt()).bmm(&key.transpose(1, 2));
    let attended = scores.softmax(2, None).bmm(&value);
    run(&stage.mix, Tensor::cat(&[value, attended], 2))
}

impl Layer {
    fn apply(&self, input: &Tensor) -> Tensor {
        let output = input.linear(&self.weight.tr(), Some(&self.bias));
        if self.activated {
            output.leaky_relu()
        } else {
            output
        }
    }
}

fn run(layers: &[Layer], input: Tensor) -> Tensor {
    layers
        .iter()
        .fold(input, |values, layer| layer.apply(&values))
}

fn soften(values: &Tensor, limit: f64) -> Tensor {
    values * limit / (values.square() + limit * limit).sqrt()
}

/// For each row, the sum of `values` over the rows with its label, and how many those are.
pub(crate) fn sum_within(values: &Tensor, labels: &[i64]) -> (Tensor, Tensor) {
    let index = indices(labels, values);
    let counts: Vec<f32> = labels
        .chunk_by(|a, b| a == b)
        .flat_map(|run| vec![run.len() as f32; run.len()])
        .collect();
    let mut shape = vec![1; values.dim()];
    shape[0] = -1;
    (
        values
            .zeros_like()
            .index_add(0, &index, values)
            .index_select(0, &index),
        constant(&counts, &shape, values),
    )
}

/// `values` as a tensor with the device and precision of `like`.
pub(crate) fn constant<T: Element>(values: &[T], shape: &[i64], like: &Tensor) -> Tensor {
    Tensor::from_slice(values)
        .view(shape)
        .to_kind(like.kind())
        .to_device(like.device())
}

pub(crate) fn indices(values: &[i64], like: &Tensor) -> Tensor {
    Tensor::from_slice(values).to_device(like.device())
}

pub(crate) fn options(like: &Tensor) -> (Kind, Device) {
    (like.kind(), like.device())
}

/// The sum along `axis`.
pub(crate) fn total(values: &Tensor, axis: i64) -> Tensor {
    values.sum_dim_intlist(axis, false, None)
}

pub(crate) fn to_vec(tensor: &Tensor) -> Vec<f64> {
    let mut values = vec![0.0; tensor.numel()];
    tensor
        .detach()
        .to_kind(Kind::Double)
        .contiguous()
        .copy_data(&mut values, tensor.numel());
    values
}
