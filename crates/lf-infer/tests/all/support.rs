use lf_infer::{Architecture, Body, Map, PaperSize, Weights};
use lf_models::rand::RngExt;
use lf_models::{Scenario, random};

pub const COMPACT: Body = Body::Compact {
    width: 37,
    depth: 2,
};

/// The paper's network, from `[P, B, E, J, S]`.
pub fn paper([embedding, widening, embeddings, blocks, attentions]: [usize; 5]) -> Body {
    Body::Paper(PaperSize {
        embedding,
        widening,
        embeddings,
        blocks,
        attentions,
    })
}

/// A network for the paper's radar that sees every optional input.
pub fn seeing_everything(body: Body) -> Architecture {
    let mut architecture = Architecture::new(body, Scenario::paper_radar().model());
    architecture.scales = vec![0.5, 0.2, 0.5, 0.2];
    architecture.components = vec![0, 1, 2, 3];
    architecture.sees_spread = true;
    architecture.origin = Some(vec![100.0, 0.0, 100.0, 0.0]);
    architecture.reach = Some(8.0);
    architecture.map = Some(Map::new([[90.0, 110.0]; 2], 5, 3));
    architecture
}

/// Weights of which none is zero.
pub fn random_weights(architecture: Architecture, seed: u64) -> Weights {
    let (mut weights, mut random) = (Weights::new(architecture, seed).unwrap(), random(!seed));
    weights
        .values_mut()
        .iter_mut()
        .for_each(|value| *value += random.random_range(-0.05..0.05));
    weights
}
