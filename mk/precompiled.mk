# Legion's headers, precompiled for the tests' programs. Each optimization level would need a copy
# of its own, which costs what three units save, so the library and the examples do without.

precompiled_header := $(BUILD)/tests/precompiled.h
TEST_PCH := $(precompiled_header).gch
# A unit can use the header only if it has these flags too.
precompiled_flags := -O0 -fPIC
TEST_CXXFLAGS := $(precompiled_flags) -include $(precompiled_header)

$(TEST_PCH): $(LEGION_READY)
	@mkdir -p $(@D)
	@printf '#include <%s>\n' legion.h mappers/default_mapper.h > $(precompiled_header)
	$(CXX) $(MAPPLE_CXXFLAGS) $(precompiled_flags) -x c++-header $(precompiled_header) -o $@
