# The engine without Node, built for each tool that judges it. scripts/test-native.js runs this from the root.

out := build/native-tests
launcher := $(shell command -v ccache)

# Each group is compiled as one file, which saves parsing the headers again and again. So its private names must differ.
time := native/os/clock.cc native/os/linux/clock.cc native/os/linux/futex.cc
left_out := native/engine/sync/checker.cc native/os/mapping.cc native/os/linux/old_libstdcxx.cc $(time)
group.engine := $(filter-out $(left_out),$(wildcard native/engine/*/*.cc native/os/*.cc native/os/linux/*.cc)) test/native/guarded_mapping.cc
group.driver := $(time) $(addprefix test/native/,worker.cc canaries.cc driver.cc)
group.fuzzer := $(addprefix test/native/,virtual_time.cc fuzzer.cc)
group.ordering := $(addprefix test/native/,virtual_time.cc ordering.cc)
group.simulator := test/native/weak_memory.cc
group.transcode := native/binding/encode_text.cc native/binding/decode_text.cc test/native/transcode.cc

flags := -std=gnu++20 -pthread -Wall -Wextra -Werror -I. -Inative
sanitized := clang++ -O1 -gline-tables-only -gdwarf-4 -fno-omit-frame-pointer -fno-sanitize-recover=all

# The fuzzer shares the driver's engine, which saves compiling it again.
compiler.address := $(sanitized) -fsanitize=address,undefined,fuzzer-no-link -D_GLIBCXX_ASSERTIONS
compiler.scalar := $(compiler.address) -U__SSE2__ -U__ARM_NEON
compiler.thread := $(sanitized) -fsanitize=thread -DSHMCACHE_LOCKED_READS
compiler.weak := clang++ -O1 -fsanitize=thread \
	-mllvm -tsan-instrument-memory-accesses=0 -mllvm -tsan-instrument-func-entry-exit=0
compiler.arm64 := aarch64-linux-gnu-g++ -O2 -Wno-subobject-linkage

define variant
$(out)/$1/%.o: test/native/Makefile $(wildcard native/binding/* native/engine/*.h native/engine/*/* native/os/*.* native/os/linux/* test/native/*.cc test/native/*.h)
	@mkdir -p $$(@D)
	printf '#include "%s"\n' $$(group.$$*) > $$(@:.o=.cc)
	$(launcher) $(compiler.$1) $(flags) -c $$(@:.o=.cc) -o $$@

$(out)/$1/driver: $(out)/$1/engine.o $(out)/$1/driver.o
	$(compiler.$1) -pthread $$^ -o $$@

$(out)/$1/transcode: $(out)/$1/transcode.o
	$(compiler.$1) $$^ -o $$@
endef
$(foreach name,address scalar thread weak arm64,$(eval $(call variant,$(name))))

$(out)/address/fuzzer: $(out)/address/engine.o $(out)/address/fuzzer.o
	$(compiler.address) -fsanitize=fuzzer -Wl,--wrap=getrandom $^ -o $@

$(out)/weak/ordering: $(out)/weak/engine.o $(out)/weak/ordering.o $(out)/weak/simulator.o
	clang++ -pthread -Wl,--wrap=getrandom,--wrap=memcpy,--wrap=memset $^ -o $@
