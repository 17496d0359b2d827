"""Scenarios from dicts, and sensors that are functions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import learning_flock as lf

POSTS = np.array([[0.0, 0.0], [20.0, 0.0], [20.0, 12.0], [0.0, 12.0]])


def distances(points):
    return np.linalg.norm(points[:, None] - POSTS, axis=2)


def angles(points):
    return np.arctan2(points[:, 1:] - POSTS[:, 1], points[:, :1] - POSTS[:, 0])


def yard(model, noise_std=0.1, **keys):
    return {
        "motion": {"model": "constant-velocity", "sigma": np.float32(0.25)},
        "sensor": {"model": model, "positions": POSTS, "noise_std": noise_std, **keys},
        "simulation": {"duration": 10},
    }


@pytest.mark.parametrize("source", ["ranging", "radar-mismatched", "x2", yard(distances)])
def test_copies_track_alike(source):
    scenario = lf.Scenario(source)
    run = lf.simulate(scenario, steps=8)
    estimates = lf.track(run.log, scenario, init=run.init)
    for copy in [pickle.loads(pickle.dumps(scenario)), scenario.to_dict()]:
        np.testing.assert_equal(lf.track(run.log, copy, init=run.init), estimates)


def test_a_saved_scenario_keeps_odd_names(tmp_path):
    names = ['a"b', "c\\d", "é", "😀"]
    lf.Scenario(yard("range", names=names)).save(tmp_path / "yard.toml")
    assert lf.Scenario(tmp_path / "yard.toml").sensor_names == names


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (yard("range", noise=1), "key `sensor.noise`"),
        (yard("range", noise_std=np.nan), "key `sensor.noise_std`"),
        (yard(distances, offset=1), "key `sensor.offset`"),
        (yard(distances, components=["x", "z"]), "key `sensor.components`"),
        (yard(distances, period=-1), "key `sensor.period`"),
    ],
)
def test_bad_keys_are_named(keys, words):
    with pytest.raises(ValueError, match=words):
        lf.Scenario(keys)


@pytest.mark.parametrize("filter", ["joint", "ekf"])
@pytest.mark.parametrize(
    ("built_in", "own"),
    [
        (yard("range"), yard(distances)),
        (yard("bearing", 0.02), yard(angles, 0.02, period=2 * np.pi)),
    ],
)
def test_a_function_tracks_as_the_built_in_sensor_does(built_in, own, filter):
    log = lf.simulate(built_in).log
    if "period" in own["sensor"]:
        log["value"] %= 2 * np.pi
    expected, found = (lf.track(log, keys, filter=filter) for keys in (built_in, own))
    assert_allclose([found["x"], found["y"]], [expected["x"], expected["y"]], atol=0.01)


def test_a_function_gets_all_particles_at_once():
    sizes = []
    tracker = lf.Tracker(
        yard(lambda points: sizes.append(len(points)) or distances(points)),
        filter="bootstrap",
        particles=500,
        init=[5, 0, 5, 0],
    )
    sizes.clear()
    tracker.step(distances(np.array([[5, 5]]))[0], 0.0)
    assert max(sizes) >= 500
    assert len(sizes) < 10


def test_signals_that_add_up():
    radar = lf.Scenario("radar")

    def signal(points):
        squares = ((points[:, None] - radar.sensor_locations) ** 2).sum(axis=2)
        return 20 * 25 / np.maximum(squares, 25)

    own = radar.to_dict() | {"sensor": {"model": signal, "noise_std": 1, "additive": True}}
    states = np.random.default_rng(0).uniform(40, 160, (5, 3, 4))
    assert_allclose(lf.Scenario(own).expect(states), radar.expect(states))
    run = lf.simulate(radar, targets=2, steps=20)
    assert lf.score(lf.track(run.log, own, init=run.init), run.truth)["ospa"] < 0.6


def test_a_function_may_read_velocities():
    keys = yard(lambda points: points[:, 0] * points[:, 1], positions=None, components=["vy", "x"])
    assert_array_equal(lf.Scenario(keys).expect([[2, 3, 5, 7]]), [[14]])


def test_a_function_can_be_calibrated():
    offsets = np.array([0.8, 0.0, -0.5, 0.3])
    train, test = (lf.simulate(yard("range", offset=offsets), duration=20, seed=n) for n in (0, 1))
    site = lf.calibrate(train.log, yard(distances), truth=train.truth).scenario
    assert lf.score(lf.track(test.log, site), test.truth, after=2)["distance"] < 0.12
    with pytest.raises(TypeError, match="function"):
        site.to_toml()


class Broken(Exception):
    pass


@pytest.mark.parametrize("calls", [0, 30])
@pytest.mark.parametrize(
    "work",
    [
        lambda keys, run: lf.track(run.log, keys, threads=2),
        lambda keys, run: lf.simulate(keys),
        lambda keys, run: lf.calibrate(run.log, keys, truth=run.truth),
    ],
)
def test_an_exception_comes_back_as_itself(capfd, work, calls):
    error, left = Broken(), iter(range(calls))

    def fragile(points):
        if next(left, None) is None:
            raise error
        return distances(points)

    with pytest.raises(Broken) as raised:
        work(yard(fragile), lf.simulate(yard("range"), tags=2))
    assert raised.value is error
    assert raised.traceback[-1].name == "fragile"
    assert capfd.readouterr().err == ""


def test_a_tracker_goes_on_after_an_exception():
    faults = []
    tracker = lf.Tracker(yard(lambda points: 1 / 0 if faults else distances(points)))
    frame = distances(np.array([[5, 7]]))[0]
    tracker.step(frame, 0.0)
    faults.append(True)
    with pytest.raises(ZeroDivisionError):
        tracker.step(frame, 0.1)
    faults.clear()
    assert_allclose(tracker.step(frame, 0.2).position, [5, 7], atol=0.1)


@pytest.mark.parametrize(
    ("function", "kind", "words"),
    [
        (lambda points: distances(points)[:, :3], ValueError, "a column for each sensor"),
        (lambda points: 1.0, ValueError, "a row for each"),
        (lambda points: distances(points) * np.nan, ValueError, "gave NaN at"),
        (lambda points: "far", TypeError, "real numbers"),
    ],
)
def test_a_wrong_answer_is_refused(function, kind, words):
    with pytest.raises(kind, match=words):
        lf.track(lf.simulate(yard("range")).log, yard(function))
