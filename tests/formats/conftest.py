import json
from pathlib import Path

import pytest

DEFAULTS = {"manifold": "R1", "method": "smooth"}


@pytest.fixture
def job(mfinpaint, write_job):
    """Run a job that writes `output`, and return its report; or, if it is to be refused, the message."""

    def run(source, output, code=0, **settings):
        output = output if isinstance(output, dict) else {"path": output}
        settings = {key: value for key, value in (DEFAULTS | settings).items() if value is not None}
        outcome = mfinpaint("run", write_job(input=source, output=output | {"report": "r.json"}, **settings), code=code)
        return outcome.stderr if code == 2 else json.loads(Path("r.json").read_text(encoding="utf-8"))

    return run
