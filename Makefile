PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check bench

demo: .venv/installed
	$(BIN)/python egs/demo/run.py

test: .venv/installed-test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

# mypy needs the subpackages where an install puts them: inside the package.
check: .venv/installed-check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	shape=$$(mktemp -d) && trap 'rm -r "$$shape"' EXIT && mkdir "$$shape/tofro" && \
	ln -s "$(CURDIR)"/tofro/* "$$shape/tofro" && \
	for part in $(filter-out tofro,$(subst /__init__.py,,$(wildcard */__init__.py))); do \
	    ln -s "$(CURDIR)/$$part" "$$shape/tofro"; done && cd "$$shape" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" -p tofro

bench: .venv/installed-bench .venv/peers
	PATH="$$PATH:$(CURDIR)/.venv/kaldi/bin" $(BIN)/python benchmarks/run.py $(BENCH)

# Kaldi's programs and NIST's sclite, as oracles for the tests and peers for the benchmarks.
.venv/kaldi: | $(BIN)/python
	micromamba create --yes --quiet --prefix $(CURDIR)/$@ --channel conda-forge 'kaldi=*=cpu*' libflac sctk

# pyctcdecode needs an older NumPy than tofro does.
.venv/peers: | $(BIN)/python
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet pyctcdecode kenlm flashlight-text

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
