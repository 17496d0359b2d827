//! Scenarios for logs: no `dt`, several kinds of sensor, and what calibration adds.

use lf_io::ScenarioFile;
use lf_models::{Model, Reading};

use crate::{Folder, assert_fails};

const YARD: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/files/fixtures/yard-v1.toml"
);

const RANGES: &str = "\
[motion]
model = 'constant-velocity'
sigma = 0.2
[sensor]
model = 'range'
names = ['a', 'b']
positions = [[0, 0, 3], [8, 6, 1]]
noise_std = 0.5
";

fn expected(model: &Model, state: &[f64]) -> Vec<f64> {
    let reading = |channel| model.expected(&Reading::new(channel, 0.0), state);
    (0..model.frame_size()).map(reading).collect()
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64]) {
    let close = found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(
        close && found.len() == wanted.len(),
        "{found:?} is not {wanted:?}"
    );
}

fn parse(text: &str) -> ScenarioFile {
    ScenarioFile::parse(text).unwrap()
}

#[test]
fn the_fixture_for_logs_keeps_its_meaning() {
    let file = ScenarioFile::load(YARD).unwrap();
    let scenario = file.build();
    assert_eq!(
        scenario.sensor_names().unwrap().join(" "),
        "door.range desk lamp door.bearing mast west east x y"
    );
    assert!(scenario.follows_time());
    assert_eq!(scenario.steps(), 100);
    let report = scenario.reporting();
    assert_eq!(
        [
            report.lag,
            report.std_scale,
            report.std_floor,
            report.smoothed_std_scale
        ],
        [0.25, 2.0, 0.1, 2.0]
    );

    // The map of `door` is halfway between 1 and 4 here.
    let state = [4.0, 0.0, 3.0, 0.0];
    let ranges = [
        7.5 + 0.5 + 2.5,
        1.5 * 45f64.sqrt(),
        1.5 * 89f64.sqrt() - 0.25 + 1.0,
    ];
    let others = [-0.75f64.atan().to_degrees(), -90.0, -4.0, 0.0, 4.0, 3.0];
    assert_close(
        &expected(scenario.model(), &state),
        &[&ranges[..], &others].concat(),
    );
    assert_close(&expected(scenario.actual(), &state)[7..], &[5.0, 4.0]);
    let noise = scenario.model().sensor().noise();
    assert_eq!(
        [0, 1, 2, 3].map(|at| noise.dof_of(at)),
        [Some(4.0), None, Some(8.0), None]
    );
    assert_eq!(file.fingerprint(), "4f6fc09537a5222a");
}

#[test]
fn codes_and_units_belong_to_their_own_sensors() {
    let scenario = ScenarioFile::load(YARD).unwrap().build();
    assert_eq!(scenario.decode(2, 1500.0), Some(1.5));
    assert_eq!(
        [0.0, 65535.0, f64::NAN].map(|raw| scenario.decode(0, raw)),
        [None; 3]
    );
    assert_eq!(scenario.decode(3, 0.0), Some(0.0));
    assert_eq!(scenario.decode(8, f64::from(-999.9_f32)), None);
    assert_eq!(scenario.decode(9, 1.0), None);
    assert_eq!(scenario.unit_factor(0, "cm"), Some(0.01));
    assert_eq!(scenario.unit_factor(3, "rad"), Some(1f64.to_degrees()));
    assert_eq!(scenario.unit_factor(3, "cm"), None);
}

#[test]
fn the_written_text_is_the_same_scenario_with_a_line_for_each_sensor() {
    for name in [YARD, "ranging"] {
        let file = ScenarioFile::load(name).unwrap();
        let again = parse(&file.to_toml());
        assert_eq!(again.fingerprint(), file.fingerprint());
        assert_eq!(again.to_toml(), file.to_toml());
        assert_eq!(again.build().groups(), file.build().groups());
        assert_eq!(again.build().schedule(), file.build().schedule());
    }
    assert_eq!(
        parse(RANGES).to_toml(),
        "version = 1\n\n[motion]\nmodel = \"constant-velocity\"\nsigma = 0.2\n\n\
         [sensor]\nmodel = \"range\"\nnames = [\"a\", \"b\"]\npositions = [\n    \
         [0.0, 0.0, 3.0], # a\n    [8.0, 6.0, 1.0], # b\n]\nnoise_std = 0.5\n"
    );
}

#[test]
fn a_list_of_anchors_is_all_that_any_kind_needs() {
    let folder = Folder::new();
    folder.put("anchors.csv", "name,x,y,z\nA,0,0,4\nB,6,4,0\nC,3,10,0\n");
    for (model, names, readings) in [
        ("range", "A B C", &[32f64.sqrt(), 6.0, 45f64.sqrt()][..]),
        (
            "tdoa",
            "A B C",
            &[0.0, 6.0 - 32f64.sqrt(), 45f64.sqrt() - 32f64.sqrt()],
        ),
        (
            "bearing",
            "A B C",
            &[4f64.atan2(0.0), 0f64.atan2(-6.0), (-6f64).atan2(-3.0)],
        ),
        ("position", "x y", &[0.0, 4.0]),
    ] {
        let text = format!(
            "[motion]\nmodel = 'constant-velocity'\nsigma = 1\n[sensor]\nmodel = '{model}'\n\
             positions = 'anchors.csv'\ntarget_height = 0\nnoise_std = 1\nnoise_dof = 4"
        );
        let scenario = ScenarioFile::load(folder.put("site.toml", text))
            .unwrap()
            .build();
        assert_eq!(scenario.sensor_names().unwrap().join(" "), names);
        assert_eq!(scenario.area().unwrap(), [[0.0, 6.0], [0.0, 10.0]]);
        assert_close(&expected(scenario.model(), &[0.0, 0.0, 4.0, 0.0]), readings);
    }
}

