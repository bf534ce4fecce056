"""What the commands print for people to read."""

from collections.abc import Sequence
from typing import Any

from ..pipeline.outcome import ExitCode, Outcome

_COUNTS = {
    "known": "",
    "missing": "",
    "invalid": "of the missing: points off the manifold",
    "outliers": "of the missing: named by outliers or min_grain",
    "unreachable": "of the missing: no path to a known pixel",
    "too_far": "of the missing: past max_distance or max_area",
    "outside": "the domain",
}


def findings(record: dict[str, Any]) -> str:
    """For `check`, whose JSON is the `record`."""
    stack = f"{len(record['images']):,} images of " if "images" in record else ""
    manifold = dict(record["manifold"])
    point = f", each of {_shape(record['point_shape'])} numbers" if record["point_shape"] else ""
    rows = {
        "input": f"{record['input']} ({record['dtype']}, {_shape(record['stored_shape'])})",
        "shape": f"{stack}{_shape(record['shape'])} pixels{point}",
        "manifold": ", ".join([manifold.pop("name"), *_pairs(manifold)]),
        "read with": ", ".join(_pairs(record["encoding"])),
    }
    rows |= {f"phase {label}": ", ".join(_pairs(crystal)) for label, crystal in record.get("crystals", {}).items()}
    for key, meaning in _COUNTS.items():
        rows[key] = f"{record[key]:,}" + (f" ({meaning})" if meaning and record[key] else "")
    return "".join(f"{key:<12} {value}\n" for key, value in rows.items())


def ranking(scores: Sequence[dict[str, Any]]) -> str:
    """For `evaluate`, with one of the `scores` for each method."""
    lines = [f"{'method':<18}{'mean error':>12}{'seconds':>10}{'pixels':>10}"]
    lines += ["{method:<18}{error:>12.4g}{seconds:>10.2f}{pixels:>10,}".format(**score) for score in scores]
    for score in scores:
        for name, ratio in score.get("guides", {}).items():
            lines.append(f"With the guide {name}, the trial error is {ratio:.2f} of that without.")
    return "\n".join(lines) + "\n"


def batch_summary(outcomes: Sequence[Outcome]) -> str:
    """For `run`: how many of the `outcomes` are done, and which are not."""
    failed = sum(outcome.failed for outcome in outcomes)
    words = {ExitCode.FAILED: "failed", ExitCode.BAD_INPUT: "bad config or input"}
    lines = [f"{len(outcomes) - failed} of {len(outcomes)} jobs done" + (f", {failed} failed:" if failed else ".")]
    lines += [
        f"  {outcome.name}: exit {outcome.code:d}, {words.get(outcome.code, 'done, with unreachable pixels')}"
        for outcome in sorted(outcomes, key=lambda outcome: outcome.code)
        if outcome.code
    ]
    return "\n".join(lines)


def _shape(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def _pairs(settings: dict[str, Any]) -> list[str]:
    return [f"{key} {value}" for key, value in settings.items()]
