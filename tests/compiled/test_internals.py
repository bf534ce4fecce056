"""The use of Numba's private parts, and what happens when it is switched off."""

import re

import numba
import numpy as np
import pytest

from manifold_inpaint.compiled import jit
from manifold_inpaint.compiled.blocks import CALL_SIGNATURE, allocate, as_block, call
from manifold_inpaint.errors import SetupError


def doubled():
    """Compile afresh, in each of the three ways, and run."""

    @jit.inlined
    def twice(value):
        return value + value

    def primitive(constants, x, y, out, scratch, count, dx, dy, dout):
        out[0] = twice(x[0])

    @jit.kernel
    def run(address, memory):
        block = as_block(memory)
        call(address, 0, block, block, block + 1, block, (1, 0, 0, 0))

    memory, compiled = allocate(2), jit.native(primitive, CALL_SIGNATURE)
    memory[:] = 21
    run(compiled.address, memory)
    return memory[-1]


@pytest.fixture(autouse=True)
def fresh(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "kernels", [])
    monkeypatch.setattr("manifold_inpaint.compiled.cache.folders", lambda: [tmp_path])


def test_kernels_and_c_functions_are_kept_and_their_callees_are_not(tmp_path):
    assert doubled() == 42
    assert len(list(tmp_path.glob("*.nbi"))) == 2


def test_a_disabled_jit_is_named_at_the_call(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    declared = jit.kernel(lambda values: None)
    for use in (lambda: declared(np.ones(1)), doubled):
        with pytest.raises(SetupError, match="NUMBA_DISABLE_JIT"):
            use()


def test_private_names_stand_in_one_file(repository):
    private = re.compile(r"numba\.core|numba import core|cgutils|\._cache\b|cpu_target")
    files = (repository / "manifold_inpaint").rglob("*.py")
    assert [file.name for file in files if private.search(file.read_text(encoding="utf-8"))] == ["internals.py"]
