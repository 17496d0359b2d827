"""Sensors whose `model` is a function."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _toml
from ._tables import Floats, floats

_OWN_KEYS = ("model", "components", "additive", "period")
# These mean what they do in a scenario file.
_SHARED_KEYS = ("names", "positions", "missing", "noise_std", "covariance", "noise_dof")
_ACTUAL_KEYS = ("noise_std", "covariance", "noise_dof", "noise", "noise_memory")


class Formula(NamedTuple):
    """What the native module calls, and what it must know of the readings."""

    function: Callable[[Floats], Floats]
    components: list[int]
    additive: bool
    periods: list[float]


def has_function(keys: Mapping[str, Any]) -> bool:
    sensor = keys.get("sensor")
    return isinstance(sensor, Mapping) and callable(sensor.get("model"))


def build(keys: Mapping[str, Any]) -> _native.Scenario:
    """Read the scenario with a built-in sensor standing in, and then swap its formula."""
    sensor = keys["sensor"]
    _check_keys(sensor, "sensor", _OWN_KEYS + _SHARED_KEYS)
    _check_keys((keys.get("actual") or {}).get("sensor") or {}, "actual.sensor", _ACTUAL_KEYS)
    fixes = {"model": "position", "noise_std": 1}
    motion = _parse({"motion": keys.get("motion"), "recipe": keys.get("recipe"), "sensor": fixes})
    components = _components(sensor.get("components"), motion)
    function = _checked(sensor["model"])

    stand_in = {key: sensor.get(key) for key in _SHARED_KEYS}
    if stand_in["positions"] is not None:
        stand_in["model"] = "range"
    else:
        names = stand_in["names"]
        count = function(np.ones((1, len(components)))).shape[1] if names is None else len(names)
        stand_in |= {"model": "linear", "matrix": np.ones((count, len(motion.state_names)))}
    scenario = _parse({**keys, "sensor": stand_in})
    periods = _periods(sensor.get("period", 0), len(scenario.sensor_names))
    additive = bool(sensor.get("additive"))
    return scenario.with_formula(Formula(function, components, additive, periods))


def _parse(keys: Mapping[str, Any]) -> _native.Scenario:
    return _native.Scenario.parse(_toml.dumps(keys))


def _check_keys(section: Mapping[str, Any], name: str, known: Sequence[str]) -> None:
    for key in section:
        if key not in known:
            raise ValueError(
                f"scenario, key `{name}.{key}`: is not for a sensor that is a function; "
                f"the keys are {', '.join(known)}"
            )


def _components(stated: Sequence[str | int] | None, motion: _native.Scenario) -> list[int]:
    if stated is None:
        return motion.positions
    names = motion.state_names
    if not all(own in names or own in range(len(names)) for own in stated):
        raise ValueError(
            f"scenario, key `sensor.components`: must be among {', '.join(names)}, by name or place"
        )
    return [names.index(own) if isinstance(own, str) else int(own) for own in stated]


def _periods(stated: ArrayLike, count: int) -> list[float]:
    periods = floats(stated, "`sensor.period`")
    if periods.shape not in ((), (count,)) or not (np.isfinite(periods) & (periods >= 0)).all():
        raise ValueError(
            f"scenario, key `sensor.period`: must be a number from 0 up, or {count} of them"
        )
    return [float(period) for period in np.broadcast_to(periods, count)]


def _checked(function: Callable[[Floats], ArrayLike]) -> Callable[[Floats], Floats]:
    def checked(points: Floats) -> Floats:
        readings = function(points)
        if type(readings) is not np.ndarray or readings.dtype != np.float64:
            readings = floats(readings, "what the sensor's function gives")
        if readings.ndim not in (1, 2) or len(readings) != len(points):
            raise ValueError(
                f"the sensor's function must give a row for each of its {len(points)} points, "
                f"not the shape {readings.shape}"
            )
        readings = np.require(readings.reshape(len(points), -1), None, "A")
        if np.isnan(readings).any():
            point = points[np.isnan(readings).any(axis=1)][0]
            raise ValueError(f"the sensor's function gave NaN at {point.tolist()}")
        return readings

    return checked
