use lf_models::Random;
use rand::RngExt;
use tch::Tensor;

const HIDDEN: [usize; 2] = [256, 512];

/// One of UrPF's networks: each layer's weights and biases, with `tanh` between layers.
pub(super) struct Layers(Vec<[Tensor; 2]>);

impl Layers {
    /// Every value is uniform within `±1 / √inputs` of its layer.
    pub fn new(inputs: usize, outputs: usize, random: &mut Random) -> Self {
        let widths = [inputs, HIDDEN[0], HIDDEN[1], outputs];
        let layers = widths.windows(2).map(|pair| {
            let bound = (pair[0] as f32).sqrt().recip();
            [pair[0], 1].map(|rows| {
                let values = (0..rows * pair[1]).map(|_| random.random_range(-bound..bound));
                Tensor::from_slice(&Vec::from_iter(values)).view([rows as i64, -1])
            })
        });
        Self(layers.collect())
    }

    /// The network with `change` of each tensor in its place.
    pub fn map(&self, mut change: impl FnMut(&Tensor) -> Tensor) -> Self {
        let layers = self.0.iter().map(|layer| layer.each_ref().map(&mut change));
        Self(layers.collect())
    }

    pub fn apply(&self, inputs: &Tensor) -> Tensor {
        let [weights, biases] = &self.0[0];
        let first = biases.addmm(inputs, weights);
        self.0[1..].iter().fold(first, |values, [weights, biases]| {
            biases.addmm(&values.tanh(), weights)
        })
    }

    pub fn parameters(&self) -> usize {
        self.0.iter().flatten().map(Tensor::numel).sum()
    }

    /// For one row of inputs.
    pub fn multiplications(&self) -> usize {
        self.0.iter().map(|[weights, _]| weights.numel()).sum()
    }
}
