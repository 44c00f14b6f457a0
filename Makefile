PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
DATA ?= ../shared/data

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS)

# Without cached bytecode, each process that starts would compile its libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint benchmark install openapi

run: install
	$(BIN)/sparseface serve --host $(HOST) --port $(PORT)

test: .venv/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# OpenCV's contrib build has LBPH, a baseline, and cannot be installed beside our OpenCV.
benchmark: .venv/.dev
	test -d .venv/opencv-contrib || $(PIP) --no-deps --target .venv/opencv-contrib 'opencv-contrib-python-headless<5'
	$(BIN)/python -m benchmarks.solver $(DATA)/yaleb32.zip
	$(BIN)/python -m benchmarks.service $(DATA)

install: .venv/.base

openapi: install
	$(BIN)/python -m app.api.openapi > openapi/openapi.json

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sparseface needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv. The first time takes a minute or two."
	$(PIP) --constraint constraints.txt --editable .
	@touch $@

# CompreFace's SDK needs an old urllib3, so it gets a folder of its own.
.venv/.dev: .venv/.base
	$(PIP) --no-compile --constraint constraints.txt --editable '.[dev]'
	$(PIP) --upgrade --no-warn-conflicts --target .venv/compreface-sdk compreface-sdk==0.6.0 'urllib3<2'
	@touch $@
