"""Measures what Python adds: `track` beside the command, and a `Tracker` call beside its step.

Usage: python overhead.py [LFLOCK], where LFLOCK is the command to compare with.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import learning_flock as lf

REPEATS = 7


def seconds(work: Callable[[], object]) -> float:
    """Give the best of several times, since other processes only ever add to one."""
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def whole_log(command: str, scenario: str, log: pd.DataFrame, folder: Path) -> None:
    log.to_csv(folder / "log.csv", index=False)
    words = [command, "track", "log.csv", "--scenario", scenario, "--out", "out.csv", "--quiet"]
    outside = seconds(lambda: subprocess.run(words, cwd=folder, check=True))
    inside = seconds(lambda: lf.track(log, scenario))
    print(f"{scenario}, {len(log)} rows: the command {outside:.3f} s, track {inside:.3f} s")


def one_call(scenario: str, log: pd.DataFrame, call: str, arguments: list[Any]) -> None:
    """The quickest filter leaves the most of a call's time to Python."""

    def loop() -> None:
        method = getattr(lf.Tracker(scenario, filter="ekf"), call)
        for own in arguments:
            method(*own)

    live = seconds(loop) / len(log) * 1e6
    whole = seconds(lambda: lf.track(log, scenario, filter="ekf")) / len(log) * 1e6
    print(f"{scenario}, one frame: Tracker.{call} {live:.2f} µs, inside track {whole:.2f} µs")


def main() -> None:
    warnings.simplefilter("ignore", lf.TrackingWarning)
    command = str(Path(sys.argv[1]).resolve()) if len(sys.argv) > 1 else "lflock"
    fleet, radar = lf.simulate("ranging", tags=100), lf.simulate("radar", steps=20_000)
    with tempfile.TemporaryDirectory() as folder:
        whole_log(command, "ranging", pd.DataFrame(fleet.log), Path(folder))
        whole_log(command, "radar", pd.DataFrame(radar.log), Path(folder))
    log = pd.DataFrame(fleet.log)[["time", "sensor", "value", "tag"]]
    one_call("ranging", log, "update", list(log.itertuples(index=False, name=None)))
    one_call("radar", pd.DataFrame(radar.log), "step", [(frame,) for frame in radar.frames[0]])


if __name__ == "__main__":
    main()