#[test]
fn a_third_axis_is_the_height_except_for_signal_strength() {
    let text = RANGES.replace("sigma", "axes = 3\nsigma");
    let at_height = |text: &str| {
        expected(
            parse(text).build().model(),
            &[0.0, 0.0, 0.0, 0.0, 13.0, 0.0],
        )[0]
    };
    assert_close(&[at_height(&text)], &[10.0]);
    let strength = text.replace(
        "'range'",
        "'path-loss'\npower_at_1m = [-40, -50]\nexponent = 2",
    );
    let in_space = format!("{strength}components = [0, 2, 4]");
    assert_close(
        &[at_height(&strength), at_height(&in_space)],
        &[-40.0 - 20.0 * 3f64.log10(), -60.0],
    );
}

#[test]
fn the_fingerprint_counts_what_changes_the_model() {
    let with = |more: &str| parse(&format!("{RANGES}{more}")).fingerprint();
    for same in [
        "offset = [0, 0]\nscale = 1\nnoise_dof = inf\ncomponents = [0, 2]",
        "missing = [127]\nunit = 'cm'",
        "[report]\nlag = 0\nstd_scale = 1\n[simulation]\nrate = 3",
    ] {
        assert_eq!(with(same), with(""), "{same}");
    }
    assert_eq!(
        parse(&RANGES.replace("[sensor]", "[[sensor]]")).fingerprint(),
        with("")
    );
    let map = "[sensor.map]\narea = [[0, 1], [0, 1]]\nshape = [2, 2]\nvalues = ";
    let flat = format!("{map}[1, 2, 3, 4, 5, 6, 7, 8]");
    assert_eq!(
        with(&flat),
        with(&format!("{map}[[[1, 2], [3, 4]], [[5, 6], [7, 8]]]"))
    );
    let written = parse(&format!("{RANGES}{flat}\n[report]\nstd_scale = 1")).to_toml();
    assert!(written.find("[report]") < written.find("[sensor.map]"));
    assert_eq!(parse(&written).fingerprint(), with(&flat));
    for other in [
        "offset = [0, 0.1]",
        "scale = 1.01",
        "noise_dof = [4, inf]",
        "[report]\nlag = 0.1",
        "[actual.sensor]\nnoise_memory = 1",
        &flat,
    ] {
        assert_ne!(with(other), with(""), "{other}");
    }
    let against = |reference: &str| {
        let text = RANGES.replace("'range'", &format!("'tdoa'\n{reference}"));
        parse(&text).fingerprint()
    };
    assert_eq!(against("reference = 'B'"), against("reference = 1"));
    assert_eq!(against("reference = 'a'"), against(""));
    assert_ne!(against("reference = 'b'"), against(""));
}

#[test]
fn mistakes_in_the_keys_for_logs_are_named() {
    let two = RANGES.replace("[sensor]", "[[sensor]]") + "[[sensor]]\nmodel = 'position'\n";
    for (text, message) in [
        (
            format!("{RANGES}offset = [1, 2, 3]"),
            "`sensor.offset`: needs 2 numbers, not 3",
        ),
        (
            format!("{RANGES}scale = 0"),
            "`sensor.scale`: must not be 0",
        ),
        (
            format!("{RANGES}unit = 'yd'"),
            "`sensor.unit`: unknown value `yd`",
        ),
        (
            format!("{RANGES}degrees = true"),
            "belongs in a bearing [sensor]",
        ),
        (
            format!("{RANGES}noise_dof = [4, 0]"),
            "`sensor.noise_dof`: must be from 1",
        ),
        (
            format!("{RANGES}noise_memory = 1"),
            "belongs in [actual.sensor]",
        ),
        (
            format!("{RANGES}[actual.sensor]\nnoise_memory = -1"),
            "`actual.sensor.noise_memory`",
        ),
        (
            format!("{RANGES}[actual.motion]\ndt = 1"),
            "`actual.motion`: must have a fixed step",
        ),
        (
            format!("{RANGES}[actual.motion]\nnoise_dof = 4"),
            "needs a motion with a fixed `dt`",
        ),
        (
            format!("{RANGES}[report]\nstd_scale = 0"),
            "`report.std_scale`: must be positive",
        ),
        (format!("{RANGES}[report]\nlag = inf"), "`report.lag`"),
        (
            format!("{RANGES}[simulation]\nrate = 0"),
            "`simulation.rate`: must be from",
        ),
        (
            format!("{RANGES}[simulation]\nsteps = 5\nduration = 2"),
            "give only one",
        ),
        (
            format!(
                "{RANGES}[sensor.map]\narea = [[0, 1], [0, 1]]\nshape = [2, 2]\nvalues = [1, 2]"
            ),
            "`sensor.map.values`: needs 2 rows of 2 numbers for each of 2 sensors",
        ),
        (
            RANGES.replace("sigma", "dt = 1\nsigma") + "[simulation]\nrate = 2",
            "without `dt`",
        ),
        (
            RANGES.replace("'range'", "'tdoa'\nreference = 'c'"),
            "unknown sensor `c`",
        ),
        (
            RANGES.replace("'range'", "'tdoa'\nreference = 2"),
            "`sensor.reference`",
        ),
        (two.clone(), "`sensor[1].noise_std`: is missing"),
        (
            format!("{two}noise_std = 1\n[actual.sensor]"),
            "each of the 2 [[sensor]]",
        ),
        (
            format!("{two}noise_std = 1\nnames = ['u']"),
            "`sensor[1].names`: needs 2 names",
        ),
    ] {
        assert_fails(ScenarioFile::parse(&text), message);
    }
}
