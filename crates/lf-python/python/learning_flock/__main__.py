"""The `lflock` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command line, and give its exit status."""
    # Python's handler would only note the signal, to raise it once the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["lflock", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
