# shellcheck shell=bash
# What the tests of f9395a6 hold that is no promise. withdraw.sh has the verbs.

# Bit matrices that end in three quarters of zeros now abort, since ISA-L 2.31's packed tables can
# be the same bytes.
reword compat/isal/tests/trial.c 'if (is_raid(kind) && rows == 2)' \
    'matrix[rows > 1 ? (rows - 1) * k : k - 1] |= 1; if (is_raid(kind) && rows == 2)'
