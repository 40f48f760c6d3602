#!/bin/bash
# The installed static libraries define only their API, and so get along with any other library.
# Run from the root.
#
#     archives.sh LIBDIR [CHECK...]
# shellcheck source=packaging/tests/common.sh
source packaging/tests/common.sh

ours=("$1"/libreknit{,_isal}.a)
system=(-lpthread -ldl -lm)
crowded=(-Iinclude -Icompat/isal/include -fPIC packaging/tests/crowded.c)
checks=("${@:2}")
((${#checks[@]})) || checks=(symbols tables libm rust shared_object)
echo 'int crowded(void); int main(void) { return crowded(); }' >"$scratch/main.c"

# Prints the binding and the name of each symbol that an archive defines.
definitions() {
    readelf --syms --wide "$1" | awk '$1 ~ /^[0-9]+:$/ && $(NF - 1) != "UND" { print $5, $NF }'
}

globals() {
    definitions "$1" | awk '$1 != "LOCAL" { print $2 }' | sort
}

link_and_run() {
    compile "$scratch/main.c" "$@" "${system[@]}" -o "$scratch/program"
    "$scratch/program"
}

check_symbols() {
    local archive
    for archive in "${ours[@]}"; do
        quietly diff <(exports "${archive%.a}.so") <(globals "$archive")
    done
}

check_tables() {
    expect "symbols of CRC-64" "$(definitions "${ours[0]}" | grep -ci crc64)" 0
}

check_libm() {
    link_and_run "${crowded[@]}" "${ours[@]}"
    link_and_run "${crowded[@]}" "${ours[1]}" "${ours[0]}"
}

check_rust() {
    local neighbour=$scratch/libneighbour.a
    quietly rustc --edition 2024 --crate-type staticlib -C lto packaging/tests/neighbour.rs \
        -o "$neighbour"
    # The neighbour brings an fmod of its own, so libm goes before it.
    link_and_run -DNEIGHBOUR "${crowded[@]}" "${ours[@]}" -lm "$neighbour"
    link_and_run -DNEIGHBOUR "${crowded[@]}" -lm "$neighbour" "${ours[@]}"
}

check_shared_object() {
    local plugin=$scratch/plugin.so
    compile -shared -Wl,-z,text,-z,defs "${crowded[@]}" "${ours[@]}" "${system[@]}" -o "$plugin"
    expect "other exports" "$(exports "$plugin" | grep -cvE '^(crowded$|(reknit|ec|gf|pq|xor)_)')" 0
    link_and_run "$plugin"
}

for check in "${checks[@]}"; do "check_$check"; done
