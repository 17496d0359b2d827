use lf_io::ScenarioFile;
use lf_models::{Model, Scenario};

use crate::{Folder, assert_fails, resave};

const HALL: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/files/fixtures/hall-v1.toml"
);

pub const RADAR: &str = "\
[motion]
model = 'constant-velocity'
dt = 1
sigma = 0.1
[sensor]
model = 'radar'
snr = 7
saturation_distance = 5
noise_std = 1
grid = { origin = [40, 40], spacing = 10, shape = [13, 13] }
";

fn expected_frame(model: &Model, state: &[f64]) -> Vec<f64> {
    let mut readings = vec![0.0; model.frame_size()];
    model
        .sensor()
        .expect(state.chunks_exact(state.len()), &mut readings);
    readings
}

fn fingerprint(text: &str) -> String {
    ScenarioFile::parse(text).unwrap().fingerprint()
}

#[test]
fn the_version_1_fixture_keeps_its_meaning() {
    let file = ScenarioFile::load(HALL).unwrap();
    assert_eq!(file.fingerprint(), "eab181eefc2121e8");
    assert_eq!((file.inputs().len(), file.snr()), (2, None));
    assert_fails(file.with_snr(3.0), "has no SNR");

    let scenario = file.build();
    assert_eq!(scenario.sensor_names().unwrap(), ["door", "desk", "lamp"]);
    assert_eq!(scenario.area().unwrap(), [[0.0, 10.0], [0.0, 6.0]]);
    assert_eq!((scenario.steps(), scenario.cutoff()), (100, 10.0));
    assert_eq!(
        scenario.start(vec![0.0; 4]).unwrap().std(),
        [0.5, 0.25, 0.5, 0.25]
    );
    assert_eq!(scenario.model().sensor().noise().std(), [3.0, 4.0, 5.0]);
    // At the door, the receivers are 0.1 m (the least), 10 m and 10 m away.
    for (model, expected) in [
        (scenario.model(), [-30.0, -70.0, -70.0]),
        (scenario.actual(), [-20.0, -80.0, -80.0]),
    ] {
        let frame = expected_frame(model, &[0.0; 4]);
        assert!(
            frame
                .iter()
                .zip(expected)
                .all(|(a, b)| (a - b).abs() < 1e-9),
            "{frame:?}"
        );
    }
    let outlier = |model: &Model| model.log_likelihood(&[270.0, f32::NAN, f32::NAN], &[0.0; 4]);
    assert!(outlier(scenario.model()) > -25.0 && outlier(scenario.actual()) < -4000.0);
}

#[test]
fn built_in_fingerprints_never_change() {
    let found = ScenarioFile::BUILT_IN
        .iter()
        .map(|name| ScenarioFile::load(name).unwrap().fingerprint());
    assert_eq!(
        found.collect::<Vec<_>>(),
        [
            "43c2ba283dd82a71",
            "2297c3d4dbbb1360",
            "491391d8331a6781",
            "2cd785c924b7544d",
            "1cf1096ed0abe4da"
        ]
    );
}

#[test]
fn built_ins_are_the_papers_settings() {
    let load = |name: &str| ScenarioFile::load(name).unwrap();
    let snrs: Vec<_> = ScenarioFile::BUILT_IN
        .iter()
        .map(|name| load(name).snr().unwrap())
        .collect();
    assert_eq!(snrs, [20.0, 10.0, 0.0, 0.0, 0.0]);
    assert_eq!(
        load("radar").build().simulate(2, 5, 1),
        Scenario::paper_radar().simulate(2, 5, 1)
    );

    let mismatched = load("radar-mismatched").build();
    let [assumed, actual] =
        [mismatched.model(), mismatched.actual()].map(|model| model.sensor().locations());
    let offsets = assumed
        .as_flattened()
        .iter()
        .zip(actual.as_flattened())
        .map(|(a, b)| (a - b).powi(2));
    assert!((0.8..1.2).contains(&(offsets.sum::<f64>() / 338.0)));

    for (name, snr, variance) in [("x1", 0.0, 10.0), ("x2", 10.0, 1.0), ("x3", -10.0, 100.0)] {
        let scenario = load(name).with_snr(snr).unwrap().build();
        assert_eq!((scenario.steps(), scenario.cutoff()), (12, f64::INFINITY));
        assert_eq!(scenario.prior().unwrap(), [1.0; 10]);
        assert_eq!(
            scenario.model().motion().transition().is_none(),
            name == "x2"
        );
        for noise in [
            scenario.model().motion().noise(),
            scenario.actual().sensor().noise(),
        ] {
            assert!((noise.covariance().symmetric_eigenvalues().max() - variance).abs() < 1e-9);
        }
    }
    let uniform = load("x3").build();
    let starts = (0..50).flat_map(|seed| uniform.simulate(1, 1, seed).unwrap().truth(0).to_vec());
    let furthest = starts.map(|value| (value - 1.0).abs()).fold(0.0, f64::max);
    assert!((1.6..=3f64.sqrt()).contains(&furthest));
}

