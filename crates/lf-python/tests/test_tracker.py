"""The live loop."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import learning_flock as lf


@pytest.mark.parametrize("options", [{}, {"lag": 0.5}, {"every": 0.1}, {"smooth": True}])
def test_readings_give_what_track_does(fleet, options):
    tracker, estimates = lf.Tracker("ranging", **options), []
    for row in fleet.itertuples():
        newest = tracker.update(row.time, row.sensor, row.value, row.tag)
        assert newest is (tracker.ready[-1] if tracker.ready else None)
        estimates += tracker.ready
    estimates += tracker.finish()
    whole = lf.track(fleet, "ranging", **options)
    assert [(own.time, own.tag) for own in estimates] == list(
        zip(whole["time"], whole["tag"], strict=True)
    )
    for column in ["x", "vy", "y_std"]:
        assert_array_equal([own[column] for own in estimates], whole[column])


def test_frames_give_what_track_does():
    run = lf.simulate("radar", targets=2, steps=10)
    tracker = lf.Tracker("radar", init=run.init)
    states = np.concatenate([tracker.step(frame).states for frame in run.frames[0]])
    whole = pd.DataFrame(lf.track(run.frames[0], "radar", init=run.init))
    assert_array_equal(states, whole[["x", "vx", "y", "vy"]])


def test_against_a_kalman_filter_written_out():
    scenario = {
        "motion": {"model": "constant-velocity", "sigma": 0.5, "axes": 1},
        "sensor": {"model": "position", "noise_std": 2},
        "start": {"mean": [0, 1], "std": [3, 1]},
    }
    tracker, random = lf.Tracker(scenario, filter="kalman"), np.random.default_rng(0)
    mean, covariance, time = np.array([0.0, 1.0]), np.diag([9.0, 1.0]), 0.0
    for dt in [0, *random.uniform(0.1, 2, 20).round(3)]:
        time, move = time + dt, np.array([[1, dt], [0, 1]])
        noise = 0.25 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        mean, covariance = move @ mean, move @ covariance @ move.T + noise
        reading, gain = time + random.normal(), covariance[0] / (covariance[0, 0] + 4)
        mean, covariance = (
            mean + gain * (reading - mean[0]),
            covariance - np.outer(gain, covariance[0]),
        )
        estimate = tracker.update(time, "x", reading)
        assert_allclose(estimate.states[0], mean, atol=1e-5)
        assert_allclose(estimate.covariances[0], covariance, atol=1e-5)
    assert tracker.particles() is None


def test_particles_stand_round_the_estimate_in_map_coordinates(log):
    keys, shift = lf.Scenario("ranging").to_dict(), np.array([500_000, 5_400_000, 0])
    keys["sensor"]["positions"] += shift
    del keys["actual"], keys["simulation"]
    tracker = lf.Tracker(keys, particles=400)
    for row in log.itertuples():
        estimate = tracker.update(row.time, row.sensor, row.value, tag=7)
    states, weights = tracker.particles("7")
    assert states.shape == (400, 1, 4)
    assert_allclose(np.average(states, 0, weights), estimate.states, atol=0.05, rtol=0)
    assert tracker.particles("stranger") is None


def test_the_forms_of_a_frame_and_of_a_time():
    names = lf.Scenario("ranging").sensor_names
    frame = [6.0, 8.0, np.nan, 20.0, 12.0, 10.0]
    by_name = dict(reversed(list(zip(names, frame, strict=True))))
    first = lf.Tracker("ranging").step(frame, 2.0)
    for readings in [by_name, pd.Series(by_name), dict(enumerate(frame)), (6, 8, None, 20, 12, 10)]:
        assert_array_equal(lf.Tracker("ranging").step(readings, 2).states, first.states)
    date = pd.Timestamp("2026-03-14 10:00:00.5", tz="Europe/Paris")
    for time in [date, date.to_pydatetime(), date.to_numpy(), date.isoformat()]:
        assert lf.Tracker("ranging").step(frame, time).time == np.datetime64(
            "2026-03-14T09:00:00.5"
        )


def test_a_refused_call_leaves_the_track_alone():
    tracker, untouched = lf.Tracker("ranging"), lf.Tracker("ranging")
    tracker.update(1.0, "door", 5)
    untouched.update(1.0, "door", 5)
    for call, words in [
        (lambda: tracker.update(2, "dor", 5), "nearest name is `door`"),
        (lambda: tracker.update(2, 6, 5), "not in the scenario"),
        (lambda: tracker.update(np.nan, "door", 5), "not a time"),
        (lambda: tracker.update(np.datetime64("2026-01-01"), "door", 5), "unlike the first"),
        (lambda: tracker.update(pd.NaT, "door", 5), "not a time"),
        (lambda: tracker.update(1_780_000_000_000, "door", 5), "too large for seconds"),
        (lambda: tracker.step([1, 2], 2), "2 readings"),
        (lambda: tracker.step(np.ones(6)), "needs a `time`"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.warns(lf.TrackingWarning):
        assert tracker.update(0.5, "door", 5) is None
    assert_array_equal(tracker.update(3, "lift", 9).states, untouched.update(3, "lift", 9).states)
