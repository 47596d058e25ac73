# The program that the tests of the statements run.

TEST_PROGRAMS += $(BUILD)/tests/probe

# Compiled apart from the link, so that a change to the library costs only the link.
$(BUILD)/tests/probe.o: tests/probe/probe.cc $(wildcard tests/probe/*.h) \
    examples/common/placement.h include/mapple.h include/mapple/mapper.h $(TEST_PCH)
	@mkdir -p $(@D)
	$(CXX) $(MAPPLE_CXXFLAGS) $(TEST_CXXFLAGS) -c $< -o $@

$(BUILD)/tests/probe: $(BUILD)/tests/probe.o $(MAPPLE_LIB)
	$(CXX) $< -o $@ $(MAPPLE_LDLIBS)
