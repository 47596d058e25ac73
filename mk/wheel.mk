# `make wheel`: the command and the libraries of `mapple run`, for pip to install beside the legate
# that has this Legion. They land in the environment's bin and lib/mapple, as in an install.

wheel_pins := wheel==0.45.1
wheel_tool := .deps/wheel-$(firstword $(shell echo $(wheel_pins) | cksum))
wheel_tag := py3-none-linux_$(shell uname -m)
wheel_stage := $(BUILD)/wheel/mapple-$(version)
WHEEL := $(BUILD)/mapple-$(version)-$(wheel_tag).whl

$(wheel_tool):
	rm -rf $@.partial
	PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --disable-pip-version-check \
	  --target $@.partial $(wheel_pins)
	mv $@.partial $@

.PHONY: wheel
wheel: $(WHEEL)
	@echo $<

$(WHEEL): $(MAPPLE_CLI) $(RUN_LIBRARIES) $(wildcard mappers/*.mpl) | $(wheel_tool)
	@test -n "$(RUN_LIBRARIES)" || { echo "A wheel needs a shared Legion" >&2; exit 1; }
	rm -rf $(dir $(wheel_stage))
	install -D $(MAPPLE_CLI) -t $(wheel_stage).data/scripts
	install -D $(RUN_LIBRARIES) -t $(wheel_stage).data/data/lib/mapple
	install -D -m 644 mappers/*.mpl -t $(wheel_stage).data/data/share/mapple/mappers
	mkdir $(wheel_stage).dist-info
	printf '%s\n' 'Metadata-Version: 2.1' 'Name: mapple' 'Version: $(version)' \
	  'Summary: Map a Legion program from a short file' > $(wheel_stage).dist-info/METADATA
	printf '%s\n' 'Wheel-Version: 1.0' 'Generator: make' 'Root-Is-Purelib: false' 'Tag: $(wheel_tag)' \
	  > $(wheel_stage).dist-info/WHEEL
	PYTHONPATH=$(wheel_tool) python3 -m wheel pack $(dir $(wheel_stage)) --dest-dir $(BUILD)
