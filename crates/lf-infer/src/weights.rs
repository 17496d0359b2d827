use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::plan::Plan;
use crate::{Architecture, Error, Fade, routes};

/// A flock network's architecture, parameters and provenance.
#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    pub(crate) architecture: Architecture,
    pub(crate) provenance: Provenance,
    pub(crate) values: Vec<f32>,
}

/// What weights were trained for, and how.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Provenance {
    /// The scenario's name or file name.
    pub scenario: String,
    /// A hash of the scenario that ignores its SNR; empty for a model defined in code.
    pub fingerprint: String,
    /// The name of the filter's [`Method`](lf_filters::Method).
    pub filter: String,
    /// The filter's resampling threshold, if it was not the default.
    pub resample_below: Option<f64>,
    /// Whether training saw the true states.
    pub supervised: bool,
    /// The command line.
    pub command: String,
    /// The seed.
    pub seed: u64,
    /// When training ended, in seconds since 1970.
    pub created: u64,
    /// How long training took, in seconds.
    pub seconds: f64,
    /// The number of gradient updates.
    pub updates: u64,
    /// The validation error with these weights: against the truth if supervised, else the teacher.
    pub validation: Option<f64>,
    /// The validation error of the same filter without them.
    pub validation_plain: Option<f64>,
}

impl Weights {
    /// Untrained weights. Their last layers are zero, so they leave a flock as it is.
    pub fn new(architecture: Architecture, seed: u64) -> Result<Self, Error> {
        let mut values = Vec::with_capacity(architecture.parameters()?);
        let mut random = lf_models::random(seed);
        values.extend((0..architecture.map_size()).map(|_| random.random_range(-0.01..0.01)));
        // Activated units come in opposite pairs, so the network starts out linear. Without skip
        // connections it then learns far sooner (Balduzzi and others, "Shattered Gradients", 2017).
        let mut inputs_per_draw = 1;
        Plan::build(&architecture, |layer| {
            let outputs_per_draw = 1 + usize::from(layer.activated);
            let (rows, columns) = (
                layer.inputs.div_ceil(inputs_per_draw),
                layer.outputs.div_ceil(outputs_per_draw),
            );
            let bound = if layer.last {
                0.0
            } else {
                (2.5 / rows as f32).sqrt()
            };
            let draws: Vec<f32> = (0..rows * columns)
                .map(|_| bound * random.random_range(-1.0..1.0))
                .collect();
            for input in 0..layer.inputs {
                values.extend((0..layer.outputs).map(|output| {
                    let draw = draws[input / inputs_per_draw * columns + output / outputs_per_draw];
                    if input % inputs_per_draw == output % outputs_per_draw {
                        draw
                    } else {
                        -draw
                    }
                }));
            }
            inputs_per_draw = outputs_per_draw;
            values.extend(std::iter::repeat_n(0.0, layer.outputs));
        });
        values.resize(architecture.parameters()?, 0.0);
        Ok(Self {
            architecture,
            provenance: Provenance::default(),
            values,
        })
    }

    /// The network's shape.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The same parameters, with another [`Fade`].
    pub fn with_fade(mut self, fade: Fade) -> Result<Self, Error> {
        self.architecture.fade = fade;
        self.architecture.check()?;
        Ok(self)
    }

    /// How the weights were made.
    pub fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    /// How the weights were made.
    pub fn provenance_mut(&mut self) -> &mut Provenance {
        &mut self.provenance
    }

    /// Every parameter: the map's, then each layer's weights and biases; or the routes' landmarks.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Every parameter.
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }
}

/// The name and shape of each tensor, in the order of [`Weights::values`].
pub(crate) fn tensor_shapes(architecture: &Architecture) -> Vec<(String, Vec<usize>)> {
    if let Some(landmarks) = architecture.landmarks() {
        return routes::tensor_shapes(architecture, landmarks).collect();
    }
    let mut shapes = Vec::from_iter(architecture.map.map(|map| {
        (
            "map".to_string(),
            vec![map.points, map.points, map.features],
        )
    }));
    Plan::build(architecture, |layer| {
        shapes.push((
            format!("{}.weight", layer.name),
            vec![layer.inputs, layer.outputs],
        ));
        shapes.push((format!("{}.bias", layer.name), vec![layer.outputs]));
    });
    shapes
}
