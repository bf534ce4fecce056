"""The `mfinpaint` command. Each subcommand imports what it needs, so that `--help` costs no more than click."""

import gc
import os

from .. import interrupts
from .definitions import OWN_PROCESS, commands

__all__ = ["commands", "main"]


def main() -> None:
    interrupts.install()
    # Numba's import makes many objects and no garbage. Searching them, then and at exit, is a third of a small job.
    gc.set_threshold(300_000)
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # left over from other work: our kernels only run compiled
    try:
        commands(prog_name="mfinpaint", obj=OWN_PROCESS)
    finally:
        gc.freeze()
