//! The shipped weights against their plain filters, on seeded scenes.

use lf_eval::{Mean, Scenes, Tracker};
use lf_filters::Method;
use lf_infer::Shipped;
use lf_io::ScenarioFile;

#[derive(Debug, Clone, Copy)]
struct Case {
    weights: &'static str,
    snr: f64,
    targets: usize,
    particles: usize,
    runs: usize,
    steps: usize,
}

const fn case(weights: &'static str, snr: f64, particles: usize, runs: usize) -> Case {
    Case {
        weights,
        snr,
        targets: 1,
        particles,
        runs,
        steps: 40,
    }
}

impl Case {
    /// The mean logarithm of the plain error over the corrected one, in the weights' own scenario
    /// and filter. Logarithms keep one lost track from drowning all other runs.
    fn gain(self) -> Mean {
        let weights = Shipped::named(self.weights).unwrap().weights().unwrap();
        let made = weights.provenance();
        let scenario = ScenarioFile::load(&made.scenario).unwrap();
        let scenario = scenario.with_snr(self.snr).unwrap().build();
        let method: Method = made.filter.parse().unwrap();
        let plain = Tracker::new(method, scenario.model()).with_particles(self.particles);
        let corrected = plain.clone().with_flock(self.weights, &weights).unwrap();
        let steps = self.steps.min(scenario.steps());
        let scenes = Scenes::new(scenario, self.targets, 1).unwrap();
        let scenes = scenes.with_steps(steps).unwrap();
        let [with, without] =
            [corrected, plain].map(|own| scenes.evaluate(&own, 0..self.runs, |_| ()).unwrap());
        Mean::of(
            with.iter()
                .zip(without)
                .map(|(a, b)| (b.ospa / a.ospa).ln()),
        )
    }
}

#[test]
fn every_shipped_set_beats_its_plain_filter() {
    // Each with the least gain that it must show, which is about half of the usual one.
    let cases = [
        (
            Case {
                steps: 100,
                ..case("compact-radar", 3.0, 100, 200)
            },
            0.01,
        ),
        (case("compact-mismatched", 10.0, 100, 40), 0.2),
        (case("y1", 20.0, 50, 60), 0.08),
        (case("y2", 10.0, 50, 30), 0.2),
        (
            Case {
                targets: 3,
                ..case("y3", 20.0, 25, 10)
            },
            0.15,
        ),
        (case("x1", 0.0, 25, 50), 0.01),
        (case("x2", 0.0, 25, 50), 0.01),
        (case("x3", 0.0, 25, 50), 0.01),
    ];
    for shipped in Shipped::all() {
        let own = cases.iter().find(|own| own.0.weights == shipped.name());
        let (case, least) = own.expect("every shipped set needs a case");
        let gain = case.gain();
        eprintln!("{case:?}: {gain:?}");
        assert!(
            gain.value > f64::max(*least, 2.0 * gain.stderr),
            "{case:?}: {gain:?}"
        );
    }
}

/// Unfaded, `y3` doubles the error in the first case, and `y1` and `y2` add to it in the last two.
#[test]
fn far_from_their_training_the_papers_networks_change_nothing() {
    for case in [
        Case {
            targets: 4,
            ..case("y3", 3.0, 100, 4)
        },
        Case {
            targets: 10,
            ..case("y3", 5.0, 100, 2)
        },
        Case {
            targets: 2,
            ..case("y3", 20.0, 500, 2)
        },
        case("y1", 5.0, 1000, 4),
        case("y2", 2.0, 1000, 2),
    ] {
        let gain = case.gain();
        assert_eq!(gain.value, 0.0, "{case:?}");
    }
}
