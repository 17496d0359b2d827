//! The weights that are built in.

use crate::{Folder, TRACK};

#[test]
fn each_scenario_gets_its_own_weights_and_their_filter() {
    let folder = Folder::new();
    for (flags, filter, flock) in [
        ("radar", "joint", "compact-radar"),
        ("radar --snr 5 --targets 3", "joint", "compact-radar"),
        ("radar --flock none", "joint", "none"),
        ("radar --filter app", "app", "none"),
        ("radar --flock paper", "app-published", "y1"),
        (
            "radar --filter app-published --targets 2",
            "app-published",
            "y3",
        ),
        ("radar-mismatched", "joint", "compact-mismatched"),
        ("radar-mismatched --flock paper", "app-published", "y2"),
        ("radar-mismatched --flock y1", "app-published", "y1"),
        ("x1", "sis", "x1"),
        ("x2", "sis", "x2"),
        ("x3", "sis", "x3"),
    ] {
        let line = format!("eval --runs 1 --steps 2 --particles 16 --scenario {flags}");
        let result = folder.json(&line);
        assert_eq!(
            [&result["filter"], &result["flock"]],
            [filter, flock],
            "{flags}"
        );
    }
}

#[test]
fn the_papers_network_tracks_alike_on_any_number_of_threads() {
    let folder = Folder::simulated("--targets 3 --steps 3");
    let track = |threads| {
        let line = format!("{TRACK} --flock paper --particles 16 --threads {threads}");
        folder.ok(&line).out
    };
    assert_eq!(track(1), track(2));
}

#[test]
fn inspect_takes_a_shipped_name() {
    let json = Folder::new().json("inspect y2");
    assert_eq!(json["provenance"]["filter"], "app-published");
}

#[test]
fn inspect_says_where_weights_fade() {
    let text = |name| Folder::new().ok(&format!("inspect {name}")).out;
    assert!(text("y1").contains("fades out        from 100 to 1000 particles\n"));
    assert!(!text("x1").contains("fades"));
}

#[test]
fn the_demo_compares_the_default_tracker_and_says_where_its_plot_is() {
    let folder = Folder::new();
    let printed = folder.ok("demo");
    let svg = folder.read("out/demo/tracks.svg");
    assert!(printed.err.contains("tracks.svg") && svg.contains("Truth"));
    assert_eq!(printed.out.lines().count(), 7);
    assert!(printed.err.contains("--targets auto"));
    assert!(folder.read("out/demo/births.svg").contains("targets found"));
    for label in ["+ compact-radar", "+ compact-mismatched", "app-published"] {
        assert!(
            printed.out.contains(label) && svg.contains(label),
            "{label}"
        );
    }

    // The files that it leaves give the errors that it tells.
    let error = |flags: &str| {
        folder.ok(&format!(
            "track out/demo/hall/test/run2.log.csv --out e.csv {flags}"
        ));
        folder.number(
            "score e.csv out/demo/hall/test/run2.truth.csv --after 5",
            "distance",
        )
    };
    let site = "--scenario out/demo/hall/site.toml";
    let [listed, calibrated, smoothed] =
        ["--scenario ranging", site, &format!("{site} --smooth")].map(error);
    assert!(calibrated < listed / 3.0 && smoothed < calibrated);
    let told = format!("{listed:.2} m as listed, {calibrated:.2} m calibrated, {smoothed:.2} m");
    assert!(printed.err.contains(&told), "{}", printed.err);
    assert!(folder.read("out/demo/ranging.svg").contains("smoothed"));
}
