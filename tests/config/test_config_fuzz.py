"""Any text gives a config that survives a round trip, or an InputError. HYPOTHESIS_PROFILE=long searches harder."""

import json
import re

import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from manifold_inpaint.config import Config, load, tree
from manifold_inpaint.errors import InputError
from manifold_inpaint.validation import section_of

SEED = b"""\
input: {path: 'a\\b.h5', dataset: /phase, range: [0, 360], stack: 0}
mask:
  - &holes holes.png
  - {path: *holes, below: 1e-1}
manifold: {name: product, factors: [S1, {name: euclidean, dimension: 2}]}
graph:
  <<: {neighbors: 5}
  sigma: {nearest: 0.5}
output: 'out.npy'  # note
"""
KEYS = [
    ".".join([name, *key])
    for name, field in Config.model_fields.items()
    for key in [[], ["1"], *([key] for key in getattr(section_of(field.annotation), "model_fields", []))]
]
WORDS = [
    "S2",
    "S0",
    "R9999",
    "auto",
    "none",
    "data",
    "null",
    "0",
    "1",
    "-1",
    "0.5",
    "1e999",
    "nan",
    "~a",
    "٣",
    "²",
    "1_0",
    "2pi",
    "true",
    "product",
    "rotation",
    "2/m",
    "x",
]
PIECES = [*(bytes([c]) for c in b"\0\t\n\r !\"#%&'*,-:<>?@[\\]`{|}~\x85\xff"), b"\\U", b"\\ud800", b"---", b"9" * 400]

values = st.recursive(
    st.sampled_from(WORDS) | st.text(max_size=6) | st.floats() | st.integers() | st.booleans() | st.none(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([key.rpartition(".")[2] for key in KEYS] + ["nearest"]), inner, max_size=3)
    ),
    max_leaves=5,
)
edits = st.tuples(st.integers(0, len(SEED)), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4))


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "job.yaml"

    def judge(content, assignments=()):
        path.write_bytes(content)
        try:
            config = load(path, assignments)
        except InputError as error:
            assert (content, assignments) != (SEED, ()) and str(error).startswith((str(path), "--set"))
            return
        path.write_text(json.dumps(config.as_json(), allow_nan=False))
        assert load(path).as_json() == config.as_json()

    return judge


@given(st.lists(edits, max_size=4))
@example([])
def test_damaged_text(judge, changes):
    content = SEED
    for start, length, piece in changes:
        content = content[:start] + piece + content[start + length :]
    judge(content)


@given(st.binary(max_size=40))
def test_arbitrary_bytes(judge, content):
    judge(content)


@given(st.lists(st.tuples(st.sampled_from(KEYS), values), min_size=1, max_size=2))
def test_any_value_for_any_key(judge, settings):
    judge(SEED, [f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in settings])


@given(values)
def test_the_tree_is_the_one_that_pyyaml_reads(value):
    text = yaml.safe_dump({"key": value}, allow_unicode=True, default_style="'")
    text = text.replace("!!null 'null'", "'nothing'")
    if not re.search("[\u00a0\u2000-\u200b\u202f\u3000]", text):  # after a colon, those are refused
        assert tree.parse(text, "text")[0] == yaml.load(text, yaml.BaseLoader)
