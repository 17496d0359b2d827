"""`track`, `score` and `simulate`."""

import dataclasses
from collections.abc import Mapping
from typing import Literal, TypedDict, Unpack

import numpy as np

from . import _native
from ._scenario import ScenarioLike, core_of
from ._tables import Columns, Data, Floats, Path, from_native, to_input
from ._tracker import TrackerOptions, prepare


def track(
    log: Data,
    scenario: ScenarioLike,
    *,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    unit: str | None = None,
    **options: Unpack[TrackerOptions],
) -> Columns:
    """Turn a log of readings into estimates, as `lflock track` does.

    Args:
        log: A path, a DataFrame, a dict of columns, or an array of frames (`[steps, sensors]` or
            `[runs, steps, sensors]`, with NaN for a missed reading).
        scenario: A built-in name, a path, a dict or a `Scenario`.
        columns: The column for `time`, `sensor`, `value`, `tag`, `run` or `reference`, where its
            name does not tell.
        time_unit: What times that are numbers count: ns, us, ms, s, min or h.
        unit: The unit of the readings, such as mm or deg.
        **options: `flock`, `smooth`, `lag`, `every`, `init` and the other `TrackerOptions`.

    Returns:
        The command's columns, as a dict of arrays that `pandas.DataFrame` accepts. Times, tags and
        runs have the types that the log gave them.
    """
    given = to_input(log, "log")
    reading = {"columns": columns, "time_unit": time_unit, "unit": unit}
    table, places = _native.track(given, *prepare(scenario, {**options, **reading}))
    if not isinstance(given.data, list):
        return from_native(table)
    return from_native(table, {role: given.data[place] for role, place in places.items()})


class Score(TypedDict):
    """The keys of `lflock score --json`. A figure that cannot be had is `None`."""

    ospa: float
    gospa: float
    mse: float | None
    steps: int
    runs: int
    distance: float | None
    rmse: float | None
    median: float | None
    p95: float | None
    coverage: float | None


def score(
    estimates: Data,
    truth: Data,
    *,
    after: float = 0.0,
    scenario: ScenarioLike | None = None,
    cutoff: float | None = None,
    order: float = 2.0,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
) -> Score:
    """Score estimated positions against the truth, as `lflock score` does.

    Args:
        estimates: A path, a table such as `track` returns, or an array `[steps, targets, state]`.
        truth: The same for the true states or positions.
        after: Leave out this many seconds at the start of each run.
        scenario: It says which components are positions. Without it, their names do.
        cutoff: The most that one target can cost: the scenario's, or 10. `math.inf` is none.
        order: The power to which distances are raised.
        columns: The truth's column for `time`, `tag` or `run`, where its name does not tell.
        time_unit: What the truth's times count.
    """
    return _native.score(
        to_input(estimates, "estimates"),
        to_input(truth, "truth"),
        None if scenario is None else core_of(scenario),
        {
            "after": after,
            "cutoff": cutoff,
            "order": order,
            "columns": columns,
            "time_unit": time_unit,
        },
    )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The tables that `lflock simulate` writes, each as a dict of columns.

    Attributes:
        log: A long log, or with a fixed step a column for each sensor.
        truth: The true states.
        init: Where the targets start, if the scenario has a fixed step and no prior.
    """

    log: Columns
    truth: Columns
    init: Columns | None

    @property
    def frames(self) -> Floats:
        """The log of a scenario with a fixed step as an array, `[runs, steps, sensors]`."""
        if "step" not in self.log:
            raise ValueError("an array has no times, so `frames` needs a scenario with `dt`")
        run, _, *sensors = self.log.values()
        return np.stack(sensors, axis=1).reshape(run[-1] + 1, -1, len(sensors))


def simulate(
    scenario: ScenarioLike,
    *,
    runs: int = 1,
    targets: int | Literal["auto"] | None = None,
    tags: int | None = None,
    duration: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    snr: float | None = None,
    paths: Path | None = None,
) -> Simulation:
    """Simulate readings and their truth, as `lflock simulate` does.

    Args:
        scenario: A built-in name, a path, a dict or a `Scenario`.
        runs: The number of runs, which a `run` column tells apart.
        targets: The targets in each run, or "auto" for ones that come and go.
        tags: The tags in each log, each one target with readings of its own.
        duration: The length of each log, in seconds.
        steps: The frames in each run.
        seed: One seed gives one result.
        snr: A radar's peak reading, or a linear sensor's SNR in dB.
        paths: An NPY file of true paths to draw the targets from.
    """
    options = {"runs": runs, "targets": targets, "tags": tags, "seed": seed, "paths": paths}
    length = {"duration": duration, "steps": steps}
    log, truth, init = _native.simulate(core_of(scenario, snr), {**options, **length})
    return Simulation(from_native(log), from_native(truth), init and from_native(init))
