# `make bench`: Mapple beside hand-written C++. RUNS=5 gives the median and range of five runs.

RUNS ?= 1

BENCHES := $(addprefix $(BUILD)/benches/,sharding launches loops)

$(BENCHES:=.o): $(BUILD)/%.o: %.cc $(wildcard benches/*.h tests/sharding/*.h) $(SHIM_INTERFACE) \
    | $(BRIDGE_INCLUDE)
	@mkdir -p $(@D)
	$(CXX) $(SHIM_CXXFLAGS) -O3 -c $< -o $@

# The mappers that Mapple is compared with must not get the file laid over them.
$(BENCHES): %: %.o $(MAPPLE_LIB)
	$(CXX) $< -o $@ $(PLAIN_LDLIBS)

.PHONY: bench
bench: $(BENCHES) $(MAPPLE_CLI)
	@scripts/ensure-mpi
	python3 benches/report.py $(BUILD)/benches $(MAPPLE_CLI) $(RUNS)

.PHONY: bench-network
bench-network: $(BUILD)/examples/stencil
	@scripts/ensure-mpi
	python3 benches/network.py $<

.PHONY: bench-tools
bench-tools: $(MAPPLE_CLI)
	python3 benches/tools.py $<
