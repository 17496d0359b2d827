import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Final, Literal, Self, TypeAlias, final

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from ._commands import Score
from ._sensor import Formula
from ._tables import Columns, Floats, Input, Path

__all__ = [
    "VERSION",
    "Estimate",
    "Flock",
    "Scenario",
    "Tracker",
    "calibrate",
    "command",
    "score",
    "simulate",
    "track",
]

_Time: TypeAlias = (
    float | str | datetime.datetime | datetime.timedelta | np.datetime64 | np.timedelta64
)
_Label: TypeAlias = str | int

VERSION: Final[str]

def command(args: Sequence[str]) -> int: ...
def track(
    log: Input, scenario: Scenario, options: dict[str, Any]
) -> tuple[Columns, dict[str, int]]: ...
def score(
    estimates: Input, truth: Input, scenario: Scenario | None, options: dict[str, Any]
) -> Score: ...
def simulate(
    scenario: Scenario, options: dict[str, Any]
) -> tuple[Columns, Columns, Columns | None]: ...
def calibrate(
    recordings: Sequence[tuple[Input, Input | None, Input | None]],
    scenario: Scenario,
    options: dict[str, Any],
) -> dict[str, Any]: ...

@final
class Scenario:
    @staticmethod
    def load(name_or_path: Path) -> Scenario: ...
    @staticmethod
    def parse(text: str) -> Scenario: ...
    def with_snr(self, snr: float) -> Scenario: ...
    def with_formula(self, formula: Formula) -> Scenario: ...
    def to_toml(self) -> str: ...
    def save(self, path: Path) -> None: ...
    def expect(self, states: Floats) -> Floats: ...
    @property
    def calls_python(self) -> bool: ...
    @property
    def state_names(self) -> list[str]: ...
    @property
    def positions(self) -> list[int]: ...
    @property
    def sensor_names(self) -> list[str]: ...
    @property
    def locations(self) -> list[list[float]]: ...

@final
class Flock:
    @staticmethod
    def load(name_or_path: Path) -> Flock: ...
    @staticmethod
    def from_bytes(name: str, bytes: bytes) -> Flock: ...
    def to_bytes(self) -> bytes: ...
    def correct(
        self, states: Floats, weights: Floats, forecast: Sequence[Floats], smoothed: bool
    ) -> tuple[Floats, Floats]: ...
    @property
    def name(self) -> str: ...
    @property
    def state_size(self) -> int: ...
    @property
    def stage(self) -> Literal["predicted", "weighted", "updated", "reported"]: ...
    @property
    def network(self) -> Literal["compact", "paper", "routes"]: ...
    @property
    def wants_forecast(self) -> bool: ...

@final
class Estimate:
    """What a `Tracker` believes of one tag, or of all its targets, at one time or step."""

    @property
    def time(self) -> float | np.datetime64 | None:
        """Seconds, or a date in UTC, if the frame had a time."""

    @property
    def step(self) -> int | None: ...
    @property
    def tag(self) -> str | None: ...
    @property
    def position(self) -> Floats:
        """The position of the one target."""

    @property
    def states(self) -> Floats:
        """Each target's mean, `[targets, state]`."""

    @property
    def std(self) -> Floats:
        """The standard deviation of each value in `states`."""

    @property
    def covariances(self) -> Floats:
        """Each target's covariance, `[targets, state, state]`."""

    @property
    def existence(self) -> Floats:
        """Each target's probability of being there."""

    @property
    def labels(self) -> list[int]:
        """Each target's label, as in the `target` column."""

    def __getitem__(self, column: str, /) -> float:
        """Give one of `track`'s columns, such as `x` or `x_std`, for the one target."""

@disjoint_base
class Tracker:
    def __new__(cls, scenario: Scenario, options: dict[str, Any]) -> Self: ...
    def update(
        self,
        time: _Time,
        sensor: _Label,
        value: float | None,
        tag: _Label | None = None,
        *,
        reference: _Label | None = None,
    ) -> Estimate | None:
        """Take in one reading, and give the newest estimate that is then ready."""

    def step(
        self,
        readings: ArrayLike | Mapping[str, float | None] | Mapping[int, float | None],
        time: _Time | None = None,
        tag: _Label | None = None,
        *,
        step: int | None = None,
    ) -> Estimate | None:
        """Take in a frame, and give the newest estimate that is then ready."""

    @property
    def ready(self) -> list[Estimate]:
        """Every estimate that the last call made ready."""

    def finish(self) -> list[Estimate]:
        """End the run, and give the estimates that were still waiting."""

    def particles(self, tag: _Label | None = None) -> tuple[Floats, Floats] | None:
        """Copy the particles, `[particles, targets, state]`, and their weights."""
