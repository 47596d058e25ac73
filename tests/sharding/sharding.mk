# The property test of the sharding functor.

TEST_PROGRAMS += $(BUILD)/tests/functor

$(BUILD)/tests/functor: tests/sharding/functor.cc tests/sharding/described_job.h $(MAPPLE_LIB)
	@mkdir -p $(@D)
	$(CXX) $(SHIM_CXXFLAGS) -O0 $< -o $@ $(MAPPLE_LDLIBS)
