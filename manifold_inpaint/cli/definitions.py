"""The subcommands and their arguments."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import __version__, interrupts, limits

if TYPE_CHECKING:
    from .console import Console

OWN_PROCESS = "own process"
"""The context's object when the commands are the whole program, and so may start helper processes unasked."""

_FILE = click.Path(path_type=Path, readable=False)  # we say ourselves what is wrong with one
_MOST_COMPILERS = 4  # for one job; more would find no kernel left
_COUNT = click.IntRange(1, limits.MAX_THREADS)

_config = click.argument("config", type=_FILE)
_configs = click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=_FILE)
_set = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change a setting, as in graph.neighbors=5."
)
_quiet = click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
_threads = click.option(
    "--threads", type=_COUNT, metavar="N", help="Threads for each job. Default: its share of cores."
)
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="mfinpaint %(version)s")
def commands() -> None:
    """Fill gaps in images whose pixels lie on a manifold: phase, normals, tensors, orientations.

    \b
    Start from a data file:
      mfinpaint init FILE > job.yaml
      mfinpaint run job.yaml

    \b
    Exit codes: 0 done; 1 failed; 2 bad config or input;
    3 written, but some pixels could not be reached; 130 interrupted.
    """


@commands.command()
@_configs
@_set
@_quiet
@_threads
@click.option("-j", "--jobs", type=_COUNT, metavar="N", help="Spread configs, matches and images over N workers.")
@click.option("--scheduler", metavar="ADDRESS", help="Likewise over a Dask cluster: its address or scheduler file.")
@click.option("--skip-existing", is_flag=True, help="Skip a job whose report shows the same config and inputs.")
def run(
    configs: tuple[Path, ...],
    assignments: tuple[str, ...],
    quiet: bool,
    threads: int | None,
    jobs: int | None,
    scheduler: str | None,
    skip_existing: bool,
) -> None:
    """Fill the gaps, and write the outputs that each config names."""
    if jobs and scheduler is not None:
        raise click.UsageError("Give either --jobs or --scheduler, not both.")
    on_dask = (jobs or 1) > 1 or scheduler is not None
    with _compiling_team(1 if on_dask else threads), _console(quiet) as console:
        from .. import batch
        from ..pipeline.outcome import lowest_nonzero
        from .tables import batch_summary

        resources = batch.Resources(threads, jobs or 1, scheduler)
        outcomes = []
        for outcome in batch.run(configs, assignments, resources, skip_existing, console.progress):
            console.show(outcome)
            outcomes.append(outcome)
        code = lowest_nonzero(outcomes)
        if len(outcomes) > 1:
            console.say(batch_summary(outcomes), even_if_quiet=bool(code))
        sys.exit(int(code))


@commands.command()
@click.argument("file", type=_FILE)
@click.option("--mask", type=_FILE, help="A file that marks the pixels to fill.")
@click.option("--dataset", metavar="NAME", help="The array's name, in a file with several.")
@click.option("--manifold", metavar="NAME", help="What a pixel is, where that cannot be guessed.")
@click.option(
    "--guide", "guides", multiple=True, metavar="FILE", help="A file or column that is known in the gaps too."
)
@click.option("--coordinates", default="", metavar="X,Y", help="The columns of a table that say where a row lies.")
@click.option("--columns", default="", metavar="A,B", help="The columns of a table or mesh that are to be filled.")
@click.option("--time", default="", metavar="DATE,CLOCK", help="The columns or the axis that say when a reading is.")
@click.option("--time-format", metavar="FORMAT", help="day-first, month-first, or a pattern such as %d.%m.%Y.")
def init(
    file: Path,
    mask: Path | None,
    dataset: str | None,
    manifold: str | None,
    guides: tuple[str, ...],
    coordinates: str,
    columns: str,
    time: str,
    time_format: str | None,
) -> None:
    """Look at a data file and print a config for it."""
    with _console():
        from ..guess import suggest_config

        chosen = _names(coordinates), _names(columns), _names(time)
        _print(suggest_config(file, mask, dataset, manifold, guides, *chosen, time_format))


