PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test test-oldest lint

demo: $(VENV)/core
	@echo "Words, from a phone lattice:"
	@$(BIN)/recog decode examples/speech.slf --phone-layer hama
	@echo "With a word that no dictionary has:"
	@$(BIN)/recog decode examples/speech.slf --phone-layer hama --mode open
	@$(BIN)/recog show examples/speech.slf --phone-layer hama -o build/speech.html
	@echo "Open build/speech.html to see how."

test: $(VENV)/test
	$(BIN)/pytest -n 2 --dist loadfile

# With the least version of each dependency that pyproject.toml allows. That torch takes 5 GB.
test-oldest:
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/pip install --quiet uv hypothesis kaldilm playwright praatio pytest pytest-xdist
	build/oldest/bin/uv pip install --quiet --python build/oldest --resolution lowest-direct \
		--upgrade --editable '.[audio,cluster,plots,transformers,workbench]'
	build/oldest/bin/pytest -n 2 --dist loadfile

lint: $(VENV)/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/test $(VENV)/lint: $(VENV)/core
	$(BIN)/pip install --quiet --editable '.[$(@F)]'
	@touch $@
