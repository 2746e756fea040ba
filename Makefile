PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-fast lint docs install

demo: .venv/installed
	$(BIN)/supergeo demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-fast: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow and not server'

docs: .venv/installed-dev
	$(BIN)/python docs/_tools/reference.py
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/site
	@echo "Open build/site/index.html."

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Supergeo needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Supergeo into .venv; this takes a minute or two."
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Supergeo and its test tools into .venv; this takes a minute or two."
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev,celery,docs]'
	@touch $@ .venv/installed
