PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint validate benchmark gpu-budgets

demo: .venv/installed
	$(BIN)/jaxheat run stardust --out results/stardust-$$(date +%Y%m%d-%H%M%S)

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/check_names.py

validate: .venv/installed-dev
	$(BIN)/python -m validation $(if $(REFERENCE),--reference $(REFERENCE))

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

gpu-budgets: .venv/installed-dev
	$(BIN)/python -m benchmarks --strict gpu

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q jaxheat
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q jaxheat
	touch $@ .venv/installed
