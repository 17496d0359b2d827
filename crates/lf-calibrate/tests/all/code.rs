//! A sensor that is written in Rust.

use lf_calibrate::Calibrator;
use lf_models::{ConstantVelocity, Model, Noise, Scenario, Schedule, Sensor, Targets};

use crate::simulated::*;

/// Three wires, whose readings are off by a constant and by a ripple along `x`.
struct Wires {
    noise: Noise,
    offset: f64,
    ripple: f64,
}

impl Sensor for Wires {
    fn expect(&self, mut targets: Targets, readings: &mut [f64]) {
        let [x, y] = targets
            .next()
            .map_or([0.0; 2], |state| [state[0], state[2]]);
        let ripple = self.ripple * (0.5 * x).sin();
        readings.copy_from_slice(&[x + self.offset, y + ripple, x + y - self.offset]);
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn observed(&self) -> Option<Vec<usize>> {
        Some(vec![0, 2])
    }
}

#[test]
fn it_gets_offsets_noise_and_maps() {
    let model = |std, offset, ripple| {
        let noise = Noise::isotropic(3, std).unwrap();
        let motion = ConstantVelocity::timed(2, 0.4).unwrap();
        Model::new(
            motion,
            Wires {
                noise,
                offset,
                ripple,
            },
        )
        .unwrap()
    };
    let mut schedule = Schedule::default();
    schedule.rate = 2.0;
    let world = Scenario::new(model(1.0, 0.0, 0.0))
        .with_actual(model(0.1, 2.0, 1.0))
        .unwrap();
    let world = world
        .with_area(vec![[0.0, 25.0], [0.0, 8.0]])
        .unwrap()
        .with_schedule(schedule)
        .unwrap();
    let site = lf_io::Site::new((0..8).map(|seed| log(&world, 150, seed)).collect());
    let found = Calibrator::for_scenario(&world).fit(&site).unwrap();
    println!("{found}");
    assert!(found.file().is_none());
    let sensors = found.sensors();
    assert!((sensors[0].change("offset").unwrap().after - 2.0).abs() < 0.05);
    assert!(sensors[0].change("noise_std").unwrap().after < 0.35);
    assert!((sensors[1].map.unwrap() - 0.7).abs() < 0.15);
    assert!(fresh_error(found.scenario(), &world) < 0.15 * fresh_error(&world, &world));
}
