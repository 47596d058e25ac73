# Builds libmapple.a, which holds the shim and the Rust core, and the mapple command.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
OBJCOPY ?= objcopy
CXXFLAGS ?= -O2
# CI sets this to -Werror; a user's newer compiler may warn of more.
WERROR ?=

MAPPLE_LIB := $(BUILD)/libmapple.a
# The Rust half alone, for builds that compile the shim themselves.
MAPPLE_CORE := $(BUILD)/libmapple-core.a
MAPPLE_CLI := $(CARGO_TARGET_DIR)/release/mapple
MAPPLE_CXXFLAGS = -std=c++17 $(CXXFLAGS) -Wall -Wextra $(WERROR) -Iinclude $(LEGION_CXXFLAGS)
# What `rustc --print native-static-libs` gives on Linux, less what g++ adds itself.
RUST_LDLIBS := -lutil -lrt -lpthread -lm -ldl
# It is an archive of its own, so that a program that is linked without these flags never gets it.
INTERCEPT_LIB := $(BUILD)/libmapple-intercept.a
intercepted := _ZN6Legion7Runtime22replace_default_mapperEPNS_7Mapping6MapperEN5Realm9ProcessorE \
  _ZN6Legion7Runtime10add_mapperEjPNS_7Mapping6MapperEN5Realm9ProcessorE \
  _ZN6Legion7Runtime10get_mapperEPNS_8Internal11TaskContextEjN5Realm9ProcessorE
INTERCEPT_LDFLAGS := $(intercepted:%=-Wl,--wrap=%) -Wl,--undefined=mapple_intercepts
# With the first, the file replaces mapper 0 and reaches no other.
PLAIN_LDLIBS = $(MAPPLE_LIB) $(LEGION_LDLIBS) $(RUST_LDLIBS)
MAPPLE_LDLIBS = $(INTERCEPT_LDFLAGS) $(INTERCEPT_LIB) $(PLAIN_LDLIBS)
SHIM_CXXFLAGS = $(MAPPLE_CXXFLAGS) -fPIC -isystem $(CARGO_TARGET_DIR)/cxxbridge

rust_library := $(CARGO_TARGET_DIR)/release/libmapple_ffi.a
rust_sources := Cargo.toml Cargo.lock $(shell find mapple-* -type f -not -path '*/tests/*')
shim_sources := $(sort $(wildcard legion-shim/*.cc legion-shim/*/*.cc))

# One cargo run builds both, so that they share their dependencies.
$(rust_library) $(MAPPLE_CLI) &: $(rust_sources)
	@command -v $(firstword $(CARGO)) > /dev/null || { \
	  echo "Mapple needs cargo, from Rust 1.88 or later: see https://rustup.rs" >&2; exit 1; }
	$(CARGO) build --release --locked --target-dir $(CARGO_TARGET_DIR) -p mapple-ffi -p mapple-cli
	@touch $(rust_library) $(MAPPLE_CLI)

# Legion's headers take most of the compile time, so the shim is compiled as one unit.
$(BUILD)/shim.cc: $(shim_sources) legion-shim
	@mkdir -p $(@D)
	@printf '#include "%s"  // NOLINT(bugprone-suspicious-include)\n' $(shim_sources) > $@

$(BUILD)/shim.o: $(BUILD)/shim.cc $(wildcard legion-shim/*.h legion-shim/*/*.h include/*.h include/*/*.h) \
    mapple-ffi/src/bridge.rs mapple-ffi/src/shared.rs $(LEGION_READY) | $(rust_library)
	$(CXX) $(SHIM_CXXFLAGS) -I. -c $< -o $@

# Nothing refers to this member, so a program gets it only by asking with AUTO_LDFLAGS.
AUTO_LDFLAGS := -Wl,--undefined=mapple_auto_register
$(BUILD)/auto.o: packaging/auto.cc include/mapple.h
	@mkdir -p $(@D)
	$(CXX) $(MAPPLE_CXXFLAGS) -fPIC -c $< -o $@

$(INTERCEPT_LIB): packaging/intercept.cc include/mapple/mapper.h $(LEGION_READY)
	@mkdir -p $(@D)
	$(CXX) $(MAPPLE_CXXFLAGS) -fPIC -c $< -o $(BUILD)/intercept.o
	$(AR) rcs $@ $(BUILD)/intercept.o

# An older LLVM plugin in ar would choke on Rust's bitcode, and leave those objects out of the index.
$(MAPPLE_CORE): $(rust_library)
	@mkdir -p $(@D)
	$(OBJCOPY) --remove-section=.llvmbc --remove-section=.llvmcmd $< $@

$(MAPPLE_LIB): $(MAPPLE_CORE) $(BUILD)/shim.o $(BUILD)/auto.o | $(INTERCEPT_LIB)
	cp $< $@
	$(AR) rs $@ $(filter %.o,$^)
