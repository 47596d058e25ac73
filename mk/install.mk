# `make install`, and the steps of it that CMakeLists.txt uses. Installed files find each other by
# relative paths, so the tree can be staged with DESTDIR or moved.

PREFIX ?= /usr/local
# Quoted for the shell. A leading ~ is expanded here, because sh leaves it after PREFIX=.
install_root = '$(subst ','\'',$(DESTDIR)$(if $(filter ~ ~/%,$(PREFIX)),$(HOME)$(PREFIX:~%=%),$(PREFIX)))'
version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)

# How an installed program reaches Legion. pkg-config and CMake both expand ${prefix}.
ifneq ($(Legion_ROOT),)

installed_legion_root := $(legion_root)
installed_legion_include := $(legion_include)
installed_legion_options :=
installed_legion_libraries = $(LEGION_LDLIBS)

else

wheel_folder := lib/mapple/legion
installed_wheel := $${prefix}/$(wheel_folder)
installed_legion_include := $(installed_wheel)/legate/include/legate/deps
# libmapple-wheel.so must load before Legion, though no symbol of it is used.
installed_legion_options := -L$(installed_wheel)/legate/lib64 \
  -Wl,-rpath,$(installed_wheel)/legate/lib64 \
  -Wl,-rpath-link,$(installed_wheel)/libucx/lib -Wl,-rpath-link,$(installed_wheel)/no-gpu-driver \
  -Wl,--push-state,--no-as-needed,$(installed_wheel)/legate/lib64/libmapple-wheel.so,--pop-state
installed_legion_libraries := -llegion-legate -lrealm-legate -pthread

# What Legion loads, its headers and the licences. Of a library's copies, only the one named by
# its soname is needed.
wheel_parts = $(patsubst $(legion_wheel)/%,%,$(wildcard $(addprefix $(legion_wheel)/, \
  legate/include/legate/deps legate/share/legate/licenses.txt *.dist-info/LICENSE \
  *.dist-info/licenses legate/lib64/liblegion-legate.so.? legate/lib64/librealm-legate.so.?? \
  legate/lib64/legate/wrapper/librealm_* libucx/lib/*.so.0 libucx/lib/ucx/*.so.0 libucx_cu12.libs \
  nvidia/libcal/cu12/lib/libucc.so.1 nvidia/libcal/cu12/lib/ucc)))

# A folder on the rpath would be searched before the system's, and hide a real GPU driver. An
# auxiliary library is one that may be missing: the loader first looks for libcuda.so.1 in its usual
# places, and the stand-in, which comes second, answers to that name only if it found none.
$(BUILD)/libmapple-wheel.so: packaging/wheel.c $(LEGION_READY)
	$(CC) -O2 -Wall -Wextra $(WERROR) -D_GNU_SOURCE -shared -fPIC $< -o $@ -Wl,-soname,$(@F) -ldl \
	  -Wl,--auxiliary,libcuda.so.1 -Wl,--auxiliary,'$$ORIGIN/../../no-gpu-driver/libcuda.so.1' \
	  -Wl,-rpath,'$$ORIGIN/../../libucx/lib' \
	  -Wl,--no-as-needed $(wildcard $(legion_wheel)/libucx/lib/libucp.so.0)

.PHONY: install-wheel
install-legion: install-wheel
install-wheel: $(BUILD)/libmapple-wheel.so $(NO_GPU_DRIVER)
	rm -rf $(install_root)/$(wheel_folder)
	install -D $(NO_GPU_DRIVER) -t $(install_root)/$(wheel_folder)/no-gpu-driver
	install -D $< -t $(install_root)/$(wheel_folder)/legate/lib64
	@destination=$$(realpath $(install_root)/$(wheel_folder)) && cd $(legion_wheel) && \
	  cp -R --parents --reflink=auto --preserve=timestamps $(wheel_parts) "$$destination" && \
	  chmod -R a+rX "$$destination"
	cd $(install_root)/$(wheel_folder)/legate/lib64 && \
	  for library in lib*-legate.so.*; do ln -s $$library $${library%.*}; done

endif

# $(call install_template,NAME,FOLDER) fills in packaging/NAME.in.
define install_template
@install -D -m 644 /dev/null $(install_root)/$2/$1
@sed -e 's|@VERSION@|$(version)|g' -e 's|@RUST_LDLIBS@|$(RUST_LDLIBS)|g' \
  -e 's|@AUTO_LDFLAGS@|$(AUTO_LDFLAGS)|g' -e 's|@INTERCEPT_LDFLAGS@|$(INTERCEPT_LDFLAGS)|g' \
  -e 's|@LEGION_ROOT@|$(installed_legion_root)|g' \
  -e 's|@LEGION_INCLUDE@|$(installed_legion_include)|g' \
  -e 's|@LEGION_CFLAGS@|$(legion_package_cflags)|g' \
  -e 's|@LEGION_OPTIONS@|$(installed_legion_options)|g' \
  -e 's|@LEGION_LIBRARIES@|$(installed_legion_libraries)|g' \
  packaging/$1.in > $(install_root)/$2/$1
endef

.PHONY: install install-cmake-targets install-legion install-without-legion

install: $(MAPPLE_LIB) $(INTERCEPT_LIB) $(RUN_LIBRARIES) install-cmake-targets install-legion \
    install-without-legion
	$(if $(RUN_LIBRARIES),install -D $(RUN_LIBRARIES) -t $(install_root)/lib/mapple)
	install -D -m 644 $(MAPPLE_LIB) $(INTERCEPT_LIB) -t $(install_root)/lib
	$(call install_template,mapple.pc,lib/pkgconfig)
	$(call install_template,mapple-auto.pc,lib/pkgconfig)
	$(call install_template,MappleConfig.cmake,lib/cmake/Mapple)
	$(call install_template,MappleConfigVersion.cmake,lib/cmake/Mapple)

install-cmake-targets:
	$(call install_template,MappleTargets.cmake,lib/cmake/Mapple)

install-legion: $(LEGION_READY)
	install -D -m 644 packaging/MappleLegionNeeds.cmake -t $(install_root)/lib/cmake/Mapple
	$(call install_template,MappleLegion.cmake,lib/cmake/Mapple)

# All that a build needs if it compiles the shim itself, against a Legion of its own.
install-without-legion: $(MAPPLE_CLI) $(MAPPLE_CORE) $(BUILD)/shim.cc | $(BRIDGE_INCLUDE)
	install -D $(MAPPLE_CLI) -t $(install_root)/bin
	install -D -m 644 $(MAPPLE_CORE) -t $(install_root)/lib/mapple
	install -D -m 644 include/*.h -t $(install_root)/include
	install -D -m 644 include/mapple/*.h -t $(install_root)/include/mapple
	install -D -m 644 mappers/*.mpl -t $(install_root)/share/mapple/mappers
	install -D -m 644 $(BUILD)/shim.cc packaging/auto.cc packaging/intercept.cc \
	  -t $(install_root)/share/mapple/src
	rm -rf $(install_root)/share/mapple/src/legion-shim
	find legion-shim -type f -exec install -D -m 644 {} $(install_root)/share/mapple/src/{} ';'
	for header in $$(find $(BRIDGE_INCLUDE)/ -name '*.h' -printf '%P '); do \
	  install -D -m 644 $(BRIDGE_INCLUDE)/$$header $(install_root)/share/mapple/src/$$header || exit; \
	done
	$(call install_template,mapple.mk,share/mapple)
