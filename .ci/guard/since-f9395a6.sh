# shellcheck shell=bash disable=SC2154 # .ci/releases sets the variables.
# What the tests of f9395a6 hold that is no promise. withdraw.sh has the verbs.

# Bit matrices that end in three quarters of zeros now abort, since ISA-L 2.31's packed tables can
# be the same bytes.
reword compat/isal/tests/trial.c 'if (is_raid(kind) && rows == 2)' \
    'matrix[rows > 1 ? (rows - 1) * k : k - 1] |= 1; if (is_raid(kind) && rows == 2)'

# Its examples and tests use a crate that today's do not, so it is built as that release had it.
cargo build --quiet --locked --manifest-path "$old/Cargo.toml" --package crc-fast \
    --target-dir target/released --message-format=json-render-diagnostics |
    jq --compact-output 'select(.target.name == "crc_fast")' >>"$scratch/artifacts"

# Functions may be added. The check `c_header` shows that none is lost.
withdraw_test tests/c_api.rs the_shared_library_exports_exactly_the_headers_functions

# A file of one byte is no longer called lost while it has the shard with that byte.
reword tests/cli/objects.rs 'sandbox.run("verify -r .").expect(LOST);' \
    'sandbox.shell("rm old/a.00.shard").expect(0); sandbox.run("verify -r .").expect(LOST);'