@commands.command()
@_config
@_set
@_json
@_quiet
def check(config: Path, assignments: tuple[str, ...], as_json: bool, quiet: bool) -> None:
    """Validate a config and its data, and count the pixels, without filling."""
    with _console(quiet, str(config)) as console:
        from .. import report
        from ..pipeline import inspection
        from ..pipeline.job import Job
        from ..pipeline.outcome import code_for
        from .tables import findings

        record = inspection.check(Job.load(config, assignments), console.progress)
        console.warn(str(config), record["warnings"])
        _print(report.as_text(record) if as_json else findings(record))
        sys.exit(int(code_for(record["unreachable"])))


@commands.command()
@_config
@_set
@_json
@_quiet
@_threads
def evaluate(config: Path, assignments: tuple[str, ...], as_json: bool, quiet: bool, threads: int | None) -> None:
    """Compare the methods on known pixels, hidden in shapes like the real holes."""
    with _console(quiet, str(config)) as console:
        from .. import report
        from ..pipeline import inspection
        from ..pipeline.job import Job
        from .tables import ranking

        scores, warnings = inspection.evaluate(Job.load(config, assignments), threads, console.progress)
        console.warn(str(config), warnings)
        _print(report.as_text({"methods": scores}) if as_json else ranking(scores))


@commands.command()
@_configs
@_set
@_quiet
@click.option("-o", "--output", type=_FILE, help="The figure's file. Default: output.figure.")
@click.option(
    "--image",
    type=int,
    metavar="N",
    help="The image of a stack, match of a pattern or series of a record, from 0. Default: one with gaps.",
)
def plot(
    configs: tuple[Path, ...], assignments: tuple[str, ...], quiet: bool, output: Path | None, image: int | None
) -> None:
    """Draw the figure again from the files on disk; several results side by side."""
    with _console(quiet) as console:
        from ..pipeline import patterns
        from ..pipeline.job import Job, short
        from ..pipeline.plot import plot

        for jobs, file, index in patterns.figures([Job.load(config, assignments) for config in configs], output, image):
            console.say(f"Wrote {short(plot(jobs, file, index))}")


@commands.command("compile")
@_quiet
@click.option("-j", "--jobs", type=_COUNT, metavar="N", help="At most N processes. Default: one for each core.")
def compile_(quiet: bool, jobs: int | None) -> None:
    """Compile everything now, as for a container or a read-only install."""
    with _console(quiet) as console:
        from .. import warmup
        from ..pipeline.outcome import ExitCode, Outcome

        folder = warmup.compile_everything(jobs, console.progress)
        console.show(Outcome("", ExitCode.DONE, f"Every method and manifold is compiled. The cache is {folder}"))


@contextmanager
def _compiling_team(threads: int | None) -> Iterator[None]:
    """Let jobs that have to compile share that among processes, no more than `threads`."""
    from ..compiled import locations, team

    most = _MOST_COMPILERS if click.get_current_context().obj == OWN_PROCESS else 1
    with team.leading("manifold_inpaint.warmup", min(threads or most, most), patient=True) as leader:
        if locations.are_empty():  # they will be needed, and take as long to load Numba as this process does
            leader.start()
        yield


@contextmanager
def _console(quiet: bool = False, name: str = "") -> Iterator["Console"]:
    """A console, on which any failure of the block ends as an exit code and one message about `name`."""
    from ..formats import atomic
    from ..pipeline.outcome import failure
    from .console import Console

    interrupts.before_exit(atomic.discard_pending)
    with Console(quiet) as console:
        try:
            yield console
        except BrokenPipeError:  # as in `| head`, which click ends quietly
            raise
        except Exception as error:
            outcome = failure(name, error)
            console.show(outcome)
            sys.exit(int(outcome.code))


def _names(listing: str) -> list[str]:
    return [name.strip() for name in listing.split(",") if name.strip()]


def _print(text: str) -> None:
    """To a file or pipe always as UTF-8, which a config is read as, whatever the locale."""
    click.echo(text if sys.stdout.isatty() else text.encode(errors="surrogateescape"), nl=False)
