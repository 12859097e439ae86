"""The `caesar` command, which `python -m caesar` runs too."""

import os
import signal
import sys
from typing import NoReturn

# This file also runs as a script, in the processes that a session starts.
from caesar._native import run_command


def main() -> NoReturn:
    # The command has its own handler, which would call Python's after it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    run_command(["caesar", *sys.argv[1:]], sys.executable, os.path.abspath(sys.argv[0]))


if __name__ == "__main__":
    main()
