use lf_infer::{Architecture, Body, PaperSize};

use super::*;

fn scenario(name: &str) -> ScenarioFile {
    ScenarioFile::load(name).unwrap()
}

/// Untrained stand-ins for some of the shipped weights, with none for X2.
fn catalogue() -> Vec<Network> {
    let compact = Body::Compact { width: 4, depth: 1 };
    let paper = Body::Paper(PaperSize {
        embedding: 4,
        widening: 1,
        embeddings: 1,
        blocks: 1,
        attentions: 1,
    });
    let network = |(name, body, trained_on, filter): (&str, Body, &str, &str)| {
        let file = scenario(trained_on);
        let mut weights = Weights::new(Architecture::new(body, file.build().model()), 0).unwrap();
        let provenance = weights.provenance_mut();
        provenance.fingerprint = file.fingerprint();
        provenance.filter = filter.into();
        provenance.resample_below = (filter == "sis").then_some(0.0);
        Network::new(name, weights)
    };
    let all = [
        ("y1", paper, "radar", "app-published"),
        ("y3", paper, "radar", "app-published"),
        ("x1", paper, "x1", "sis"),
        ("small", compact, "radar", "joint"),
    ];
    all.map(network).into()
}

fn request(filter: &str, flock: FlockChoice) -> Request {
    Request {
        filter: filter.parse().ok(),
        flock,
        ..Request::default()
    }
}

fn resolve(request: &Request, name: &str, targets: usize) -> Result<Tracker, Error> {
    request.resolve_among(&catalogue(), &scenario(name), targets)
}

#[test]
fn defaults_follow_what_the_weights_were_trained_for() {
    use FlockChoice::{Auto, Compact, None, Paper};
    let y1 = || FlockChoice::Shipped("y1".into());
    for (name, targets, filter, flock, label, note) in [
        ("radar", 1, "", Auto, "joint + small", ""),
        ("radar", 1, "", None, "joint", ""),
        ("radar", 1, "", Paper, "app-published + y1", ""),
        ("radar", 2, "", Paper, "app-published + y3", ""),
        ("radar", 2, "", y1(), "app-published + y1", ""),
        ("radar", 2, "app-published", Auto, "app-published + y3", ""),
        ("radar", 1, "app", Auto, "app", "without a flock"),
        ("radar", 1, "app", Compact, "app + small", "with joint"),
        ("radar", 1, "ekf", Auto, "ekf", ""),
        (
            "radar-mismatched",
            1,
            "",
            y1(),
            "app-published + y1",
            "not trained for",
        ),
        ("x1", 1, "", Auto, "sis + x1", ""),
        ("x1", 1, "", None, "sis", ""),
        ("x1", 2, "", Paper, "sis", "several targets"),
        ("x2", 1, "", Auto, "joint", "without a flock"),
    ] {
        let tracker = resolve(&request(filter, flock), name, targets).unwrap();
        assert_eq!(tracker.to_string(), label);
        let notes = tracker.notes().join("; ");
        assert_eq!(notes.is_empty(), note.is_empty(), "{label}: {notes}");
        assert!(notes.contains(note), "{label}: {notes}");
    }
}

#[test]
fn the_snr_does_not_change_the_choice() {
    let faint = scenario("radar").with_snr(3.0).unwrap();
    let tracker = Request::default().resolve_among(&catalogue(), &faint, 1);
    assert_eq!(tracker.unwrap().flock(), Some("small"));
}

#[test]
fn far_above_its_snr_a_synthetic_network_runs_only_if_named() {
    let loud = scenario("x1").with_snr(40.0).unwrap();
    let resolve = |flock| {
        request("", flock)
            .resolve_among(&catalogue(), &loud, 1)
            .unwrap()
    };
    let plain = resolve(FlockChoice::Auto);
    assert_eq!(
        (plain.to_string(), plain.resample_below),
        ("sis".into(), None)
    );
    assert_eq!(
        resolve(FlockChoice::Shipped("x1".into())).flock(),
        Some("x1")
    );
}

#[test]
fn on_a_weak_signal_y3_is_chosen_only_for_few_particles() {
    let faint = scenario("radar").with_snr(10.0).unwrap();
    for (particles, flock) in [(100, Some("y3")), (101, None)] {
        let request = Request {
            particles,
            ..request("", FlockChoice::Paper)
        };
        let tracker = request.resolve_among(&catalogue(), &faint, 2).unwrap();
        assert_eq!(tracker.flock(), flock);
        assert_eq!(tracker.filter().name(), "app-published");
    }
}

#[test]
fn a_trained_threshold_goes_only_with_its_filter_and_yields_to_the_user() {
    let threshold = |request: &Request| resolve(request, "x1", 1).unwrap().resample_below;
    assert_eq!(threshold(&Request::default()), Some(0.0));
    assert_eq!(threshold(&request("", FlockChoice::None)), None);
    assert_eq!(threshold(&request("bootstrap", FlockChoice::Paper)), None);
    let own = Request {
        resample_below: Some(0.5),
        ..Request::default()
    };
    assert_eq!(threshold(&own), Some(0.5));
}

#[test]
fn too_few_particles_fall_back_to_app_unless_a_filter_was_named() {
    let mut few = Request {
        particles: 7,
        ..Request::default()
    };
    let tracker = resolve(&few, "radar", 1).unwrap();
    assert_eq!(tracker.to_string(), "app");
    assert!(tracker.notes()[0].contains("at least 8 particles"));
    few.filter = Some(Method::Joint.into());
    assert_eq!(resolve(&few, "radar", 1).unwrap().filter().name(), "joint");
}

#[test]
fn weights_that_cannot_run_are_refused() {
    let message = |flock, name| {
        resolve(&request("", flock), name, 1)
            .unwrap_err()
            .to_string()
    };
    assert!(message(FlockChoice::Compact, "x1").contains("lflock-train --scenario x1"));
    assert!(message(FlockChoice::Shipped("x1".into()), "radar").contains("state of 10"));
    assert!(message(FlockChoice::parse("papr"), "radar").contains("paper, compact, y1"));
    let ekf = request("ekf", FlockChoice::Paper).resolve(&scenario("radar"), 1);
    assert!(matches!(ekf, Err(Error::Request(_))));
}
