use lf_filters::Stage;
use lf_models::{Model, limits};
use serde::{Deserialize, Serialize};

use crate::plan::Plan;
use crate::routes::{MOST_AXES, MOST_LANDMARKS, MOST_SEEN};
use crate::weights::tensor_shapes;
use crate::{Error, Fade, MAX_FILE_BYTES, inputs};

/// The shape of a flock network, and what it sees.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Architecture {
    /// The layers.
    pub body: Body,
    /// Where in a filter's step it runs.
    #[serde(with = "StageName")]
    pub stage: Stage,
    /// A typical standard deviation of each state component, which frees the inputs of units.
    pub scales: Vec<f64>,
    /// The state components that it sees and corrects. They include the positions.
    pub components: Vec<usize>,
    /// The state components that are positions.
    pub positions: Vec<usize>,
    /// Whether it sees each cloud's spread and the number of particles.
    pub sees_spread: bool,
    /// If it sees each cloud's mean: the state that this is measured from.
    pub origin: Option<Vec<f64>>,
    /// If it sees near targets: the distance over which they fade.
    pub reach: Option<f64>,
    /// Learned features of position, which let it undo a wrong sensor model.
    pub map: Option<Map>,
    /// Where its correction fades out in use. Training leaves this out.
    #[serde(default, skip_serializing_if = "Fade::is_none")]
    pub fade: Fade,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StageName {
    Predicted,
    Weighted,
    Updated,
    Reported,
}

impl StageName {
    fn serialize<S: serde::Serializer>(stage: &Stage, serializer: S) -> Result<S::Ok, S::Error> {
        let name = match stage {
            Stage::Predicted => Self::Predicted,
            Stage::Weighted => Self::Weighted,
            Stage::Updated => Self::Updated,
            Stage::Reported => Self::Reported,
            other => {
                return Err(serde::ser::Error::custom(format!(
                    "stage {other:?} has no name"
                )));
            }
        };
        Serialize::serialize(&name, serializer)
    }

    fn deserialize<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Stage, D::Error> {
        Ok(match Deserialize::deserialize(deserializer)? {
            Self::Predicted => Stage::Predicted,
            Self::Weighted => Stage::Weighted,
            Self::Updated => Stage::Updated,
            Self::Reported => Stage::Reported,
        })
    }
}

/// The layers of a flock network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Body {
    /// The paper's network: attention over particles, and a correction for each.
    Paper(PaperSize),
    /// A small network on each cloud's moments, which gives one affine move and weight exponent.
    Compact {
        /// The width of the hidden layers.
        width: usize,
        /// The number of hidden layers.
        depth: usize,
    },
    /// Landmarks along a site's routes, which move and resize the reported flock near them. Its
    /// components begin with its positions, and it corrects only those. `lf-routes` makes it.
    Routes {
        /// The number of landmarks for filtered flocks.
        filtered: usize,
        /// The number for smoothed flocks.
        smoothed: usize,
    },
}

/// The sizes of the paper's network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PaperSize {
    /// `P`, the length of a sub-particle's embedding.
    pub embedding: usize,
    /// `B`: hidden layers are `B · P` wide.
    pub widening: usize,
    /// `E`: 1, or 2 to add the other targets' secondary embeddings.
    pub embeddings: usize,
    /// `J`, the number of flock-update blocks.
    pub blocks: usize,
    /// `S`, the number of attention stages in a block.
    pub attentions: usize,
}

/// A square grid of learned features over the first two positions, read bilinearly at a cloud's
/// mean. They fade to zero outside it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Map {
    /// `[low, high]` along each axis.
    pub area: [[f64; 2]; 2],
    /// Grid points along each axis.
    pub points: usize,
    /// Features at each point.
    pub features: usize,
}

impl Map {
    /// A map of `points × points × features` parameters.
    pub fn new(area: [[f64; 2]; 2], points: usize, features: usize) -> Self {
        Self {
            area,
            points,
            features,
        }
    }

    /// The number of parameters, which come first in [`Weights::values`](crate::Weights::values).
    pub fn parameters(&self) -> usize {
        self.points * self.points * self.features
    }
}

impl Architecture {
    /// The paper's form for `model`: positions and weights only, before any velocity update.
    /// Routes run on the reported flock instead.
    pub fn new(body: Body, model: &Model) -> Self {
        Self {
            body,
            stage: match body {
                Body::Routes { .. } => Stage::Reported,
                _ => Stage::Weighted,
            },
            scales: vec![1.0; model.state_size()],
            components: model.positions().to_vec(),
            positions: model.positions().to_vec(),
            sees_spread: false,
            origin: None,
            reach: None,
            map: None,
            fade: Fade::default(),
        }
    }

    /// The number of components in the state that it is for.
    pub fn state_size(&self) -> usize {
        self.scales.len()
    }

    /// The number of parameters.
    pub fn parameters(&self) -> Result<usize, Error> {
        self.check()?;
        Ok(self.count())
    }

