# The property test of the sharding functor.

TEST_PROGRAMS += $(BUILD)/tests/functor

$(BUILD)/tests/functor.o: tests/sharding/functor.cc $(wildcard tests/sharding/*.h) \
    $(SHIM_INTERFACE) $(TEST_PCH) | $(BRIDGE_INCLUDE)
	@mkdir -p $(@D)
	$(CXX) $(SHIM_CXXFLAGS) $(TEST_CXXFLAGS) -c $< -o $@

$(BUILD)/tests/functor: $(BUILD)/tests/functor.o $(MAPPLE_LIB)
	$(CXX) $< -o $@ $(MAPPLE_LDLIBS)
