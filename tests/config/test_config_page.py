"""docs/config.md follows the schema."""

import re
import runpy

from manifold_inpaint.config import load


def test_the_page_is_current(repository):
    page = runpy.run_path(str(repository / "docs" / "generate_config.py"))["page"]()
    assert (repository / "docs" / "config.md").read_text(encoding="utf-8") == page, "run `make docs`"
    assert "| None |" not in page, "a key has no description"


def test_its_example_is_a_config(repository, tmp_path):
    page = (repository / "docs" / "config.md").read_text(encoding="utf-8")
    (tmp_path / "job.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert [mask.below for mask in load(tmp_path / "job.yaml").mask] == [None, 0.3]
