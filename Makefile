# make          the library and the mapple command
# make demo     Cannon's algorithm on Legion, from a mapper file
# make test     every test, on real Legion
# make soak     random programs under random mapper files, for as long as asked
# make lint     formatters and linters
# make bench    Mapple beside a hand-written mapper
# make results  docs/results.md
# make install PREFIX=DIR

BUILD ?= build
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:

include mk/legion.mk
include mk/library.mk
include mk/install.mk
include examples/examples.mk
include tests/tests.mk
include tests/swapping/swapping.mk
include tests/sharding/sharding.mk
include tests/soak/soak.mk
include benches/benches.mk
include mk/lint.mk

.PHONY: all test test-programs clean
all: $(MAPPLE_LIB) $(MAPPLE_CLI)

pytest_packages := .deps/pytest-8.4.2
cmake_packages := $(if $(shell command -v cmake),,.deps/cmake-3.31.6)

$(pytest_packages) $(cmake_packages):
	rm -rf $@.partial
	PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --disable-pip-version-check \
	  --target $@.partial $(subst -,==,$(@F))
	mv $@.partial $@

test-programs: $(MAPPLE_CLI) $(EXAMPLES) $(TEST_PROGRAMS) | $(pytest_packages) $(cmake_packages)

# For example: make test-legion PYTEST_ARGS='-k layout'
.PHONY: test-rust test-legion
test: test-rust test-legion

test-rust:
	$(CARGO) test --locked --workspace --exclude mapple-benches

test-legion: test-programs
	@scripts/ensure-mpi
	@command -v pkg-config > /dev/null || { \
	  echo "The tests need pkg-config. On Debian: sudo apt-get install pkg-config" >&2; exit 1; }
	$(if $(cmake_packages),PATH="$(abspath $(cmake_packages))/cmake/data/bin:$$PATH") \
	  BUILD=$(BUILD) PYTHONPATH=$(pytest_packages) python3 -m pytest tests $(PYTEST_ARGS)

clean:
	rm -rf $(BUILD) target
