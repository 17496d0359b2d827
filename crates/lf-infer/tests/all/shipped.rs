//! The shipped weights, far outside their training.

use lf_filters::{Context, Corrector, Flock};
use lf_infer::{FlockNet, Shipped};

#[test]
fn the_compact_network_leaves_a_huge_cloud_alone() {
    let weights = Shipped::named("compact-radar").unwrap().weights().unwrap();
    let mut corrector = Corrector::new(FlockNet::new(&weights));
    for (width, moved) in [(0.3, true), (100.0, false)] {
        let states =
            Vec::from_iter((0..80).map(|index| 90.0 + width * f64::from(index * index).sin()));
        let mut flock = Flock::new(1, 4, 20).unwrap();
        flock.load(&states, &[1.0; 20]).unwrap();
        let before = flock.component(0, 0).to_vec();
        corrector.apply(&mut flock, &Context::default()).unwrap();
        assert_eq!(flock.component(0, 0) != before, moved, "width {width}");
    }
}
