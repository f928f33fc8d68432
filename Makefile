PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint bench notebooks test-notebooks

demo: .venv/installed
	$(BIN)/moire demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

notebooks: .venv/installed-notebooks
	$(BIN)/jupyter lab notebooks

test-notebooks: .venv/installed-dev
	$(BIN)/pytest -n 2 --nbmake notebooks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-notebooks: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[notebooks]"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev,heif,raw,cluster]"
	touch $@ .venv/installed