#[test]
fn a_scenario_survives_being_written_out() {
    for name in ScenarioFile::BUILT_IN.iter().chain([&HALL]) {
        let file = ScenarioFile::load(name).unwrap();
        let file = file.with_snr(4.0).unwrap_or(file);
        let again = ScenarioFile::parse(&file.to_toml()).unwrap();
        assert_eq!(
            (again.fingerprint(), again.snr()),
            (file.fingerprint(), file.snr())
        );
        assert_eq!(
            again.build().simulate(1, 5, 3).unwrap(),
            file.build().simulate(1, 5, 3).unwrap()
        );
    }
}

#[test]
fn every_saved_form_gives_the_same_scenario() {
    let folder = Folder::new();
    let expected = ScenarioFile::parse(RADAR).unwrap().to_toml();
    for (form, bytes) in resave::text(RADAR) {
        assert_eq!(
            ScenarioFile::load(folder.put("a.toml", bytes))
                .expect(form)
                .to_toml(),
            expected,
            "{form}"
        );
    }
}

#[test]
fn the_fingerprint_follows_meaning_not_spelling() {
    let radar = ScenarioFile::load("radar").unwrap().fingerprint();
    let points: Vec<_> = (0..169)
        .map(|at| [40 + at % 13 * 10, 40 + at / 13 * 10])
        .collect();
    let listed = format!(
        "{}positions = {points:?}",
        RADAR.split("grid").next().unwrap()
    );
    for same in [
        RADAR.to_owned(),
        listed,
        RADAR.replace("noise_std = 1", &format!("noise_std = {:?}", [1; 169])),
        RADAR.replace("dt = 1", "dt = 1.0\naxes = 2"),
        format!(
            "{RADAR}gate = 20\ncomponents = [0, 2]\n[start]\nstd = [0, 0, 0, 0]\nobserved = false"
        ),
        format!("{RADAR}[simulation]\nsteps = 5\n[score]\ncutoff = 3\n[actual.sensor]\nsnr = 7"),
    ] {
        assert_eq!(fingerprint(&same), radar, "{same}");
    }
    for other in [
        RADAR.replace("0.1", "0.11"),
        RADAR.replace("[40, 40]", "[40, 41]"),
        format!("{RADAR}noise_dof = 4"),
        format!("{RADAR}[start]\nmean = 0"),
        format!("{RADAR}[actual.sensor]\nsnr = 14"),
        format!("{RADAR}[actual.motion]\nnoise = 'uniform'"),
    ] {
        assert_ne!(fingerprint(&other), radar, "{other}");
    }
}

#[test]
fn actual_overrides_only_the_simulator() {
    let text =
        format!("{RADAR}[actual]\nmotion.dt = 2\nsensor = {{ snr = 14, grid.origin = [0, 0] }}");
    let scenario = ScenarioFile::parse(&text)
        .unwrap()
        .with_snr(10.0)
        .unwrap()
        .build();
    assert_eq!(
        expected_frame(scenario.model(), &[40.0, 0.0, 40.0, 0.0])[0],
        10.0
    );
    assert_eq!(expected_frame(scenario.actual(), &[0.0; 4])[0], 20.0);
    let dt = |model: &Model| model.motion().constant_velocity().unwrap().dt();
    assert_eq!((dt(scenario.model()), dt(scenario.actual())), (1.0, 2.0));
}

