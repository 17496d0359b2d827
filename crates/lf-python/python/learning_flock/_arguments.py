"""The less usual arguments of a `Tracker`'s calls, made plain for the native module."""

import datetime
import difflib
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._tables import Floats, floats

_SECOND = 10**9
_MICROSECOND = datetime.timedelta(microseconds=1)
_EPOCH = datetime.datetime(1970, 1, 1)
_EPOCH_IN_UTC = _EPOCH.replace(tzinfo=datetime.UTC)


class Channels(dict[object, int]):
    """The channel of each sensor. As in a log, letter case does not count and `7` is "7"."""

    def __init__(self, names: list[str]) -> None:
        super().__init__((name, channel) for channel, name in enumerate(names))
        self._names = names
        self._by_key = {name.lower(): channel for channel, name in enumerate(names)}
        # Where numbers are names, a number must not quietly stand for a place.
        if not any(name.isdecimal() for name in names):
            self._by_key |= {str(channel): channel for channel in range(len(names))}

    def __missing__(self, sensor: object) -> int:
        text = str(sensor).removesuffix(".0") if isinstance(sensor, numbers.Real) else str(sensor)
        channel = self._by_key.get(text.strip().lower())
        if channel is None:
            like = difflib.get_close_matches(text, self._names, n=1)
            hint = f" (the nearest name is `{like[0]}`)" if like else ""
            raise ValueError(f"the sensor `{text}` is not in the scenario{hint}")
        self[sensor] = channel
        return channel


def moment(time: object) -> tuple[int | None, bool]:
    """Give `time` in nanoseconds, if it is one, and whether it is a date."""
    if isinstance(time, str):
        time = datetime.datetime.fromisoformat(time)
    if isinstance(time, datetime.datetime):
        # pandas keeps nanoseconds, and the least of them for no time.
        if (nanos := getattr(time, "value", None)) is not None:
            return None if nanos == -(2**63) else nanos, True
        since = time - (_EPOCH if time.tzinfo is None else _EPOCH_IN_UTC)
        return since // _MICROSECOND * 1000, True
    if isinstance(time, datetime.timedelta):
        return time // _MICROSECOND * 1000, False
    if isinstance(time, np.datetime64 | np.timedelta64):
        # In nanoseconds, an item is a plain count, or None for no time.
        count = time.astype(f"{time.dtype.kind}8[ns]").item()
        return count, isinstance(time, np.datetime64)
    if isinstance(time, numbers.Real):
        return round(float(time) * _SECOND) if math.isfinite(time) else None, False
    raise TypeError(f"`time` must be seconds or a date, not {type(time).__name__}")


def frame(readings: Any) -> Floats | dict[object, Any]:
    """Give a frame as a dict by sensor, or as a contiguous array of doubles."""
    labels = readings.keys() if hasattr(readings, "keys") else ()
    # A row of a DataFrame goes by its labels, unless they only count.
    if isinstance(readings, Mapping) or any(isinstance(label, str) for label in labels):
        return dict(readings)
    values = floats(readings, "a frame")
    if values.ndim > 1:
        raise ValueError(f"a frame must have one axis, not the shape {values.shape}")
    return values.reshape(-1)
