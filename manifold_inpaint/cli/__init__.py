"""The `mfinpaint` command. Each subcommand imports what it needs, so that `--help` costs no more than click."""

from .definitions import commands

__all__ = ["commands", "main"]


def main() -> None:
    from .. import interrupts

    interrupts.install()
    commands(prog_name="mfinpaint")
