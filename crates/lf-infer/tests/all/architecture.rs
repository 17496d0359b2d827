use lf_infer::{Architecture, Body, Map, Weights};
use lf_models::{LinearMotion, LinearSensor, Model, Noise, SyntheticMatrices};

use crate::support::*;

#[test]
fn the_synthetic_network_has_the_papers_parameter_count() {
    let (drawn, noise) = (SyntheticMatrices::draw(10, 8, 0).unwrap(), |size| {
        Noise::isotropic(size, 1.0).unwrap()
    });
    let model = Model::new(
        LinearMotion::new(drawn.transition, noise(10)).unwrap(),
        LinearSensor::new(drawn.observation, noise(8)).unwrap(),
    )
    .unwrap();
    let architecture = Architecture::new(paper([64, 2, 1, 2, 2]), &model);
    assert_eq!(architecture.parameters().unwrap(), 419_094);
    assert_eq!(
        Weights::new(architecture, 0).unwrap().values().len(),
        419_094
    );
}

#[test]
fn an_architecture_that_makes_no_sense_is_refused_with_its_cause() {
    let refused = |cause: &str, spoil: fn(&mut Architecture)| {
        let mut architecture = seeing_everything(COMPACT);
        spoil(&mut architecture);
        let message = Weights::new(architecture, 0).unwrap_err().to_string();
        assert!(
            message.contains(cause),
            "`{message}` does not name `{cause}`"
        );
    };
    refused("state size", |a| a.scales.clear());
    refused("scales", |a| a.scales[1] = f64::NAN);
    refused("reach", |a| a.reach = Some(0.0));
    refused("different components", |a| a.components = vec![0, 2, 2]);
    refused("different components", |a| a.components = vec![0, 2, 4]);
    refused("include the positions", |a| a.components = vec![0, 1]);
    refused("origin", |a| a.origin = Some(vec![0.0]));
    refused("two position", |a| a.positions = vec![0]);
    refused("low < high", |a| {
        a.map = Some(Map::new([[1.0, 1.0]; 2], 4, 1))
    });
    refused("points", |a| {
        a.map = Some(Map::new([[0.0, 1.0]; 2], usize::MAX, 1))
    });
    refused("width", |a| a.body = Body::Compact { width: 0, depth: 1 });
    refused("E must", |a| a.body = paper([8, 1, 3, 1, 1]));
    refused("P must", |a| a.body = paper([usize::MAX, 1, 1, 1, 1]));
    refused("parameters", |a| a.body = paper([1024, 16, 2, 16, 16]));
}
