"""Tracking one call at a time."""

from collections.abc import Mapping
from typing import Any, Literal, Self, TypedDict, Unpack

from . import _native
from ._flock import Flock
from ._scenario import ScenarioLike, core_of
from ._tables import Data, Path, to_input_if_any


class TrackerOptions(TypedDict, total=False):
    """The keyword arguments of `track` and `Tracker`, named after the flags of `lflock track`.

    Attributes:
        flock: "auto" (the default), `None`, a shipped name, a weights file or a `Flock`.
        smooth: Improve each estimate with all later readings of its run.
        lag: Improve each estimate with the readings of this many more seconds.
        every: Report at each multiple of this many seconds, and not at each frame.
        init: Where targets start: a file, a table, or an array of states. Without it they are
            searched for.
        targets: The number of targets whose signals add up, or "auto" if they come and go.
        seed: One seed gives one result.
        threads: The threads to share tags among. Results do not depend on it.
        silence: Drop a tag that is silent for longer than this many seconds.
        max_tags: Skip new tags while this many are live.
        filter: The filter, such as "joint", "ekf" or "bootstrap".
        particles: The number of particles.
        recovery: Whether to search again for a lost target.
        flock_steps: Correct the flock only on these steps, such as "1-11,40-".
        resample_below: Resample when the effective sample size is below this share.
        resampling: The resampling scheme.
        snr: A radar's peak reading, or a linear sensor's SNR in dB.
    """

    flock: Flock | Path | None
    smooth: bool
    lag: float | None
    every: float | None
    init: Data | None
    targets: int | Literal["auto"] | None
    seed: int
    threads: int | None
    silence: float | None
    max_tags: int | None
    filter: str | None
    particles: int | None
    recovery: bool | None
    flock_steps: str | None
    resample_below: float | None
    resampling: Literal["multinomial", "systematic", "stratified", "residual"] | None
    snr: float | None


def prepare(
    scenario: ScenarioLike, options: Mapping[str, Any]
) -> tuple[_native.Scenario, dict[str, Any]]:
    """Give a scenario and `TrackerOptions` as the native module takes them."""
    plain = dict(options)
    flock = plain.get("flock", "auto")
    plain["flock"] = flock._core if isinstance(flock, Flock) else flock
    plain["init"] = to_input_if_any(plain.get("init"), "init")
    return core_of(scenario, plain.pop("snr", None)), plain


class Tracker(_native.Tracker):
    """Tracks in a live loop: give it each reading with `update`, or each frame with `step`.

    It takes `TrackerOptions`, and gives the estimates that `track` would. Each tag has a filter of
    its own. If a sensor's function raises, every track begins anew. Use it from one thread at a
    time.
    """

    def __new__(cls, scenario: ScenarioLike, **options: Unpack[TrackerOptions]) -> Self:
        return super().__new__(cls, *prepare(scenario, options))
