"""A trained flock, for plain arrays."""

from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._tables import Floats, Path, floats


class Forecast(NamedTuple):
    """What a filter expected before a frame, and how the frame pulls on that.

    `mean` and `covariance` are the prediction. Near that mean, the log-likelihood is about
    `slope @ d - d @ curvature @ d / 2` at a distance `d`. With several targets, each of the four
    has a first axis for the target.
    """

    mean: ArrayLike
    covariance: ArrayLike
    slope: ArrayLike | None = None
    curvature: ArrayLike | None = None


class Flock:
    """A trained correction of a whole set of particles, from a weights file or a shipped name."""

    def __init__(self, weights: Path) -> None:
        self._core = _native.Flock.load(weights)

    @classmethod
    def from_bytes(cls, content: bytes, name: str = "in memory") -> Self:
        """Read the content of a weights file, which messages call `name`."""
        flock = cls.__new__(cls)
        flock._core = _native.Flock.from_bytes(name, content)
        return flock

    def to_bytes(self) -> bytes:
        """Give the content of its weights file."""
        return self._core.to_bytes()

    @property
    def state_size(self) -> int:
        """The number of components in the state that it was trained for."""
        return self._core.state_size

    @property
    def network(self) -> Literal["compact", "paper", "routes"]:
        """The kind of network.

        Give the compact one particles that are weighed and not yet resampled. The paper's has only
        met the nearly even weights of an auxiliary filter, so give it resampled ones.
        """
        return self._core.network

    @property
    def stage(self) -> Literal["predicted", "weighted", "updated", "reported"]:
        """Where in a step it was trained to run. One that is `reported` must not be fed back."""
        return self._core.stage

    @property
    def wants_forecast(self) -> bool:
        """Whether it reads a `Forecast`. It runs without one too, but then knows less."""
        return self._core.wants_forecast

    def correct(
        self,
        particles: ArrayLike,
        weights: ArrayLike | None = None,
        forecast: Forecast | None = None,
        *,
        smoothed: bool = False,
    ) -> tuple[Floats, Floats]:
        """Give corrected copies of `particles` and `weights`. The new weights sum to 1.

        `particles` is `[particles, state]` or `[particles, targets, state]`. `weights` are not
        logarithms, may have any sum, and are equal by default. `smoothed` tells a site's flock
        that they also reflect later readings.
        """
        states, size = floats(particles, "particles"), self.state_size
        if states.ndim not in (2, 3) or states.shape[-1] != size or states.size == 0:
            raise ValueError(
                f"particles must be [particles, {size}] or [particles, targets, {size}], "
                f"not the shape {states.shape}"
            )
        count = len(states)
        shares = np.ones(count) if weights is None else _shaped(weights, "weights", (count,))
        parts = [] if forecast is None else _forecast_parts(forecast, states.shape[1:])
        corrected, shares = self._core.correct(states, shares, parts, smoothed)
        return corrected.reshape(states.shape), shares / shares.sum()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(), self._core.name)

    def __repr__(self) -> str:
        return f"Flock({self._core.name!r})"


def _shaped(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    array = floats(values, name)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def _forecast_parts(forecast: Forecast, vector: tuple[int, ...]) -> list[Floats]:
    if (forecast.slope is None) != (forecast.curvature is None):
        raise ValueError("a forecast needs both `slope` and `curvature`, or neither")
    shapes = [vector, (*vector, vector[-1])] * 2
    return [
        _shaped(values, f"the forecast's {name}", shape)
        for name, values, shape in zip(forecast._fields, forecast, shapes, strict=True)
        if values is not None
    ]
