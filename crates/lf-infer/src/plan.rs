//! The layers of a network, in the order of their parameters. Both implementations build from this.

use crate::{Architecture, Body};

/// One dense layer: `inputs × outputs` weights, row after row, and then `outputs` biases.
#[derive(Debug, Clone)]
pub struct LayerSpec {
    /// Its tensors are `NAME.weight` and `NAME.bias`.
    pub name: String,
    /// The length of its input.
    pub inputs: usize,
    /// How many leading inputs differ from particle to particle. The rest belong to the cloud.
    pub particle_inputs: usize,
    /// The length of its output.
    pub outputs: usize,
    /// Whether LeakyReLU follows.
    pub activated: bool,
    /// Whether its output is the correction itself.
    pub last: bool,
}

/// A network whose layers are `L`s.
#[derive(Debug, Clone)]
pub enum Plan<L> {
    /// The paper's flock-update blocks, whose outputs are summed.
    Paper(Vec<Block<L>>),
    /// The compact network's layers.
    Compact(Vec<L>),
}

/// One flock-update block.
#[derive(Debug, Clone)]
pub struct Block<L> {
    /// The main embedding network, then any secondary one.
    pub embeddings: Vec<Vec<L>>,
    /// The attention stages.
    pub attentions: Vec<Attention<L>>,
    /// Whether it averages over particles before its head, and so shifts the whole cloud.
    pub pooled: bool,
    /// The layers that give the correction.
    pub head: Vec<L>,
}

/// Self-attention over one target's sub-particles.
#[derive(Debug, Clone)]
pub struct Attention<L> {
    /// Query, key and value.
    pub projections: [L; 3],
    /// The layers on `[value, attended]`.
    pub mix: Vec<L>,
}

impl<L> Plan<L> {
    /// Calls `make` for each layer of `architecture`, in order.
    pub fn build(architecture: &Architecture, mut make: impl FnMut(LayerSpec) -> L) -> Self {
        let (components, cloud) = (architecture.components.len(), architecture.cloud_inputs());
        // `shared` of the first layer's inputs belong to the cloud; `None` if all layers' do.
        let mut chain =
            |name: String, sizes: &[usize], shared: Option<usize>, end: End| -> Vec<L> {
                let layer = |(index, pair): (usize, &[usize])| {
                    let closing = index + 2 == sizes.len();
                    make(LayerSpec {
                        name: format!("{name}.{index}"),
                        inputs: pair[0],
                        particle_inputs: shared
                            .map_or(0, |shared| pair[0] - if index == 0 { shared } else { 0 }),
                        outputs: pair[1],
                        activated: !closing || end == End::Activated,
                        last: closing && end == End::Correction,
                    })
                };
                sizes.windows(2).enumerate().map(layer).collect()
            };
        match architecture.body {
            Body::Routes { .. } => Self::Compact(Vec::new()),
            Body::Compact { width, depth } => {
                let sizes = [
                    vec![cloud],
                    vec![width; depth],
                    vec![components * (components + 1) + 1],
                ]
                .concat();
                Self::Compact(chain("compact".into(), &sizes, None, End::Correction))
            }
            Body::Paper(size) => {
                let (p, w) = (size.embedding, size.embedding * size.widening);
                let block = |block: usize| {
                    let embedding = |index| {
                        chain(
                            format!("block{block}.embedding{index}"),
                            &[components + 1 + cloud, w, w, w, w, p],
                            Some(cloud),
                            End::Linear,
                        )
                    };
                    let embeddings = (0..size.embeddings).map(embedding).collect();
                    let attention = |index: usize| {
                        let name = format!("block{block}.attention{index}");
                        let projections = ["query", "key", "value"].map(|part| {
                            chain(format!("{name}.{part}"), &[p, p], Some(0), End::Linear).remove(0)
                        });
                        let mix = match index + 1 == size.attentions {
                            true => chain(
                                format!("{name}.mix"),
                                &[2 * p, w, w, w],
                                Some(0),
                                End::Activated,
                            ),
                            false => chain(
                                format!("{name}.mix"),
                                &[2 * p, w, w, w, p],
                                Some(0),
                                End::Linear,
                            ),
                        };
                        Attention { projections, mix }
                    };
                    let attentions = (0..size.attentions).map(attention).collect();
                    let pooled = block > 0 && block + 1 == size.blocks;
                    let head = chain(
                        format!("block{block}.head"),
                        &[w, w, components + 1],
                        (!pooled).then_some(0),
                        End::Correction,
                    );
                    Block {
                        embeddings,
                        attentions,
                        pooled,
                        head,
                    }
                };
                Self::Paper((0..size.blocks).map(block).collect())
            }
        }
    }
}

/// What follows a chain's closing layer.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Activated,
    Linear,
    Correction,
}
