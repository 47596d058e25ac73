# `make test`: the Rust tests, and those on Legion.

CORES := $(shell nproc)
# A run spends part of its time waiting for its threads and ranks, so one more worker than cores
# keeps those busy. Each run starts a dozen threads, and may take a gigabyte.
TEST_JOBS ?= $(shell echo $$(($(CORES) < 8 ? $(CORES) + 1 : 8)))

pytest_pins := pytest==8.4.2 pytest-xdist==3.9.0 execnet==2.1.2 pygls==2.0.0
pytest_packages := .deps/pytest-$(firstword $(shell echo $(pytest_pins) | cksum))
cmake_packages := $(if $(shell command -v cmake),,.deps/cmake-3.31.6)

$(pytest_packages): pins := $(pytest_pins)
$(cmake_packages): pins := cmake==3.31.6
$(pytest_packages) $(cmake_packages):
	rm -rf $@.partial
	PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --disable-pip-version-check \
	  --target $@.partial $(pins)
	mv $@.partial $@

.PHONY: test test-programs test-rust test-legion
test: test-rust test-legion

test-programs: run-libraries $(EXAMPLES) $(TEST_PROGRAMS) $(if $(Legion_ROOT),,$(WHEEL)) | $(pytest_packages) $(cmake_packages)

# rustdoc would warn that it cannot reach the jobserver of a parallel make.
test-rust:
	MAKEFLAGS= $(CARGO) test --locked --workspace --exclude mapple-benches

# For example: make test-legion PYTEST_ARGS='-k layout'
# A file's tests all go to one worker, so that the runs that they share are made once.
test-legion: test-programs
	@scripts/ensure-mpi
	@command -v pkg-config > /dev/null || { \
	  echo "The tests need pkg-config. On Debian: sudo apt-get install pkg-config" >&2; exit 1; }
	$(if $(cmake_packages),PATH="$(abspath $(cmake_packages))/cmake/data/bin:$$PATH") \
	  BUILD=$(BUILD) PYTHONPATH=$(pytest_packages) python3 -m pytest tests \
	  --numprocesses $(TEST_JOBS) --dist loadfile --no-loadscope-reorder $(PYTEST_ARGS)

# It downloads some gigabytes of NVIDIA's libraries, so `make test` leaves it out.
.PHONY: test-cupynumeric
test-cupynumeric: $(WHEEL) $(NO_GPU_DRIVER) | $(pytest_packages)
	BUILD=$(BUILD) PYTHONPATH=$(pytest_packages) python3 -m pytest tests/with_cupynumeric.py
