# Each target sets up .venv by itself. PYTHON picks the interpreter; TESTS passes arguments to pytest.
PYTHON ?= python3
TESTS ?= -n auto --maxprocesses 4 --dist loadfile
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable
TENSORS := configs/paper-tensors-k5.yaml configs/paper-tensors-k25.yaml

.PHONY: demo test lint figures bench docs clean

demo: .venv/base-installed
	$(BIN)/mfinpaint run configs/demo.yaml

test: .venv/dev-installed
	$(BIN)/python -m pytest -q $(TESTS)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: .venv/base-installed
	$(BIN)/mfinpaint run configs/paper-sphere.yaml $(TENSORS)
	$(BIN)/mfinpaint plot $(TENSORS) --output figures/paper-tensors.png

bench: .venv/dev-installed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/accuracy.py

docs: .venv/base-installed
	$(BIN)/python docs/generate_config.py

clean:
	rm -rf .venv build dist figures *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base-installed: pyproject.toml | $(BIN)/python
	@echo "Installing mfinpaint into .venv"
	$(INSTALL) .
	@touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	@echo "Installing mfinpaint, its extras and the development tools into .venv"
	$(INSTALL) ".[dev]"
	@touch $@ .venv/base-installed
