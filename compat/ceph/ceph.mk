# The Ceph plugin, and the tests and benchmarks of it and of the drop-in under Ceph. See
# docs/ceph.md.

# The release to build the plugin for. The default is that of the installed headers.
CEPH_VERSION ?=
export CEPH_VERSION

CEPH_BUILD := $(TARGET_DIR)/ceph
CEPH_PLUGIN := $(RELEASE)/libec_reknit.so
CEPH_DROP_IN := $(RELEASE)/libreknit_isal.so
CEPH_SYSTEM_PLUGINS ?= /usr/lib/$(shell $(CXX) -print-multiarch)/ceph/erasure-code
CEPH_HEADERS := include/reknit.h $(CEPH_BUILD)/release.h $(wildcard compat/ceph/*/*.h)
CEPH_EXPORTS := compat/ceph/src/exports.map
CEPH_RELEASE := $(CEPH_BUILD)/release.cc
CEPH_BENCH_ROUNDS ?= 15

ceph_objects = $(patsubst compat/ceph/%.cc,$(CEPH_BUILD)/%.o,$(wildcard $(1:%=compat/ceph/%.cc)))
ceph_hosted = $(patsubst %,$(CEPH_BUILD)/plugins/libec_%.so,$(1))
# Ceph's own symbols stay undefined: the program that loads a plugin has them.
ceph_link = $(CXX) -fPIC $(CXXFLAGS) $(LDFLAGS) -shared -Wl,--version-script=$(CEPH_EXPORTS) \
	-Wl,--gc-sections -Wl,-z,text -o $@ $(filter %.cc %.o %.a,$^) $(RUST_LIBS)
# The tests and the benchmarks are plugins too, so that they run against Ceph's real registry.
ceph_run = ceph-erasure-code-tool --conf /dev/null --no-mon-config \
	--erasure-code-dir $(CEPH_BUILD)/plugins validate-profile plugin=$(1)

.PHONY: ceph-plugin ceph-test ceph-test-build ceph-interface-test ceph-cluster-test \
	ceph-preload-test ceph-bench ceph-bench-build ceph-preload-bench ceph-plugin-folder \
	ceph-drop-in ceph-release
ceph-plugin: $(CEPH_PLUGIN)

ceph-test: ceph-interface-test ceph-cluster-test ceph-preload-test

ceph-test-build: $(call ceph_hosted,tests) $(CEPH_PLUGIN) ceph-plugin-folder

ceph-interface-test: ceph-test-build
	test "$$(nm -D --defined-only --just-symbols $(CEPH_PLUGIN) | xargs)" = \
		"__erasure_code_init __erasure_code_version"
	$(call ceph_run,tests)

ceph-cluster-test: $(CEPH_PLUGIN)
	compat/ceph/tests/cluster_test.py $(CEPH_PLUGIN) $(CEPH_SYSTEM_PLUGINS)

ceph-preload-test: $(CEPH_BUILD)/witness.so ceph-drop-in
	PYTHONPATH=compat/isal/tests \
		compat/ceph/tests/preload_test.py $(CEPH_DROP_IN) $< $(CEPH_SYSTEM_PLUGINS)

ceph-bench-build: $(call ceph_hosted,bench isa_bench) $(CEPH_PLUGIN) ceph-plugin-folder

ceph-bench: ceph-bench-build
	$(call ceph_run,bench)

ceph-preload-bench: $(call ceph_hosted,isa_bench) ceph-plugin-folder ceph-drop-in
	compat/ceph/tests/preload_bench.py $(CEPH_BENCH_ROUNDS) "$$(tests/fetch-peer isal)" \
		$(CEPH_DROP_IN) $(call ceph_run,isa_bench)

ceph-plugin-folder:
	@mkdir -p $(CEPH_BUILD)/plugins
	ln -sf $(CEPH_SYSTEM_PLUGINS)/libec_*.so $(CEPH_BUILD)/plugins
	ln -sfr $(CEPH_PLUGIN) $(CEPH_BUILD)/plugins

ceph-drop-in:
	$(CARGO) build --release --package reknit-isal --target-dir $(TARGET_DIR)

# Cargo knows whether the library is stale; the empty recipe makes make look at its date again.
$(RELEASE)/libreknit.a: library ;

$(CEPH_RELEASE) $(CEPH_BUILD)/release.h: ceph-release ;
ceph-release:
	@compat/ceph/release.sh $(CEPH_BUILD)

$(CEPH_PLUGIN): $(CEPH_RELEASE) $(call ceph_objects,src/*) $(RELEASE)/libreknit.a $(CEPH_EXPORTS)
	$(ceph_link)

$(call ceph_hosted,tests): $(call ceph_objects,tests/*_test tests/striping src/interface_check) \
	$(RELEASE)/libreknit.a
$(call ceph_hosted,bench): $(call ceph_objects,tests/bench)
$(call ceph_hosted,isa_bench): $(call ceph_objects,tests/isa_bench)
$(call ceph_hosted,tests bench isa_bench): $(CEPH_RELEASE) $(call ceph_objects,tests/host)
	@mkdir -p $(@D)
	$(ceph_link)

# Ceph itself is C++20 from release 18 on, and its headers may need that.
$(CEPH_BUILD)/%.o: compat/ceph/%.cc $(CEPH_HEADERS)
	@mkdir -p $(@D)
	$(CXX) -std=c++2a -fPIC $(WARNINGS) $(CXXFLAGS) -Iinclude -I$(CEPH_BUILD) -c -o $@ $<

$(CEPH_BUILD)/witness.so: compat/isal/tests/witness.c compat/isal/tests/support.h
	@mkdir -p $(@D)
	$(CC) -fPIC -shared $(WARNINGS) $(CFLAGS) -Icompat/isal/include -o $@ $< -ldl
