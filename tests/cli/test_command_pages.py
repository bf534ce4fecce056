"""The manual names every option, report key and limit."""

import re

from manifold_inpaint import limits
from manifold_inpaint.cli import commands
from manifold_inpaint.formats import size


def test_every_option_and_report_key_is_documented(repository, run_job, fringes, hole):
    page = (repository / "docs" / "commands.md").read_text(encoding="utf-8")
    options = {parameter.opts[-1] for command in commands.commands.values() for parameter in command.params}
    assert {option for option in options if option.startswith("--")} <= set(re.findall(r"--[a-z-]+", page))
    for method in ("infinity-laplace", "auto"):
        _, report = run_job(input=fringes, mask=hole, truth=fringes, manifold="circle", method=method)
        assert set(report) <= set(re.findall(r"`(\w+)", page.partition("## The report")[2]))


def test_every_limit_is_stated(repository):
    page = (repository / "docs" / "limits.md").read_text(encoding="utf-8")
    for name, value in (vars(limits) | vars(size)).items():
        if name.startswith("MAX_"):
            assert f"| {limits.size_text(value) if name.endswith('BYTES') else format(value, ',')}" in page, name
