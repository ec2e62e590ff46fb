PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
FOLDERS := mechanisms simulation scenarios analysis explorer cli

.PHONY: run test lint types wheel lowest

run: $(READY)
	$(BIN)/tollway run builder

test: $(READY)
	$(BIN)/pytest -q -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the installed shape, so the folders are linked under one package.
types: $(READY)
	rm -rf build/types && mkdir -p build/types/tollway
	for path in api/*.py api/*.pyi api/py.typed $(FOLDERS); do ln -sfn "$(CURDIR)/$$path" build/types/tollway/; done
	MYPYPATH=build/types $(BIN)/mypy --strict -p tollway

wheel: $(READY)
	bash .ci/wheel

lowest: $(READY)
	bash .ci/lowest

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tollway needs Python 3.11 or \
	later, and $(PYTHON) is %d.%d. Name a newer one, as in: make run PYTHON=python3.12" % sys.version_info[:2])'
	$(PYTHON) -m venv $(if $(wildcard $@),,--clear) .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[cluster,gis,learn,dev]"
	touch $@
