# Everything is built under $(TARGET_DIR); nothing is written among the sources.

CARGO ?= cargo
TARGET_DIR ?= $(or $(CARGO_TARGET_DIR),target)
RELEASE := $(TARGET_DIR)/release

WARNINGS := -Wall -Wextra -Werror
CFLAGS ?= -O2
CXXFLAGS ?= -O2
# What Rust's standard library needs from a program that links it statically.
RUST_LIBS := -lpthread -ldl -lm

.PHONY: all library demo bench test header
all:
	$(CARGO) build --release --workspace --target-dir $(TARGET_DIR)

# The libraries need none of the command's dependencies. But once the command is built, leaving those
# out would only make cargo compile the engine again.
LIBRARIES = --lib $(if $(wildcard $(RELEASE)/reknit),,--no-default-features)

library:
	$(CARGO) build --release $(LIBRARIES) --target-dir $(TARGET_DIR)

# The default input is a real file of some tens of megabytes that every build has.
FILE ?= $(RELEASE)/libreknit.a
export FILE

demo: library
	$(CC) -std=c11 $(WARNINGS) $(CFLAGS) -Iinclude -o $(RELEASE)/demo ffi-examples/demo.c \
		$(RELEASE)/libreknit.a $(RUST_LIBS)
	$(RELEASE)/demo "$$FILE"

# `make bench ARGS=--help` lists the options. ISA-L 2.32 is fetched unless ARGS names a library.
FETCH_ISAL = $(if $(filter --isal --isal=% --help,$(ARGS)),true,tests/fetch-peer isal)
bench:
	$(CARGO) build --release --workspace $(LIBRARIES) --target-dir $(TARGET_DIR)
	$(CC) -std=c11 $(WARNINGS) $(CFLAGS) -Iinclude -o $(RELEASE)/cbench cbench/*.c -ldl -lm -lpthread
	isal=$$(CARGO_TARGET_DIR=$(TARGET_DIR) $(FETCH_ISAL)) && \
		$(RELEASE)/cbench $${isal:+--isal "$$isal"} \
		--csv $(TARGET_DIR)/bench.csv $(ARGS)

# ARGS go to `cargo test`, as in `make test ARGS="--test engine clay::"`.
test:
	RUSTC_WORKSPACE_WRAPPER="$$PWD/tests/rustc-wrapper" \
		$(CARGO) test --workspace --features serde --target-dir $(TARGET_DIR) $(ARGS)

header:
	REKNIT_HEADER_DIR=include $(CARGO) check --lib --features header --target-dir $(TARGET_DIR)

include packaging/install.mk
# The packaged crate has no compat folder.
-include compat/ceph/ceph.mk
