"""The `mfinpaint` command. Each subcommand imports what it needs, so that `--help` costs no more than click."""

import gc

from .. import interrupts
from .definitions import commands

__all__ = ["commands", "main"]


def main() -> None:
    interrupts.install()
    # Numba's import makes many objects and no garbage. Searching them, then and at exit, is a third of a small job.
    gc.set_threshold(50_000)
    try:
        commands(prog_name="mfinpaint")
    finally:
        gc.freeze()
