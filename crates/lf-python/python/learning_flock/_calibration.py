"""`calibrate`."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from . import _native
from ._scenario import Scenario, ScenarioLike, core_of
from ._tables import Data, Input, to_input, to_input_if_any


class HeldOut(NamedTuple):
    """How well data was tracked by a scenario that was fitted without it.

    With truth, `error` is the mean distance from it, and `coverage` the share of errors within 1.96
    reported deviations. Without, `error` is how far readings were from what the track foretold, in
    noise deviations, and the others are `None`.
    """

    error: float
    coverage: float | None
    smoothed_error: float | None
    smoothed_coverage: float | None


class Change(NamedTuple):
    """One number that calibration changed, with its standard `error` if it has one."""

    sensor: str | None
    key: str
    before: float
    after: float
    error: float | None


@dataclasses.dataclass(frozen=True, eq=False)
class Calibration:
    """A calibrated scenario, and what was learned on the way. It prints as the command's summary.

    Attributes:
        scenario: The calibrated scenario.
        before: The held-out score of the scenario that was given.
        after: That of the calibrated one.
        changes: What changed, as rows that `pandas.DataFrame` accepts.
        notes: What was left alone, and why.
        summary: What the command prints.
        html: The page of the command's `--report`.
    """

    scenario: Scenario
    before: HeldOut
    after: HeldOut
    changes: list[Change] = dataclasses.field(repr=False)
    notes: list[str] = dataclasses.field(repr=False)
    summary: str = dataclasses.field(repr=False)
    html: str = dataclasses.field(repr=False)

    def __str__(self) -> str:
        return self.summary


def calibrate(
    log: Data | Sequence[Data],
    scenario: ScenarioLike,
    *,
    truth: Data | Sequence[Data | None] | None = None,
    init: Data | Sequence[Data | None] | None = None,
    no_truth: bool = False,
    threads: int | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    unit: str | None = None,
) -> Calibration:
    """Fit a scenario to a site's own recordings, as `lflock calibrate` does.

    Args:
        log: A folder of recordings, or a log as `track` takes it, or a list of those.
        scenario: The scenario to start from.
        truth: The true positions, if there are any. For a list of logs it is a list, with `None`
            for each log that has none.
        init: Where the targets start, if that is known; likewise.
        no_truth: Ignore the truth, and fit to the readings alone.
        threads: The threads to use, by default all cores. Results do not depend on it.
        columns: As for `track`.
        time_unit: As for `track`.
        unit: As for `track`.
    """
    options = {"columns": columns, "time_unit": time_unit, "unit": unit}
    found = _native.calibrate(
        _recordings(log, truth, init),
        core_of(scenario),
        {**options, "no_truth": no_truth, "threads": threads},
    )
    return Calibration(
        Scenario._of(found.pop("scenario")),
        HeldOut(**found.pop("before")),
        HeldOut(**found.pop("after")),
        [Change(*change) for change in found.pop("changes")],
        **found,
    )


def _recordings(log: Any, truth: Any, init: Any) -> list[tuple[Input, Input | None, Input | None]]:
    if not isinstance(log, list | tuple):
        return [
            (to_input(log, "log"), to_input_if_any(truth, "truth"), to_input_if_any(init, "init"))
        ]

    def each(given: object, name: str) -> list[Input | None]:
        given = [None] * len(log) if given is None else given
        if not isinstance(given, list | tuple) or len(given) != len(log):
            raise ValueError(
                f"`{name}` must be a list with an entry for each of the {len(log)} logs"
            )
        return [to_input_if_any(own, f"{name}[{index}]") for index, own in enumerate(given)]

    logs = [to_input(own, f"log[{index}]") for index, own in enumerate(log)]
    return list(zip(logs, each(truth, "truth"), each(init, "init"), strict=True))
