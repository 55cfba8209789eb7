# The C core on other platforms, under the sanitizers, and under libFuzzer. Included by Makefile.

SOURCES := $(filter %.c,$(CORE))
HEADERS := $(filter %.h,$(CORE))
C_TESTS := $(filter-out %/fuzzer.c,$(wildcard tests/c/*.c))
FUZZER := tests/c/fuzzer.c tests/c/harness.c $(wildcard tests/c/*_targets.c)
# setup.py's own flags for csrc/, so that these builds cannot drift from the one that ships.
SHIPPED := $(shell grep -oP '(?<=")(-O\d(?=" if)|-(std|f)[^"]+)' setup.py)
STRICT = $(SHIPPED) -Wall -Wextra -Werror -Icsrc -Icsrc/include

# $(call core,NAME) are the objects that COMPILE_NAME makes in build/NAME.
core = $(SOURCES:%.c=build/$1/%.o)
define compile_rule
build/$1/%.o: %.c setup.py tools/checks.mk
	@mkdir -p $$(@D)
	@$$(COMPILE_$1) -MMD -MP -c $$< -o $$@
endef
$(foreach name,clang aarch64 sanitized fuzzed,$(eval $(call compile_rule,$(name))))
-include $(wildcard build/*/csrc/*/*.d build/*/tests/c/*.d)

# ---- Platforms ----

COMPILE_clang = clang $(STRICT) -fPIC
COMPILE_aarch64 = aarch64-linux-gnu-gcc $(STRICT) -fPIC
python_setting = $(shell $(BIN)/python -c 'import sysconfig; print(sysconfig.$1)')
BRIDGE := build/cython/emgcodec/_core.c
# The bridge does no arithmetic on samples, and takes long to optimise.
BRIDGE_FLAGS = $(SHIPPED) -O0 -w -fPIC -fwrapv -DNDEBUG -Icsrc -Icsrc/include
ARM := build/arm64-python
ARM_LIBRARIES := $(addprefix $(ARM)/usr/lib/aarch64-linux-gnu/,blas lapack)

.PHONY: check-platforms check-gcc check-clang check-aarch64
check-platforms: check-aarch64 check-gcc check-clang

# gcc's build is the one that pip made. check-c has its warnings.
check-gcc: EXTENSION = emgcodec/_core$(call python_setting,get_config_var("EXT_SUFFIX"))
check-gcc: $(VENV)/core
check-clang: EXTENSION = build/clang/_core.so
check-clang: build/clang/_core.so
check-gcc check-clang: check-%:
	EMGCODEC_SIMD=1 $(BIN)/python -m tools.check_platform $(EXTENSION) x86_64 $*
	EMGCODEC_SIMD=0 $(BIN)/python -m tools.check_platform $(EXTENSION) x86_64 $*

check-aarch64: build/aarch64/_core.so
	qemu-aarch64 -cpu cortex-a72 -L $(ARM) -E LD_LIBRARY_PATH=$(subst $() ,:,$(ARM_LIBRARIES)) \
		$(ARM)/usr/bin/python3 -E -s -m tools.check_platform $< aarch64 gcc

$(ARM)/unpacked: tools/arm64_python.sh
	bash $< $(@D)
	@touch $@

# pip's build has usually left this.
$(BRIDGE): $(filter %.pyx %.pxd %.pxi,$(CORE)) | $(VENV)/core
	@mkdir -p $(@D)
	@test -x $(BIN)/cython || $(BIN)/pip install --quiet Cython
	$(BIN)/cython emgcodec/_core.pyx -o $@

build/clang/bridge.o: $(BRIDGE) $(HEADERS)
	@mkdir -p $(@D)
	@clang $(BRIDGE_FLAGS) -c $< -o $@ -I"$(call python_setting,get_path("include"))"

build/aarch64/bridge.o: $(BRIDGE) $(HEADERS) $(ARM)/unpacked
	@mkdir -p $(@D)
	@aarch64-linux-gnu-gcc $(BRIDGE_FLAGS) -c $< -o $@ \
		-I$$(echo $(ARM)/usr/include/python3.*) -idirafter $(ARM)/usr/include

build/clang/_core.so: build/clang/bridge.o $(call core,clang)
build/aarch64/_core.so: build/aarch64/bridge.o $(call core,aarch64)
build/%/_core.so:
	@$(COMPILE_$*) -shared $^ -lm -o $@

# ---- Sanitizers and fuzzing ----

SANITIZE = clang $(STRICT) -gline-tables-only -include tests/c/red_zones.h \
	-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
# Optimising the sanitized core takes longer than the tests would gain.
COMPILE_sanitized = $(SANITIZE) -O0 -fno-sanitize-address-use-after-scope
COMPILE_fuzzed = $(SANITIZE) -O1 $(if $(filter csrc/%,$<),$(COVERAGE))
# Tracing comparisons helps to find the text parsers' words, and only slows the coders.
COVERAGE = -fsanitize=fuzzer-no-link $(if $(filter csrc/text/%,$<),,-fno-sanitize-coverage=trace-cmp)
FUZZ_TARGETS ?= $(notdir $(wildcard tests/c/inputs/*))
FUZZ_SECONDS ?= 120

.PHONY: check-sanitizers fuzz-c
check-sanitizers: build/sanitized/check
	@rm -rf build/seeds && mkdir build/seeds
	$< build/seeds tests/c/inputs/*/*

fuzz-c: $(FUZZ_TARGETS:%=fuzz-c-%)

fuzz-c-%: build/fuzzed/fuzzer check-sanitizers
	@mkdir -p build/corpus/$* build/findings/$*
	FUZZ_TARGET=$* $< -max_total_time=$(FUZZ_SECONDS) -max_len=4096 -timeout=30 \
		-entropic_scale_per_exec_time=1 -artifact_prefix=build/findings/$*/ \
		build/corpus/$* build/seeds/$* tests/c/inputs/$*

build/sanitized/check: $(call core,sanitized) $(C_TESTS:%.c=build/sanitized/%.o)
	@$(SANITIZE) $^ -lm -o $@

build/fuzzed/fuzzer: $(call core,fuzzed) $(FUZZER:%.c=build/fuzzed/%.o)
	@$(SANITIZE) -fsanitize=fuzzer $^ -lm -o $@
