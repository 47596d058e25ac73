# The example applications, `make demo` and `make results`.

EXAMPLES := $(addprefix $(BUILD)/examples/,matmul stencil circuit mesh)
example_common := $(wildcard examples/common/*.h include/*.h include/mapple/*.h)

# Compiled apart from the link, so that a change to the library costs only the link.
$(BUILD)/examples/matmul.o: examples/matmul/matmul.cc $(wildcard examples/matmul/*.h)
$(BUILD)/examples/stencil.o: examples/stencil/stencil.cc
$(BUILD)/examples/circuit.o: examples/circuit/circuit.cc $(wildcard examples/circuit/*.h)
$(BUILD)/examples/mesh.o: examples/mesh/mesh.cc
$(EXAMPLES:=.o): $(example_common) $(LEGION_READY)
	@mkdir -p $(@D)
	$(CXX) $(MAPPLE_CXXFLAGS) -c $(filter %.cc,$^) -o $@

$(EXAMPLES): %: %.o $(MAPPLE_LIB)
	$(CXX) $< -o $@ $(MAPPLE_LDLIBS)

demo_program := $(BUILD)/examples/matmul

# On its own, `make demo` builds quietly, so that the run stands out. Errors still show.
.PHONY: demo
demo: $(if $(filter-out demo,$(MAKECMDGOALS)),$(demo_program))
	@$(MAKE) --no-print-directory --question $(demo_program) || { \
	  echo "Building Mapple and the example. The first time, this takes a few minutes."; \
	  CARGO_TERM_QUIET=true $(MAKE) --no-print-directory --silent $(demo_program); }
	scripts/with-legion $(demo_program) --algorithm cannon -ll:cpu 4 -mapple:file mappers/cannon.mpl
	@printf '\n%s\n%s\n' 'Try it: in mappers/cannon.mpl, change `IndexTaskMap * tile_owner` to' \
	  '`IndexTaskMap * block`, and run `make demo` again. Nothing is rebuilt.'

plot_packages := .deps/matplotlib-3.9.4

$(plot_packages):
	rm -rf $@.partial
	PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --disable-pip-version-check \
	  --no-warn-conflicts --target $@.partial matplotlib==3.9.4
	mv $@.partial $@

.PHONY: results
results: $(EXAMPLES) $(MAPPLE_CLI) | $(plot_packages)
	@scripts/ensure-mpi
	PYTHONPATH=$(plot_packages) python3 examples/results/report.py $(BUILD)/examples/stencil
