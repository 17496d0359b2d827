"""Tracks targets from logs of ranges, angles, signal strengths and the like.

`track`, `calibrate`, `score` and `simulate` do what the `lflock` commands of those names do, on
tables and arrays. A `Tracker` serves a live loop, and a `Flock` corrects the particles of any
filter; `learning_flock.stonesoup` fits one into Stone Soup.
"""

from . import _native
from ._calibration import Calibration, Change, HeldOut, calibrate
from ._commands import Score, Simulation, score, simulate, track
from ._flock import Flock, Forecast
from ._native import Estimate
from ._notices import TrackingWarning
from ._scenario import Scenario
from ._tracker import Tracker, TrackerOptions

__version__ = _native.VERSION

__all__ = [
    "Calibration",
    "Change",
    "Estimate",
    "Flock",
    "Forecast",
    "HeldOut",
    "Scenario",
    "Score",
    "Simulation",
    "Tracker",
    "TrackerOptions",
    "TrackingWarning",
    "calibrate",
    "score",
    "simulate",
    "track",
]
