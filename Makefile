PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: run test walks lint docs pins translations

run: .venv/running
	$(BIN)/gwatlas $(FLAGS)

test: .venv/testing
	$(BIN)/pytest -m "not walk" --numprocesses 2 --dist worksteal

walks: .venv/testing
	$(BIN)/pytest -m walk

lint: .venv/testing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Builds the manual as a searchable site. Open site/index.html.
docs: .venv/testing
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

# Adds new messages to each catalogue, and lists those that lack a translation. NEW=fr starts one.
translations: .venv/running
	$(BIN)/python translations/catalogue.py $(NEW)

.venv/running: requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

.venv/testing: .venv/running requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@

# Needs uv. Run it after changing the dependencies in pyproject.toml.
PIN := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(PIN) -o requirements.txt
	$(PIN) --extra dev -c requirements.txt -o requirements-dev.txt
