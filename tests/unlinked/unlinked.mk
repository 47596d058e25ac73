# A program that knows nothing of Mapple, for the tests of `mapple run`: as an executable, as a
# library for a host to open, and both again with Mapple linked in.

unlinked := $(BUILD)/tests/unlinked
ifneq ($(LEGION_IS_SHARED),)
TEST_PROGRAMS += $(unlinked) $(unlinked).so $(unlinked)-auto $(unlinked)-auto.so
endif

$(unlinked).o: tests/unlinked/program.cc examples/common/placement.h $(TEST_PCH)
	$(CXX) $(MAPPLE_CXXFLAGS) $(TEST_CXXFLAGS) -c $< -o $@

$(unlinked) $(unlinked).so: $(unlinked).o
	$(CXX) $(if $(suffix $(@F)),-shared) $< -o $@ $(LEGION_LDLIBS)

$(unlinked)-auto $(unlinked)-auto.so: $(unlinked).o $(MAPPLE_LIB)
	$(CXX) $(if $(suffix $(@F)),-shared) $< -o $@ $(AUTO_LDFLAGS) $(MAPPLE_LDLIBS)
