//! The part of a state that routes see.

use lf_infer::definition::{MOST_AXES, MOST_SEEN};
use lf_infer::{Architecture, Body};
use lf_io::SiteRun;
use lf_models::Model;

use crate::Error;

/// Positions that the truth has, and then their velocities if the motion has such.
#[derive(Debug, Clone)]
pub(crate) struct View {
    pub axes: usize,
    components: Vec<usize>,
    /// A state on the site. Measured from it, map coordinates fit in 32 bits.
    origin: Vec<f64>,
}

impl View {
    pub fn new(model: &Model, runs: &[&SiteRun]) -> Result<Self, Error> {
        if model.positions().len() > MOST_AXES {
            return Err(Error::Unfit(format!(
                "routes need a state with at most {MOST_AXES} positions, but this one has {}",
                model.positions().len()
            )));
        }
        let truths = || runs.iter().filter_map(|run| run.truth());
        let mut places = truths().flat_map(|truth| truth.samples());
        let (_, place) = places.find(|(_, place)| !place.is_empty()).ok_or_else(|| {
            Error::Unfit("no run has truth: routes are learned from NAME.truth.csv beside NAME.log.csv, or from truth.csv beside frames".into())
        })?;
        let axes = truths()
            .map(|truth| truth.dimension())
            .fold(model.positions().len(), usize::min);
        let (mut components, mut origin) = (
            model.positions()[..axes].to_vec(),
            vec![0.0; model.state_size()],
        );
        for (&component, value) in components.iter().zip(place) {
            origin[component] = value.round();
        }
        if model.motion().constant_velocity().is_some() {
            components.extend(
                model.positions()[..axes]
                    .iter()
                    .map(|position| position + 1),
            );
        }
        Ok(Self {
            axes,
            components,
            origin,
        })
    }

    /// The number of components that are seen.
    pub fn seen(&self) -> usize {
        self.components.len()
    }

    pub fn positions(&self) -> &[usize] {
        &self.components[..self.axes]
    }

    /// What is seen of a whole state.
    pub fn state(&self, whole: &[f64]) -> [f64; MOST_SEEN] {
        let mut state = [0.0; MOST_SEEN];
        for (value, &component) in state.iter_mut().zip(&self.components) {
            *value = whole[component] - self.origin[component];
        }
        state
    }

    /// A true position, measured from the origin.
    pub fn place(&self, position: &[f64]) -> [f64; MOST_AXES] {
        let mut place = [0.0; MOST_AXES];
        for ((value, &component), position) in place.iter_mut().zip(self.positions()).zip(position)
        {
            *value = position - self.origin[component];
        }
        place
    }

    pub fn architecture(&self, model: &Model, [filtered, smoothed]: [usize; 2]) -> Architecture {
        let mut architecture = Architecture::new(Body::Routes { filtered, smoothed }, model);
        architecture.components.clone_from(&self.components);
        architecture.positions = self.positions().to_vec();
        architecture.origin = Some(self.origin.clone());
        architecture.sees_spread = true;
        architecture
    }
}
