"""MFINPAINT_CHECKED=1 stops every kind of access outside a block. `make test-checked` runs the core's tests in it."""

import json
import os
import subprocess
import sys

import pytest

PROBE = """
import json, os, resource, sys
import numpy as np
from manifold_inpaint.compiled import jit
from manifold_inpaint.compiled.blocks import CALL_SIGNATURE, allocate, as_block, call, cells, load_runs

def primitive(constants, x, y, out, scratch, count, dx, dy, dout):
    out[0] = x[0]

@jit.kernel
def probe(kind, at, memory, address):
    block = as_block(memory)
    if kind == 0:
        block[0] = (block + 1)[at]
    elif kind == 1:
        block[at] = block[0]
    elif kind == 2:
        cells(block + 1)[at] = 1.0
    elif kind == 3:
        block[0] = load_runs(block, 0, at)
    elif kind == 4:
        call(address, 0, block, block, block + at, block, (1, 0, 0, 0))
    else:
        memory[at] = 1.0

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
compiled, stopped = jit.native(primitive, CALL_SIGNATURE), []
probe(0, 0, allocate(2), compiled.address)
for kind, at in json.loads(sys.argv[1]):
    if not os.fork():
        probe(kind, at, allocate(2), compiled.address)
        os._exit(0)
    stopped.append(os.wait()[1] != 0)
print(json.dumps(stopped))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="each probe needs a process")
def test_the_last_access_inside_passes_and_the_first_outside_does_not():
    inside = [(0, -1), (0, 0), (1, 1), (2, -16), (2, 15), (3, 24), (4, 1), (5, 31)]
    outside = [(0, -2), (0, 1), (1, 2), (2, -17), (2, 16), (3, 25), (4, 2), (5, 32)]
    arguments = [sys.executable, "-c", PROBE, json.dumps(inside + outside)]
    process = subprocess.run(arguments, env=os.environ | {"MFINPAINT_CHECKED": "1"}, capture_output=True, text=True)
    assert json.loads(process.stdout or "null") == [False] * len(inside) + [True] * len(outside), process.stderr
    for message in ("a read outside a block, in probe", "a write outside a block, in primitive", "IndexError"):
        assert message in process.stderr
