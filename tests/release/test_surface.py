"""All that the release 9b71840 offered is still there, with the same defaults. More may be added."""

import json
from pathlib import Path

import pytest
from public_surface import REQUIRED, surface

import manifold_inpaint

RELEASED = json.loads((Path(__file__).with_name("stored") / "surface.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("area", ["exports", "arguments", "flags", "keys", "extensions"])
def test_nothing_is_gone_or_has_another_default(area):
    today = surface()[area]
    for name, released in RELEASED[area].items():
        assert name in today
        assert today[name] == released or released == REQUIRED, name  # what had to be given may gain a default


@pytest.mark.parametrize(("area", "separator"), [("arguments", "("), ("flags", " "), ("keys", ".")])
def test_nothing_new_must_be_given(area, separator):
    def owner(name):
        return name.rpartition(separator)[0]

    owners = set(map(owner, RELEASED[area])) - {"Result", "Counts"}  # users get those two, and do not make them
    required = {name for name, facts in surface()[area].items() if REQUIRED in str(facts) and owner(name) in owners}
    assert required <= {name for name, facts in RELEASED[area].items() if REQUIRED in str(facts)}


def test_bad_input_is_still_a_value_error():
    assert issubclass(manifold_inpaint.InputError, ValueError)
