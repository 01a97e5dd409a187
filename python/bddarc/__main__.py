"""The `bddarc` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Run the command that the process's arguments name, and end the process."""
    # Python's handler only sets a flag, which the command would never look at.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    _native.main(["bddarc", *sys.argv[1:]])


if __name__ == "__main__":
    main()
