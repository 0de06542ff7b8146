# Each target makes the virtual environment first, from the tested versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FLOORS ?= .venv-floors

.PHONY: demo models test slow browser lint floors reference docs

demo: $(VENV)/.installed
	$(BIN)/python train.py

# The ready models, from the public data under HARNET_DATA. MODELS=day makes just that one.
models: $(VENV)/.installed
	$(BIN)/python tools/make_models.py $(MODELS)

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 -m "not slow"

# The tutorials, runs of several processes, and ONNX and ExecuTorch, whose exporters take minutes.
slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 -m slow

# The pages and the site, in the Chromium or Chrome on PATH.
browser: $(VENV)/.installed-browser
	$(BIN)/python -m pytest tests/browser

# docs/reference, from the comments in configs/ and the docstrings.
reference: $(VENV)/.installed
	$(BIN)/python -m tools.reference

# The manual as a site, in site/. A broken link or anchor fails it, and so does a page that mkdocs.yml does not list.
docs: $(VENV)/.installed-docs
	$(BIN)/python -m mkdocs build --strict

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The lowest versions that pyproject.toml allows, in an environment of their own, under tests that touch each of them.
# The export extra comes second, since ExecuTorch needs a later torch than harnet does, and a torchaudio to match.
FLOOR_TESTS := test_core or test_signals or test_metrics or test_compare or test_rules or test_network or test_stored \
	or (readers and test_devices) or test_sensor_logger or test_table or test_simulation or plain_arrays or eight_voters \
	or a_sweep_survives or parallel_jobs or optuna or tensorboard or an_interrupted_run or each_kind_of_alarm

floors:
	$(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python tests/floors.py dependencies classical devices sweep tensorboard > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --no-compile -r $(FLOORS)/floors.txt hypothesis pytest pytest-xdist
	$(FLOORS)/bin/python -m pytest tests -k "$(FLOOR_TESTS)"
	$(FLOORS)/bin/python tests/floors.py export > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --no-compile -r $(FLOORS)/floors.txt "torchaudio==2.9.*"
	$(FLOORS)/bin/python -m pytest tests/export -k "every_kind_of_modality or int8"

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt -e ".[classical,devices,export,sweep,dev]"
	touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: $(VENV)/.installed
	$(BIN)/python -m pip install -c constraints.txt -e ".[docs]"
	touch $@

$(VENV)/.installed-browser: $(VENV)/.installed-dev $(VENV)/.installed-docs
	$(BIN)/python -m pip install -c constraints.txt -e ".[browser]"
	touch $@
