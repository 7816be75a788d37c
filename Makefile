PYTHON ?= python3
ROUNDS ?= 200
BIN := .venv/bin
BUILT_FROM := pyproject.toml setup.py $(wildcard src/qtc/native/*)

.PHONY: demo quick test thorough lint bench sanitize docs vsix clean

demo: .venv/.qtc
	$(BIN)/qtc corpus/basics/teleport.qasm
	$(BIN)/qtc corpus/basics/teleport.broken.qasm; test $$? -eq 1

quick: .venv/.test
	$(BIN)/pytest -q -n auto --quick

test: .venv/.test lint
	$(BIN)/pytest -q -n auto

thorough: .venv/.test
	QTC_SEEDS=400 $(BIN)/pytest -q -n auto

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check -q .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py $(ARGS)

sanitize: .venv/.test
	bash tests/support/sanitize.sh $(BIN)/python $(ROUNDS)

docs: .venv/.test
	QTC_UPDATE_DOCS=1 $(BIN)/pytest -q tests/project/test_docs.py

# The only target that needs Node.
vsix:
	cd editors/vscode && npm install && npm test && npm run package

clean:
	rm -rf .venv build dist src/*.egg-info src/qtc/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each set of extras. Compiling ahead keeps start-up short where Python may not write its caches.
.venv/.qtc .venv/.test .venv/.bench: .venv/.%: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".$(if $(filter-out qtc,$*),[$*])"
	$(BIN)/python -m compileall -q src
	touch $@ .venv/.qtc