#[test]
fn actual_positions_are_matched_by_name() {
    let folder = Folder::new();
    folder.put("assumed.csv", "name,x,y\na,0,0\nb,10,0\n");
    folder.put("actual.csv", "name,x,y\nB,11,1\nA,1,1\n");
    let sensors = "positions = 'assumed.csv'\n[actual.sensor]\npositions = 'actual.csv'";
    let text = format!("{}{sensors}", RADAR.split("grid").next().unwrap());
    let scenario = ScenarioFile::load(folder.put("a.toml", &text))
        .unwrap()
        .build();
    assert_eq!(
        scenario.actual().sensor().locations(),
        [[1.0, 1.0], [11.0, 1.0]]
    );
    assert_eq!(scenario.area().unwrap(), [[0.0, 10.0], [-5.0, 5.0]]);
    assert_fails(ScenarioFile::parse(&text), "names a file");
}

#[test]
fn linear_motion_takes_inline_matrices_and_names() {
    let text = "[motion]\nmodel = 'linear'\nnames = ['y', 'bias', 'x']\n\
        matrix = [[1, 2, 0], [0, 1, 0], [0, 0, 1]]\ncovariance = [[4, 1, 0], [1, 1, 0], [0, 0, 1]]\n";
    let text = format!("{text}[sensor]{}", RADAR.split("[sensor]").nth(1).unwrap());
    let scenario = ScenarioFile::parse(&text).unwrap().build();
    let model = scenario.model();
    assert_eq!(
        (model.positions(), model.observed()),
        (&[2, 0][..], &[2, 0][..])
    );
    assert_eq!(model.motion().transition().unwrap()[(0, 1)], 2.0);
    assert_eq!(model.motion().noise().std(), [2.0, 1.0, 1.0]);
}

#[test]
fn mistakes_are_named_and_corrected() {
    for (from, to, message) in [
        (
            "noise_std",
            "nosie_std",
            "key `sensor.nosie_std`: unknown key `nosie_std`; did you mean `noise_std`?",
        ),
        ("[sensor]", "[sensors]", "did you mean `sensor`?"),
        ("spacing", "Spacing", "did you mean `spacing`?"),
        (
            "'radar'",
            "'rader'",
            "unknown model `rader`; did you mean `radar`?",
        ),
        (
            "model = 'radar'",
            "modle = 'radar'",
            "is `modle` meant to be it?",
        ),
        ("dt = 1", "dt = 1\nsteps = 5", "belongs in [simulation]"),
        (
            "snr = 7",
            "snr = 7\njitter.std = 1",
            "belongs in [actual.sensor]",
        ),
        ("sigma = 0.1", "", "key `motion.sigma`: is missing"),
        ("dt = 1", "dt = '1'", "must be a number, not the text `1`"),
        ("dt = 1", "dt = -1", "key `motion.dt`: must be positive"),
        ("sigma = 0.1", "sigma = 0,1", "line 4"),
        (
            "noise_std = 1",
            "noise_std = [1, 2]",
            "needs 169 numbers, not 2",
        ),
        (
            "snr = 7",
            "snr = 7\npositions = [[0, 0]]",
            "`grid` or `positions`, not both",
        ),
        ("[13, 13]", "[99999999999, 99999999999]", "from 1 to 100000"),
        (
            "[motion]",
            "version = 2\nfuture = 1\n[motion]",
            "version 2 is newer",
        ),
    ] {
        assert_fails(ScenarioFile::parse(&RADAR.replace(from, to)), message);
    }
    assert_fails(
        ScenarioFile::load("radar-mismatch"),
        "did you mean `radar-mismatched`?",
    );
    assert_fails(
        ScenarioFile::parse(RADAR).unwrap().with_snr(f64::NAN),
        "key `sensor.snr`",
    );
}
