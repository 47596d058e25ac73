# make          the library and the mapple command
# make demo     Cannon's algorithm on Legion, from a mapper file
# make check    a quick check of a change: lint, the Rust tests, a sample of the runs on Legion
# make test     every test, on real Legion
# make soak     random programs under random mapper files, for as long as asked
# make lint     formatters and linters
# make bench    Mapple beside a hand-written mapper
# make results  the figures of the Mapple paper, in docs/results.md
# make install PREFIX=DIR
# make wheel    the command and its libraries, for pip to install beside legate

BUILD ?= build
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:

include mk/legion.mk
include mk/library.mk
include mk/install.mk
include mk/wheel.mk
include mk/precompiled.mk
include examples/examples.mk
include tests/tests.mk
include tests/swapping/swapping.mk
include tests/sharding/sharding.mk
include tests/soak/soak.mk
include tests/unlinked/unlinked.mk
include benches/benches.mk
include mk/test.mk
include mk/lint.mk
include mk/check.mk

.PHONY: all clean
all: $(MAPPLE_LIB) $(MAPPLE_CLI) run-libraries

clean:
	rm -rf $(BUILD) target
