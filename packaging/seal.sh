#!/bin/bash
# Makes a static library that defines no global symbol but its API.
#
#     seal.sh VERSION_SCRIPT ARCHIVE SEALED_ARCHIVE
#
# Cargo's archive also defines all of Rust's standard library, and functions such as fmod. They
# would replace the C library's, clash with other Rust code, and be exported by a shared object.
# shellcheck disable=SC2086 # CC is a list of words.
set -euo pipefail

script=$1 archive=$2 sealed=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
object=$work/$(basename "$archive" .a).o

# The compiler knows the tools for its own target.
tool() {
    "$(${CC:-cc} -print-prog-name="$1")" "${@:2}"
}

api=$(sed -E 's/.*global: (.*); local.*/\1/; s/; /|/g; s/\*/.*/g' "$script")
tool readelf --syms --wide "$archive" | awk '$5 == "GLOBAL" && $(NF - 1) != "UND" { print $NF }' |
    grep -xE "$api" >"$work/api"
mapfile -t roots < <(sed 's/^/-Wl,-u,/' "$work/api")

# One object, of only what the API reaches. Its section groups are dissolved, since a later link
# would give them up for another library's groups of the same name.
${CC:-cc} -r -nostdlib -Wl,--gc-sections,--force-group-allocation,--strip-debug "${roots[@]}" \
    "$archive" -o "$object"
# What only the dropped code needed is still listed, and would make another library's weak
# references strong. Rust's own names stay, for profilers. The standard library's bitcode can crash
# the plugins of ar and nm.
tool objcopy --keep-global-symbols="$work/api" --strip-unneeded --wildcard --keep-symbol='_[RZ]*' \
    --remove-section='.llvm*' "$object"
rm -f "$sealed"
tool ar crsD "$sealed" "$object"
