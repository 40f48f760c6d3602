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
