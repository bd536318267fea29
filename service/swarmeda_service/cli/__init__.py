"""The `swarmeda` command. Results go to standard output, and progress and errors to standard error."""

import io
import os
import signal
import sys
from pathlib import Path


def main() -> None:
    # Loading takes a second. Ctrl-C then has nothing to undo, and as an exception it would print a traceback.
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(128 + signal.SIGINT))
    from swarmeda_service.cli.root import app

    signal.signal(signal.SIGINT, handler)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # as after `>&-`
            setattr(sys, name, Path(os.devnull).open(mode))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a job's name may not fit the terminal's encoding
    app(prog_name="swarmeda")
