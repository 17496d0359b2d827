"""Each function gives what its command does."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import learning_flock as lf


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--smooth --seed 3 --threads 2", {"smooth": True, "seed": 3, "threads": 2}),
        ("--lag 0.5 --every 0.25", {"lag": 0.5, "every": 0.25}),
        ("--filter ekf --no-recovery", {"filter": "ekf", "recovery": False}),
        (
            "--filter bootstrap --particles 300 --resampling residual --resample-below 0.4",
            {
                "filter": "bootstrap",
                "particles": 300,
                "resampling": "residual",
                "resample_below": 0.4,
            },
        ),
    ],
)
def test_track_on_a_log(lflock, fleet, flags, options):
    fleet.to_csv("log.csv", index=False)
    lflock(f"track log.csv --scenario ranging --out out.csv {flags}")
    for log in [fleet, Path("log.csv"), fleet.to_dict("list")]:
        estimates = pd.DataFrame(lf.track(log, "ranging", **options))
        assert_frame_equal(estimates, pd.read_csv("out.csv"), check_exact=True)


def test_track_on_frames_with_a_flock(lflock):
    lflock("simulate --scenario radar --targets 2 --runs 2 --steps 9 --format npy --out .")
    lflock("track frames.npy --scenario radar --init init.npy --flock y3 --out out.csv")
    for flock in ["y3", lf.Flock("y3")]:
        estimates = lf.track(np.load("frames.npy"), "radar", init=np.load("init.npy"), flock=flock)
        assert_frame_equal(pd.DataFrame(estimates), pd.read_csv("out.csv"), check_exact=True)


def test_targets_that_come_and_go(lflock):
    lflock("simulate --scenario radar-open --steps 40 --out .")
    lflock("track frames.csv --scenario radar --targets auto --out out.csv")
    estimates = pd.DataFrame(lf.track(pd.read_csv("frames.csv"), "radar", targets="auto"))
    assert_frame_equal(estimates, pd.read_csv("out.csv"), check_exact=True)
    assert "existence" in estimates
    assert "existence" in lf.track("frames.csv", "radar-open")
    truth = lf.simulate("radar-open", steps=40).truth
    assert_frame_equal(pd.DataFrame(truth), pd.read_csv("truth.csv"), check_exact=True)


def test_simulate_a_log(lflock):
    lflock("simulate --scenario ranging --tags 2 --runs 2 --duration 3 --seed 5 --out .")
    simulation = lf.simulate("ranging", tags=2, runs=2, duration=3, seed=5)
    for kind, table in [("log", simulation.log), ("truth", simulation.truth)]:
        second = pd.DataFrame(table).query("run == 1").drop(columns="run").reset_index(drop=True)
        assert_frame_equal(second, pd.read_csv(f"run1.{kind}.csv"), check_exact=True)


def test_simulate_frames(lflock):
    lflock("simulate --scenario radar --targets 3 --runs 2 --steps 4 --snr 7 --out .")
    simulation = lf.simulate("radar", targets=3, runs=2, steps=4, snr=7)
    assert_frame_equal(pd.DataFrame(simulation.truth), pd.read_csv("truth.csv"), check_exact=True)
    assert_frame_equal(pd.DataFrame(simulation.init), pd.read_csv("init.csv"), check_exact=True)
    assert_frame_equal(pd.DataFrame(simulation.log), pd.read_csv("frames.csv"), rtol=1e-6)
    assert simulation.frames[1, 2, 5] == simulation.log["s5"][6]


def test_score(lflock, walk):
    estimates = lf.track(walk.log, "ranging")
    pd.DataFrame(estimates).to_csv("estimates.csv", index=False)
    pd.DataFrame(walk.truth).to_csv("truth.csv", index=False)
    printed = lflock("score estimates.csv truth.csv --after 2 --cutoff 1 --order 1 --json").stdout
    assert lf.score(estimates, walk.truth, after=2, cutoff=1, order=1) == json.loads(printed)


def test_score_of_arrays_against_a_closed_form():
    truth = np.arange(12).reshape(6, 2)
    assert lf.score(truth + np.array([3, 4]), truth)["distance"] == pytest.approx(5)


@pytest.mark.parametrize("no_truth", [False, True])
def test_calibrate(lflock, no_truth):
    lflock("simulate --scenario ranging --runs 2 --duration 20 --out train")
    flag = "--no-truth" * no_truth
    printed = lflock(f"calibrate train --scenario ranging --out site.toml {flag}").stdout
    by_folder = lf.calibrate("train", "ranging", no_truth=no_truth)
    assert str(by_folder) == printed

    logs, truths = (
        [pd.read_csv(f"train/run{n}.{kind}.csv") for n in (0, 1)] for kind in ("log", "truth")
    )
    by_table = lf.calibrate(logs, "ranging", truth=None if no_truth else truths)
    for calibration in [by_folder, pickle.loads(pickle.dumps(by_table))]:
        assert calibration.scenario.to_toml() == Path("site.toml").read_text()


def test_calibration_finds_the_simulated_offsets():
    train = lf.simulate("ranging", runs=2)
    calibration = lf.calibrate(train.log, "ranging", truth=train.truth)
    assert calibration.after.error < calibration.before.error / 2
    offsets = pd.DataFrame(calibration.changes).query("key == 'offset'")
    actual = lf.Scenario("ranging").to_dict()["actual"]["sensor"]["offset"]
    assert (abs(offsets["after"] - actual) < np.minimum(4 * offsets["error"], 0.5)).all()


def test_errors_have_the_commands_words(lflock):
    Path("log.csv").write_text("time,sensor,value\n1,door,3\n2,door,far\n")
    for log, scenario, kind in [
        ("log.csv", "ranging", ValueError),
        ("absent.csv", "ranging", FileNotFoundError),
        ("log.csv", "rangin", ValueError),
    ]:
        with pytest.raises(kind) as raised:
            lf.track(log, scenario)
        printed = lflock(f"track {log} --scenario {scenario} --quiet", status=1).stderr
        assert printed == f"error: {raised.value}\n"


def test_the_command_keeps_its_name_and_status(lflock):
    assert lflock("--version").stdout == f"lflock {lf.__version__}\n"
    assert "Usage: lflock" in lflock("dance", status=2).stderr
