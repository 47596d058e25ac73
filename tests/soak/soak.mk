# Random programs under random mapper files: see docs/testing.md.

soak_interpreter := $(BUILD)/tests/soak
TEST_PROGRAMS += $(soak_interpreter)

$(soak_interpreter).o: tests/soak/interpreter/main.cc $(wildcard tests/soak/interpreter/*.h) \
    include/mapple.h $(TEST_PCH)
	@mkdir -p $(@D)
	$(CXX) $(MAPPLE_CXXFLAGS) $(TEST_CXXFLAGS) -c $< -o $@

$(soak_interpreter): $(soak_interpreter).o $(MAPPLE_LIB)
	$(CXX) $< -o $@ $(MAPPLE_LDLIBS)

# For example: make soak MINUTES=30 JOBS=2, or make soak SEEDS=1000 FIRST=5000
.PHONY: soak
soak: $(soak_interpreter)
	@scripts/ensure-mpi
	@BUILD=$(BUILD) PYTHONPATH=tests python3 -m soak $(if $(MINUTES),--minutes $(MINUTES)) \
	  $(if $(SEEDS),--seeds $(SEEDS)) $(if $(FIRST),--first $(FIRST)) $(if $(JOBS),--jobs $(JOBS)) \
	  $(if $(CASE),--case '$(CASE)') $(SOAK_ARGS)
