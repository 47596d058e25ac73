# `make check`: a quick check of a change. See docs/testing.md.

# What is linted beyond its format, and which test files run whole.
CHANGED ?= $(shell scripts/changed-files)

.PHONY: check check-steps check-tidy check-clippy
# With the list of sources ready, the longest step, the shim, is the first to start.
check: $(BUILD)/shim.cc
	@$(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(CORES)) check-steps \
	  CHANGED='$(CHANGED)'

# The runs on Legion use every core, so the rest goes beside the shim's compilation, before them.
check-steps: $(MAPPLE_LIB) lint-rustfmt lint-clang-format lint-scripts check-tidy check-clippy \
    test-rust test-programs
	@$(MAKE) --no-print-directory test-legion PYTEST_ARGS='--quiet --sample \
	  $(addprefix --whole=,$(filter tests/test_%.py,$(CHANGED)))'

check-clippy:
	@$(if $(filter %.rs %Cargo.toml Cargo.lock,$(CHANGED)),$(MAKE) --no-print-directory lint-clippy)

# The project's own files that a unit reads. Without Legion's headers this takes no time.
read_by = $(abspath $1 $(shell $(CXX) -MM -MG -I. -Iinclude -Ilegion-shim $1))
changed_cpp = $(abspath $(filter %.cc %.h,$(CHANGED)))
changed_units = $(if $(filter .clang-tidy,$(CHANGED)),$(tidy_units),$(if $(changed_cpp), \
  $(foreach unit,$(tidy_units),$(if $(filter $(changed_cpp),$(call read_by,$(unit))),$(unit)))))
changed_shim = $(wildcard $(filter legion-shim/%,$(CHANGED)))
# One source of the shim is quicker alone than in the whole; two are not.
lone_source = $(if $(word 2,$(changed_shim)),,$(filter %.cc,$(changed_shim)))
check_units = $(patsubst $(BUILD)/shim.cc,$(or $(lone_source),$(BUILD)/shim.cc),$(changed_units))

check-tidy: $(BUILD)/shim.cc $(LEGION_READY) | $(BRIDGE_INCLUDE) $(lint_packages)
	@set -- $(check_units:%=tidy/%); [ $$# = 0 ] || $(MAKE) --no-print-directory "$$@"
