# Finds Legion: the user's own install in Legion_ROOT, or else the wheel named by LEGION_WHEEL.
# Defines LEGION_CXXFLAGS, LEGION_LDLIBS and LEGION_READY, a file to depend on before using them.

BUILD ?= build
LEGION_WHEEL ?= 26.1.0
# scripts/with-legion must run programs on the Legion that they were built with.
export Legion_ROOT LEGION_WHEEL

legion_saved_goal := $(.DEFAULT_GOAL)
NO_GPU_DRIVER := .deps/no-gpu-driver/libcuda.so.1

ifneq ($(Legion_ROOT),)

legion_root := $(abspath $(Legion_ROOT))
legion_lib := $(patsubst %/,%,$(dir $(firstword \
  $(wildcard $(legion_root)/lib/liblegion.* $(legion_root)/lib64/liblegion.*))))
CMAKE ?= cmake
# A Legion from its own CMake has a package, which knows what it needs. The recipe of LEGION_READY
# asks it, so these are expanded late.
legion_package := $(wildcard $(addprefix $(legion_root)/,$(addsuffix /LegionConfig.cmake, \
  share/Legion/cmake lib*/cmake/Legion lib*/cmake/legion)))
legion_answers := $(BUILD)/legion-flags
legion_answer = $(shell cat $(legion_answers)/CMakeFiles/program.dir/$1 2> /dev/null | sed -n $2)
legion_package_cflags = $(filter-out -std=% -Dprogram_EXPORTS,$(call legion_answer,flags.make, \
  -E 's/-isystem /-isystem/g; s/^CXX_(DEFINES|INCLUDES|FLAGS) =//p'))
legion_usual_libraries = -L$(legion_lib) -Wl,-rpath,$(legion_lib) -llegion -lrealm -latomic \
  $(shell grep -sq '^.define LEGION_USE_ZLIB' $(legion_root)/include/legion_defines.h && echo -lz)
legion_include := $(legion_root)/include
LEGION_LDLIBS = $(or $(call legion_answer,link.txt,p),$(legion_usual_libraries)) -pthread -ldl -lrt
legion_name := $(subst /,-,$(legion_root))
# Legion's internal classes are laid out for the instructions that it was built with.
legion_has_avx := $(shell grep -sqE 'AVX(TL)?BitMask' $(legion_lib)/liblegion.* < /dev/null && echo -mavx)

else

legion_wheel := $(CURDIR)/.deps/legion-$(LEGION_WHEEL)
legion_lib := $(legion_wheel)/legate/lib64
legion_include := $(legion_wheel)/legate/include/legate/deps
LEGION_LDLIBS := -L$(legion_lib) -Wl,-rpath,$(legion_lib) \
  -Wl,-rpath-link,$(legion_wheel)/libucx/lib -Wl,-rpath-link,$(CURDIR)/$(dir $(NO_GPU_DRIVER)) \
  -llegion-legate -lrealm-legate -pthread
legion_name := -$(LEGION_WHEEL)

endif

LEGION_IS_SHARED := $(if $(Legion_ROOT),$(wildcard $(legion_lib)/liblegion.so),yes)
LEGION_CXXFLAGS = -isystem $(legion_include) -isystem $(legion_include)/mappers \
  $(legion_package_cflags) $(legion_has_avx) -pthread

# One stamp per build folder, named after its Legion, so that choosing another rebuilds everything.
LEGION_READY := $(BUILD)/legion$(legion_name).ready

ifneq ($(Legion_ROOT),)
$(LEGION_READY): $(legion_package)
	@test -f "$(legion_root)/include/legion.h" -a -n "$(legion_lib)" || { \
	  echo "Legion_ROOT=$(Legion_ROOT) needs include/legion.h, and liblegion in lib or lib64" >&2; \
	  exit 1; }
	@mkdir -p $(@D) && rm -rf $(@D)/legion-*.ready $(legion_answers)
ifneq ($(legion_package),)
	@MAKEFLAGS= CC='$(CC)' CXX='$(CXX)' $(CMAKE) -G 'Unix Makefiles' -S packaging/legion-flags \
	  -B $(legion_answers) -DLegion_ROOT=$(legion_root) > $(legion_answers).log 2>&1 || { \
	  rm -rf $(legion_answers); \
	  echo "warning: CMake could not read Legion's package; see $(legion_answers).log. If programs" \
	    "do not link, give make Legion's link line as LEGION_LDLIBS" >&2; }
endif
	@touch $@
else
$(LEGION_READY): | $(legion_wheel) $(NO_GPU_DRIVER)
	@mkdir -p $(@D) && rm -f $(@D)/legion-*.ready && touch $@

$(legion_wheel):
	@scripts/fetch-legion $(LEGION_WHEEL)
endif

# These libraries are renamed into place, because several launchers may ask for one at once.
shared_flags := -O2 -Wall -Wextra -Werror -shared -fPIC
driver_flags := $(shared_flags) -Wl,-soname,libcuda.so.1 -Wl,-Bsymbolic

$(NO_GPU_DRIVER): scripts/no-gpu-driver.c
	@mkdir -p $(@D)
	@$(CC) $(driver_flags) $< -o $@.$$$$ && mv $@.$$$$ $@

# The emulator reads Realm's structures, so each Legion gets its own.
GPU_EMULATOR := .deps/gpu-emulator$(legion_name)/libcuda.so.1
emulator_sources := $(addprefix tests/gpu-emulator/,driver.cc memory.cc kernels.cc reductions.cc)

$(GPU_EMULATOR): $(emulator_sources) tests/gpu-emulator/emulator.h | $(legion_wheel)
	@mkdir -p $(@D)
	@$(CXX) -std=c++17 $(driver_flags) $(LEGION_CXXFLAGS) $(emulator_sources) -ldl -o $@.$$$$ && \
	  mv $@.$$$$ $@

.deps/yield-when-idle/libyield-when-idle.so: scripts/yield-when-idle.c
	@mkdir -p $(@D)
	@$(CC) $(shared_flags) -D_GNU_SOURCE $< -ldl -o $@.$$$$ && mv $@.$$$$ $@

# For scripts/with-legion: build a library and print where it is.
.PHONY: no-gpu-driver gpu-emulator yield-when-idle
yield-when-idle: .deps/yield-when-idle/libyield-when-idle.so
	@echo $<
no-gpu-driver: $(NO_GPU_DRIVER)
	@echo $<
gpu-emulator: $(GPU_EMULATOR)
	@echo $<

# Checks the emulator itself; tests/test_gpu_emulator.py builds and runs it.
$(BUILD)/tests/gpu-transfers: tests/gpu-emulator/transfers.cc $(LEGION_READY)
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -Wall -Wextra -Werror $(LEGION_CXXFLAGS) $< -o $@ $(LEGION_LDLIBS)

.DEFAULT_GOAL := $(legion_saved_goal)

.PHONY: print-legion-instructions
print-legion-instructions:
	@echo $(legion_has_avx)
