# Builds libmapple.a, which holds the shim and the Rust core, and, apart from it, the mapple command.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
OBJCOPY ?= objcopy
CXXFLAGS ?= -O2
# CI sets this to -Werror; a user's newer compiler may warn of more.
WERROR ?=

comma := ,
MAPPLE_LIB := $(BUILD)/libmapple.a
# The Rust half alone, for builds that compile the shim themselves.
MAPPLE_CORE := $(BUILD)/libmapple-core.a
MAPPLE_CLI := $(CARGO_TARGET_DIR)/release/mapple
MAPPLE_CXXFLAGS = -std=c++17 $(CXXFLAGS) -Wall -Wextra $(WERROR) -Iinclude $(LEGION_CXXFLAGS)
# What `rustc --print native-static-libs` gives on Linux, less what g++ adds itself.
RUST_LDLIBS := -lutil -lrt -lpthread -lm -ldl
# It is an archive of its own, so that a program that is linked without these flags never gets it.
INTERCEPT_LIB := $(BUILD)/libmapple-intercept.a
realm_copy = _ZNK5Realm10IndexSpaceILi$1E4copyERKSt6vectorINS_15CopySrcDstFieldESaIS3_EES7_RKS2_IPKNS_$\
  15CopyIndirectionILi$1E4BaseESaISC_EERKNS_19ProfilingRequestSetENS_5EventEi
intercepted := _ZN6Legion7Runtime22replace_default_mapperEPNS_7Mapping6MapperEN5Realm9ProcessorE \
  _ZN6Legion7Runtime10add_mapperEjPNS_7Mapping6MapperEN5Realm9ProcessorE \
  _ZN6Legion7Runtime10get_mapperEPNS_8Internal11TaskContextEjN5Realm9ProcessorE \
  _ZN6Legion8Internal14IndexSpaceNode9dominatesEPS1_ \
  $(foreach space,$(foreach rank,1 2 3,$(addprefix $(rank)E,i j x)),$(call realm_copy,$(space)))
INTERCEPT_LDFLAGS := $(intercepted:%=-Wl,--wrap=%) -Wl,--undefined=mapple_intercepts
# With the first, the file replaces mapper 0 and reaches no other.
PLAIN_LDLIBS = $(MAPPLE_LIB) $(LEGION_LDLIBS) $(RUST_LDLIBS)
MAPPLE_LDLIBS = $(INTERCEPT_LDFLAGS) $(INTERCEPT_LIB) $(PLAIN_LDLIBS)
# The headers that cxx generates. Those in target/cxxbridge are links, which every build of another
# profile replaces, so these are copies.
BRIDGE_INCLUDE := $(CARGO_TARGET_DIR)/release/bridge
SHIM_CXXFLAGS = $(MAPPLE_CXXFLAGS) -fPIC -Ilegion-shim -isystem $(BRIDGE_INCLUDE)

rust_library := $(CARGO_TARGET_DIR)/release/libmapple_ffi.a
library_crates := $(wildcard mapple-core mapple-record mapple-ffi)
command_crates := $(filter-out mapple-ffi,$(wildcard mapple-*))
crate_sources = Cargo.toml Cargo.lock $(shell find $1 -type f -not -path '*/tests/*')
bridge_sources := $(shell grep -rl 'cxx::bridge' mapple-ffi/src)
shim_sources := $(sort $(shell find legion-shim -name '*.cc'))
shim_headers := $(shell find legion-shim include -name '*.h')
# What code that includes a header of the shim depends on, besides $(BRIDGE_INCLUDE).
SHIM_INTERFACE := $(shim_headers) $(bridge_sources) $(LEGION_READY)

need_cargo = command -v $(firstword $(CARGO)) > /dev/null || { \
  echo "Mapple needs cargo, from Rust 1.88 or later: see https://rustup.rs" >&2; exit 1; }
# Both packages are named, and --lib or --bin picks one. Cargo then gives the crates that they share
# the same features each time, and compiles them once.
cargo_build = $(CARGO) build --release --locked --target-dir $(CARGO_TARGET_DIR) \
  -p mapple-ffi -p mapple-cli

$(rust_library): $(call crate_sources,$(library_crates))
	@$(need_cargo)
	$(cargo_build) --lib
	@touch $@

# Cargo has nothing left to do here, but says where it generated them.
$(BRIDGE_INCLUDE): $(rust_library)
	@rm -rf $@
	@generated=$$($(cargo_build) --lib --quiet --message-format=json | \
	  sed -n 's|.*"out_dir":"\([^"]*/mapple-ffi-[0-9a-f]*/out\)".*|\1|p') && \
	  cp -RL "$$generated/cxxbridge/include" $@

$(MAPPLE_CLI): $(call crate_sources,$(command_crates))
	@$(need_cargo)
	$(cargo_build) --bin mapple
	@touch $@

# The shim is compiled as one unit: map_task counts on inlining, and Legion's headers are read once.
# A source that is removed changes only its folder.
$(BUILD)/shim.cc: $(shim_sources) $(shell find legion-shim -type d)
	@mkdir -p $(@D)
	@printf '#include "%s"  // NOLINT(bugprone-suspicious-include)\n' $(shim_sources) > $@

$(BUILD)/shim.o: $(BUILD)/shim.cc $(SHIM_INTERFACE) | $(BRIDGE_INCLUDE)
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

# For `mapple run`: the loader, and all of Mapple for it to open. That has no rpath, so it can only
# get the Legion that the program has loaded. A static Legion cannot be reached this way.
RUN_LIBRARIES := $(if $(LEGION_IS_SHARED),$(BUILD)/libmapple-preload.so $(BUILD)/libmapple-shared.so)

$(BUILD)/libmapple-preload.so: packaging/preload.c legion-shim/preload_hooks.h \
    legion-shim/compat/legion_build.h $(LEGION_READY)
	$(CC) -O2 -Wall -Wextra $(WERROR) -D_GNU_SOURCE -Ilegion-shim -isystem $(legion_include) -shared \
	  -fPIC $< -o $@ -Wl,-Bsymbolic -ldl -pthread

$(BUILD)/libmapple-shared.so: $(BUILD)/shim.o $(MAPPLE_CORE) packaging/shared.map
	$(CXX) -shared $< $(MAPPLE_CORE) -o $@ -Wl,--version-script=packaging/shared.map,--gc-sections,-S \
	  -Wl,-z,nodelete $(filter-out -Wl$(comma)-rpath$(comma)%,$(LEGION_LDLIBS)) $(RUST_LDLIBS)

# The command in the checkout finds them beside itself.
run_links := $(addprefix $(dir $(MAPPLE_CLI)),$(notdir $(RUN_LIBRARIES)))
$(run_links): $(dir $(MAPPLE_CLI))%: $(BUILD)/%
	@mkdir -p $(@D)
	@ln -sf $(abspath $<) $@

.PHONY: run-libraries
run-libraries: $(run_links) $(MAPPLE_CLI)
