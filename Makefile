# Each target sets up .venv by itself. PYTHON picks the interpreter; TESTS passes arguments to pytest.
PYTHON ?= python3
TESTS ?= -n auto --maxprocesses 4 --dist loadfile
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check
LOCK := requirements.lock
CORE_TESTS := tests/manifolds tests/patch_graph tests/solvers tests/methods tests/warmup
TENSORS := configs/paper-tensors-k5.yaml configs/paper-tensors-k25.yaml

# The tests start many processes, and each would else compile its libraries from source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-checked lint lock figures gallery bench docs clean

demo: .venv/base-installed
	$(BIN)/mfinpaint run configs/demo.yaml

test: .venv/dev-installed
	$(BIN)/python -m pytest -q $(TESTS)

# The kernels again, with every index checked. What is left out spends its time outside them.
test-checked: .venv/dev-installed
	MFINPAINT_CHECKED=1 $(BIN)/python -m pytest -q --capture=sys $(CORE_TESTS) -k "not (orix or helper or read_only)"

# mypy is left out on Python 3.10, whose last NumPy has other type hints. ruff checks the syntax for it.
lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -c "import sys; sys.exit(sys.version_info >= (3, 11))" || $(BIN)/mypy
	$(BIN)/lint-imports

# One file for every platform and Python. Pins stay unless UPGRADE is --upgrade, or such as "--upgrade-package numba".
lock: | $(BIN)/python
	$(PIP) uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.10 --no-annotate --quiet \
		--custom-compile-command "make lock" --output-file $(LOCK) $(UPGRADE)

figures: .venv/base-installed
	$(BIN)/mfinpaint run configs/paper-sphere.yaml $(TENSORS)
	$(BIN)/mfinpaint plot $(TENSORS) --output figures/paper-tensors.png --set 'output.figure.panels=[input, result]'

bench: .venv/dev-installed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/loads.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/denoising.py accuracy
	$(BIN)/python benchmarks/denoising.py speed
	$(BIN)/python benchmarks/draws.py
	$(BIN)/python benchmarks/coverage_of_draws.py
	$(BIN)/python benchmarks/records.py

# Rewrites the pictures in docs/images, and the configs and errors in docs/gallery.md and README.md.
gallery: .venv/dev-installed
	$(BIN)/python benchmarks/gallery.py

docs: .venv/dev-installed
	$(BIN)/python docs/generate_config.py
	$(BIN)/mkdocs build --strict

clean:
	rm -rf .venv build dist figures site *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base-installed: pyproject.toml | $(BIN)/python
	@echo "Installing mfinpaint into .venv"
	$(PIP) --editable .
	@touch $@

.venv/dev-installed: pyproject.toml $(LOCK) | $(BIN)/python
	@echo "Installing mfinpaint, its extras and the development tools into .venv"
	@$(PIP) --editable ".[dev]" --constraint $(LOCK) || \
		{ echo "$(LOCK) does not fit here: installing without it"; $(PIP) --editable ".[dev]"; }
	@touch $@ .venv/base-installed
