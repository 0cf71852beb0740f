PYTHON ?= python3.11
BIN := .venv/bin

.PHONY: run setup test lint ui serve bench

run: setup params.yaml  ## Train, compare and register every method
	$(BIN)/dvc repro
	@$(BIN)/myoflow results

setup: .venv/.ready  ## Build the environment

test: lint  ## Lint, check types and run the tests
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: setup  ## Measure speed and memory beside the peers: about 40 minutes
	$(BIN)/python -m pip install --quiet --upgrade --no-deps --target build/peers pysdkit==0.5.0
	$(BIN)/python benchmarks/features.py
	PYTHONPATH=build/peers $(BIN)/python benchmarks/memd.py
	$(BIN)/python benchmarks/synergies.py
	$(BIN)/python benchmarks/epoch.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/pipeline.py default
	$(BIN)/python benchmarks/pipeline.py size
	$(BIN)/python benchmarks/serving.py

ui: setup  ## Open the MLflow UI
	$(BIN)/myoflow ui

serve: setup  ## Serve the champion over HTTP and gRPC
	$(BIN)/myoflow serve

.venv/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --no-compile --constraint constraints.txt --editable '.[dev]'
	@# pip would do this on one core. Some packages ship files that are not meant to compile.
	@$(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib src serving || true
	touch $@

params.yaml: $(wildcard conf/*.yaml conf/*/*.yaml) | setup
	$(BIN)/myoflow configure
