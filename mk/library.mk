# Builds libmapple.a, which holds the shim and the Rust core, and the mapple command.

CARGO ?= cargo
OBJCOPY ?= objcopy
CXXFLAGS ?= -O2
# CI sets this to -Werror; a user's newer compiler may warn of more.
WERROR ?=

MAPPLE_LIB := $(BUILD)/libmapple.a
MAPPLE_CLI := target/release/mapple
MAPPLE_CXXFLAGS = -std=c++17 $(CXXFLAGS) -Wall -Wextra $(WERROR) -Iinclude $(LEGION_CXXFLAGS)
# What `rustc --print native-static-libs` gives on Linux, less what g++ adds itself.
RUST_LDLIBS := -lutil -lrt -lpthread -lm -ldl
MAPPLE_LDLIBS = $(MAPPLE_LIB) $(LEGION_LDLIBS) $(RUST_LDLIBS)
SHIM_CXXFLAGS = $(MAPPLE_CXXFLAGS) -fPIC -isystem target/cxxbridge

rust_library := target/release/libmapple_ffi.a
rust_sources := Cargo.toml Cargo.lock $(shell find mapple-* -type f -not -path '*/tests/*')
shim_sources := $(sort $(wildcard legion-shim/*.cc))

# One cargo run builds both, so that they share their dependencies.
$(rust_library) $(MAPPLE_CLI) &: $(rust_sources)
	$(CARGO) build --release --locked --target-dir target -p mapple-ffi -p mapple-cli
	@touch $(rust_library) $(MAPPLE_CLI)

# Legion's headers take most of the compile time, so the shim is compiled as one unit.
$(BUILD)/shim.cc: $(shim_sources) legion-shim
	@mkdir -p $(@D)
	@printf '#include "%s"  // NOLINT(bugprone-suspicious-include)\n' $(shim_sources) > $@

$(BUILD)/shim.o: $(BUILD)/shim.cc $(wildcard legion-shim/*.h include/*.h include/mapple/*.h) \
    mapple-ffi/src/bridge.rs $(LEGION_READY) | $(rust_library)
	$(CXX) $(SHIM_CXXFLAGS) -I. -c $< -o $@

# An older LLVM plugin in ar would choke on Rust's bitcode, and leave those objects out of the index.
$(MAPPLE_LIB): $(rust_library) $(BUILD)/shim.o
	$(OBJCOPY) --remove-section=.llvmbc --remove-section=.llvmcmd $(rust_library) $@
	$(AR) rs $@ $(BUILD)/shim.o
