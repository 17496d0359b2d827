//! The `[births]` section of a scenario.

use lf_io::ScenarioFile;
use lf_models::Births;

use crate::assert_fails;

const FIELD: &str = include_str!("fixtures/field-v1.toml");

fn births(text: &str) -> (f64, [f64; 2], f64) {
    let births: Births = ScenarioFile::parse(text).unwrap().build().births().unwrap();
    (births.rate(), births.lifetime(), births.initial())
}

fn with_keys(keys: &str) -> String {
    format!(
        "{}[births]\n{keys}",
        FIELD.split("[births]").next().unwrap()
    )
}

#[test]
fn the_fixture_keeps_its_meaning_and_survives_writing() {
    assert_eq!(births(FIELD), (0.2, [5.0, 15.0], 1.0));
    let written = ScenarioFile::parse(FIELD).unwrap().to_toml();
    assert_eq!(births(&written), births(FIELD));
}

#[test]
fn defaults_count_in_steps() {
    assert_eq!(births(&with_keys("")), (0.1, [15.0, 50.0], 3.25));
    assert_eq!(births(&with_keys("lifetime = 20")), (0.1, [20.0; 2], 2.0));
}

#[test]
fn the_open_radar_takes_the_weights_of_the_radar() {
    let [open, radar] = ["radar-open", "radar"].map(|name| ScenarioFile::load(name).unwrap());
    assert_eq!(open.fingerprint(), radar.fingerprint());
    assert_eq!(births(&open.to_toml()), (0.05, [30.0, 100.0], 3.25));
    assert_eq!((open.build().steps(), radar.build().births()), (200, None));
}

#[test]
fn mistakes_are_named() {
    for (keys, message) in [
        ("rate = -1", "`births.rate`"),
        ("rate = 1e6", "`births.rate`: would put"),
        ("lifetime = [9, 3]", "`births.lifetime`"),
        ("lifetime = [1, 2, 3]", "`births.lifetime`"),
        ("initial = -2", "`births.initial`"),
        ("lifetimes = 3", "did you mean `lifetime`?"),
    ] {
        assert_fails(ScenarioFile::parse(&with_keys(keys)), message);
    }
}
