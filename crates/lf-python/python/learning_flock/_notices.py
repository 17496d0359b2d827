"""Where the command's warnings and notes go in Python."""

import inspect
import logging
import warnings

_PACKAGE = "learning_flock"


class TrackingWarning(UserWarning):
    """What `lflock` prints as a warning: a lost track, an unknown sensor and the like."""


def tell(text: str, is_warning: bool) -> None:
    """Issue a warning from the caller's own line, or log a note."""
    # Names from a log must not command the terminal.
    text = "".join(letter if letter.isprintable() else "\ufffd" for letter in text)
    if not is_warning:
        logging.getLogger(_PACKAGE).info("%s", text)
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == _PACKAGE:
        level, frame = level + 1, frame.f_back
    warnings.warn(text, TrackingWarning, stacklevel=level)