    fn count(&self) -> usize {
        let shapes = tensor_shapes(self).into_iter();
        shapes
            .map(|(_, shape)| shape.iter().product::<usize>())
            .sum()
    }

    /// The multiplications in the layers and attention of one correction.
    pub fn multiplications(&self, targets: usize, particles: usize) -> Result<u64, Error> {
        self.check()?;
        let (mut count, particles) = (0, particles as u64);
        Plan::build(self, |layer| {
            count += ((layer.inputs - layer.particle_inputs) as u64
                + layer.particle_inputs as u64 * particles)
                * layer.outputs as u64
        });
        count += match self.body {
            Body::Paper(size) => {
                2 * (size.blocks * size.attentions * size.embedding) as u64 * particles * particles
            }
            Body::Compact { .. } => (self.components.len() as u64).pow(2) * particles,
            // The few landmarks in reach cost less than the flock's own moments.
            Body::Routes { .. } => {
                (self.components.len() + 3 * self.positions.len()) as u64 * particles
            }
        };
        Ok(count * targets as u64)
    }

    /// The oldest version of the weights format that can hold it.
    pub(crate) fn format_version(&self) -> u32 {
        if self.fade.is_none() && self.landmarks().is_none() {
            1
        } else {
            2
        }
    }

    /// The sizes of its two atlases, if it is a routes flock.
    pub(crate) fn landmarks(&self) -> Option<[usize; 2]> {
        match self.body {
            Body::Routes { filtered, smoothed } => Some([filtered, smoothed]),
            _ => None,
        }
    }

    pub(crate) fn map_size(&self) -> usize {
        self.map.map_or(0, |map| map.parameters())
    }

    pub(crate) fn is_compact(&self) -> bool {
        matches!(self.body, Body::Compact { .. })
    }

    /// The inputs that a whole cloud shares, the map's among them.
    pub(crate) fn cloud_inputs(&self) -> usize {
        inputs::feature_count(self) + self.map.map_or(0, |map| map.features)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let need = |holds: bool, problem: &str| {
            if holds {
                Ok(())
            } else {
                Err(Error::Architecture(problem.into()))
            }
        };
        let within = |name: &str, value: usize, most: usize| {
            need(
                (1..=most).contains(&value),
                &format!("{name} must be from 1 to {most}, not {value}"),
            )
        };
        let ordinary = |value: &f64| (1e-15..=1e15).contains(value);
        let (size, axes) = (self.state_size(), self.positions.len());
        within("the state size", size, limits::STATE)?;
        need(
            self.scales.iter().chain(&self.reach).all(ordinary),
            "scales and reach must be positive",
        )?;
        for list in [&self.components, &self.positions] {
            within("the number of components", list.len(), size)?;
            let fits = list
                .iter()
                .enumerate()
                .all(|(index, c)| *c < size && !list[..index].contains(c));
            need(
                fits,
                "components and positions must be different components of the state",
            )?;
        }
        need(
            self.positions.iter().all(|c| self.components.contains(c)),
            "the components must include the positions",
        )?;
        need(
            self.origin
                .as_ref()
                .is_none_or(|origin| origin.len() == size && origin.iter().all(|x| x.is_finite())),
            "the origin must be one state",
        )?;
        need(
            self.reach.is_none() || axes <= 3,
            "near targets need at most three position components",
        )?;
        need(self.fade.is_valid(), "a fade needs 0 < low < high")?;
        if let Some(map) = self.map {
            need(axes >= 2, "a map needs two position components")?;
            need(
                map.area.iter().all(|[low, high]| ordinary(&(high - low))),
                "a map's area needs low < high",
            )?;
            need(map.points >= 2, "a map needs at least two points a side")?;
            within("a map's points", map.points, 1024)?;
            within("a map's features", map.features, 64)?;
        }
        need(
            (self.stage == Stage::Reported) == self.landmarks().is_some(),
            "routes, and nothing else, run at the reported stage",
        )?;
        match self.body {
            Body::Routes { filtered, smoothed } => {
                within("the routes' positions", axes, MOST_AXES)?;
                within("the routes' components", self.components.len(), MOST_SEEN)?;
                within(
                    "the number of landmarks",
                    filtered.max(smoothed).max(1),
                    MOST_LANDMARKS,
                )?;
                need(
                    self.components.starts_with(&self.positions)
                        && self.map.is_none()
                        && self.fade.is_none(),
                    "routes see their positions first, and have no map or fade",
                )?;
            }
            Body::Paper(size) => {
                within("P", size.embedding, 1024)?;
                within("B", size.widening, 16)?;
                within("E", size.embeddings, 2)?;
                within("J", size.blocks, 16)?;
                within("S", size.attentions, 16)?;
            }
            Body::Compact { width, depth } => {
                within("the width", width, 4096)?;
                within("the depth", depth, 16)?;
            }
        }
        within("the number of parameters", self.count(), MAX_FILE_BYTES / 5)
    }
}
