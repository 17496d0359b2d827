"""The forms that a log may take, and what comes back."""

import logging
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import learning_flock as lf


def track(log, scenario="ranging", **options):
    return pd.DataFrame(lf.track(log, scenario, **options))


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log.sample(frac=1, random_state=0),
        lambda log: log.astype({"sensor": "category", "tag": "category"}),
        lambda log: log.astype(object),
        lambda log: log.convert_dtypes(),
        lambda log: log.convert_dtypes(dtype_backend="pyarrow"),
        lambda log: log.set_index(["time", "tag"]),
        lambda log: log.to_records(index=False),
        lambda log: {name: log[name].to_numpy().astype(str) for name in log},
        pa.Table.from_pandas,
    ],
)
def test_any_kind_of_table(fleet, change):
    assert_frame_equal(track(change(fleet)), track(fleet), check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        np.asfortranarray,
        lambda frames: frames.astype(np.int16),
        lambda frames: frames.astype(np.float16),
        lambda frames: frames.astype(">f8"),
        lambda frames: frames.astype(object),
        lambda frames: frames.tolist(),
        lambda frames: np.repeat(frames[::-1], 3, axis=1)[::-1, ::3],
        lambda frames: np.frombuffer(b"." + frames.tobytes(), offset=1).reshape(frames.shape),
    ],
)
def test_any_kind_of_array(change):
    frames = lf.simulate("radar", steps=5).frames[0].round()
    assert_frame_equal(track(change(frames), "radar"), track(frames, "radar"), check_exact=True)
    by_step = [lf.Tracker("radar").step(own[0]).states for own in (change(frames), frames)]
    assert_array_equal(*by_step)


def test_a_masked_reading_is_missed():
    frames = lf.simulate("radar", steps=5).frames[0]
    masked = np.ma.masked_less(frames, 0)
    assert_frame_equal(track(masked, "radar"), track(masked.filled(np.nan), "radar"))


@pytest.mark.parametrize(
    "clock",
    [
        lambda ms: pd.to_datetime(ms + 1_780_000_000_000, unit="ms"),
        lambda ms: pd.to_datetime(ms, unit="ms", utc=True).dt.tz_convert("Asia/Tokyo"),
        lambda ms: pd.to_timedelta(ms, unit="ms"),
        lambda ms: ms * 1_000_000 + 1_780_000_000_000_000_001,
        lambda ms: ms / 1000 + 1_780_000_000,
    ],
)
def test_times_come_back_as_they_came(log, clock):
    milliseconds = (log["time"] * 1000).round().astype(int)
    estimates = track(log.assign(time=clock(milliseconds)))
    pd.testing.assert_series_equal(estimates["time"], clock(milliseconds), check_exact=True)
    assert_allclose(estimates["x"], track(log.assign(time=milliseconds / 1000))["x"], atol=1e-6)


@pytest.mark.parametrize(
    "tags", [[7, 8, 900], ["07", "8", "9"], ["=a,b", 'c"d', "#é"], [0.5, 2.0, 3.0]]
)
def test_tags_come_back_as_they_came(fleet, tags):
    log = fleet.assign(
        who=fleet.pop("tag").map(dict(zip(["tag0", "tag1", "tag2"], tags, strict=True)))
    )
    estimates = track(log, columns={"tag": "who"})
    assert estimates["tag"].dtype == log["who"].dtype
    assert set(estimates["tag"]) == set(tags)


def test_a_wide_log_with_its_times_in_the_index(log):
    wide = log.pivot(index="time", columns="sensor", values="value")
    assert_frame_equal(track(wide), track(log), check_exact=True)


def test_columns_and_units(log):
    own = pd.DataFrame({"a": log["time"] * 1000, "b": log["sensor"], "c": log["value"] * 100})
    roles = {"time": "a", "sensor": "b", "value": "c"}
    assert_allclose(
        track(own, columns=roles, time_unit="ms", unit="cm")["x"], track(log)["x"], atol=1e-4
    )


@pytest.mark.parametrize(
    ("log", "kind", "words"),
    [
        ({"time": [1, 2], "sensor": ["door"], "value": [3, 4]}, ValueError, "2 rows, but `sensor`"),
        ({"time": [1, None], "sensor": ["door"] * 2, "value": [3, 4]}, ValueError, "log, row 1: "),
        ({"time": [], "sensor": [], "value": []}, ValueError, "no rows"),
        ({"time": [[1]], "door": [[1]]}, ValueError, "`time` must have one axis"),
        ({"time": [1], "door": [1j]}, TypeError, "real numbers"),
        ({"time": np.array(["1500-01-01"], "M8[s]"), "door": [1]}, ValueError, "outside the years"),
        (np.ones((4, 6)), ValueError, "times"),
        (object(), TypeError, "a DataFrame"),
    ],
)
def test_bad_logs(log, kind, words):
    with pytest.raises(kind, match=words):
        lf.track(log, "ranging")


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"smoth": True}, TypeError),
        ({"particles": "many"}, TypeError),
        ({"particles": 0}, ValueError),
        ({"seed": -1}, ValueError),
        ({"lag": float("nan")}, ValueError),
        ({"filter": "best"}, ValueError),
        ({"flock": 3}, TypeError),
        ({"targets": "all"}, ValueError),
        ({"init": [1, 2, 3]}, ValueError),
    ],
)
def test_bad_options_are_named(log, options, kind):
    with pytest.raises(kind, match=next(iter(options))):
        lf.track(log, "ranging", **options)


def test_warnings_point_at_the_caller_and_notes_are_logged(log, caplog):
    log.loc[4, "sensor"] = "dor"
    with (
        caplog.at_level(logging.INFO),
        pytest.warns(lf.TrackingWarning, match="row 4.*`dor`") as told,
    ):
        lf.track(log, "ranging")
    assert {warning.filename for warning in told} == {__file__}
    assert "without a flock" in caplog.text
    with warnings.catch_warnings(action="error"), pytest.raises(lf.TrackingWarning):
        lf.track(log, "ranging")


def test_pandas_is_not_needed():
    script = """
import sys, learning_flock as lf
run = lf.simulate("ranging", duration=3, tags=2)
assert lf.score(lf.track(run.log, "ranging"), run.truth)["distance"] < 2
assert not {"pandas", "stonesoup"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
