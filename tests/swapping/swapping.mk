# The program that the tests of swapping run.

TEST_PROGRAMS += $(BUILD)/tests/swapper

$(BUILD)/tests/swapper.o: tests/swapping/swapper.cc examples/common/placement.h include/mapple.h \
    include/mapple/mapper.h $(TEST_PCH)
	@mkdir -p $(@D)
	$(CXX) $(MAPPLE_CXXFLAGS) $(TEST_CXXFLAGS) -c $< -o $@

$(BUILD)/tests/swapper: $(BUILD)/tests/swapper.o $(MAPPLE_LIB)
	$(CXX) $< -o $@ $(MAPPLE_LDLIBS)
