"""How targets move, and what the sensors read."""

import copy
import os
import tomllib
from collections.abc import Mapping
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _sensor, _toml
from ._tables import Floats, Path, floats


class Scenario:
    """A checked scenario, from a built-in name, a TOML file or a dict of the same keys.

    In a dict, the sensor's `model` may be a function. It gets an array of points, with a row for
    each particle and a column for each of `components` (by default the position), and returns the
    readings without noise, with a column for each sensor. It may then have `period`, for angles,
    and `additive`, if the signals of several targets add up.

    `snr` sets a radar's peak reading, or a linear sensor's SNR in dB.
    """

    _core: _native.Scenario
    # With a function for a sensor, the dict that it came from.
    _keys: dict[str, Any] | None = None

    def __init__(self, source: "ScenarioLike", *, snr: float | None = None) -> None:
        if isinstance(source, Scenario):
            self._core, self._keys = source._core, source._keys
        elif isinstance(source, str | os.PathLike):
            self._core = _native.Scenario.load(source)
        elif not isinstance(source, Mapping):
            raise TypeError(f"a scenario is a name, a path or a dict, not {type(source).__name__}")
        elif _sensor.has_function(source):
            self._core, self._keys = _sensor.build(source), _copy(source)
        else:
            self._core = _native.Scenario.parse(_toml.dumps(source))
        if snr is not None:
            self._core = self._core.with_snr(snr)

    @classmethod
    def _of(cls, core: _native.Scenario) -> Self:
        scenario = cls.__new__(cls)
        scenario._core = core
        return scenario

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Read the text of a scenario that names no other file."""
        return cls._of(_native.Scenario.parse(text))

    @property
    def state_names(self) -> list[str]:
        """The components of a target's state, such as `x`, `vx`, `y` and `vy`."""
        return self._core.state_names

    @property
    def sensor_names(self) -> list[str]:
        """What a log calls the sensors, in the order of a frame."""
        return self._core.sensor_names

    @property
    def sensor_locations(self) -> Floats:
        """Where the sensors stand in the plane, `[sensors, 2]`; no rows if they stand nowhere."""
        return np.array(self._core.locations, np.float64).reshape(-1, 2)

    def expect(self, states: ArrayLike) -> Floats:
        """Give the readings without noise, `[particles, sensors]`, that filters assume.

        `states` is `[particles, state]` or `[particles, targets, state]`.
        """
        given = floats(states, "states")
        if given.ndim not in (2, 3):
            raise ValueError(f"states must be [particles, state], not the shape {given.shape}")
        rows = np.moveaxis(given[:, None] if given.ndim == 2 else given, 0, -1)
        return self._core.expect(np.ascontiguousarray(rows)).T

    def to_dict(self) -> dict[str, Any]:
        """Give its keys, to change and to pass back."""
        return tomllib.loads(self.to_toml()) if self._keys is None else _copy(self._keys)

    def to_toml(self) -> str:
        """Give the text of a scenario file that names no other."""
        self._check_has_text()
        return self._core.to_toml()

    def save(self, path: Path) -> None:
        """Write that text to a file, whole or not at all."""
        self._check_has_text()
        self._core.save(path)

    def _check_has_text(self) -> None:
        if self._core.calls_python:
            raise TypeError(
                "a scenario whose sensor is a function has no TOML text; "
                "once calibrated, it has no dict or pickle either"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        if self._keys is not None:
            return type(self), (self._keys,)
        return type(self).from_toml, (self.to_toml(),)

    def __repr__(self) -> str:
        return f"<Scenario: {len(self.sensor_names)} sensors; {', '.join(self.state_names)}>"


ScenarioLike: TypeAlias = Scenario | Path | Mapping[str, Any]


def _copy(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Copy all but the sensor's function."""
    function = keys["sensor"]["model"]
    return copy.deepcopy(dict(keys), {id(function): function})


def core_of(scenario: ScenarioLike, snr: float | None = None) -> _native.Scenario:
    return Scenario(scenario, snr=snr)._core
