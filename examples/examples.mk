# The example applications, `make demo` and `make results`.

EXAMPLES := $(addprefix $(BUILD)/examples/,matmul stencil circuit)
example_common := $(wildcard examples/common/*.h include/*.h include/mapple/*.h)

# Compiled apart from the link, so that a change to the library costs only the link.
$(BUILD)/examples/matmul.o: examples/matmul/matmul.cc $(wildcard examples/matmul/*.h)
$(BUILD)/examples/stencil.o: examples/stencil/stencil.cc
$(BUILD)/examples/circuit.o: examples/circuit/circuit.cc $(wildcard examples/circuit/*.h)
$(EXAMPLES:=.o): $(example_common) $(LEGION_READY)
	@mkdir -p $(@D)
	$(CXX) $(MAPPLE_CXXFLAGS) -c $(filter %.cc,$^) -o $@

$(EXAMPLES): %: %.o $(MAPPLE_LIB)
	$(CXX) $< -o $@ $(MAPPLE_LDLIBS)

.PHONY: demo
demo: $(BUILD)/examples/matmul
	scripts/with-legion $< --algorithm cannon -ll:cpu 4 -mapple:file mappers/cannon.mpl

plot_packages := .deps/matplotlib-3.9.4

$(plot_packages):
	rm -rf $@.partial
	python3 -m pip install --quiet --target $@.partial matplotlib==3.9.4
	mv $@.partial $@

.PHONY: results
results: $(BUILD)/examples/stencil target/release/mapple | $(plot_packages)
	@scripts/ensure-mpi
	PYTHONPATH=$(plot_packages) python3 examples/results/report.py $<
