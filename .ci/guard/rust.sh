# shellcheck shell=bash disable=SC2154 # .ci/releases sets the variables.
# The release's Rust, against today's crate. Calling rustc directly saves cargo from compiling the
# engine again for another workspace.

# with_crates rustc|rustdoc ARGUMENTS...: with every crate of `make test`, and cargo's variables.
with_crates() {
    local externs host
    mapfile -t externs < <(jq --raw-output --slurp '
        map({key: .target.name, value: .filenames[] | select(endswith(".rlib"))})
        | from_entries | to_entries[] | "--extern=\(.key)=\(.value)"' "$scratch/artifacts")
    host=$(rustc --print host-tuple)
    CARGO_MANIFEST_DIR=${package:-$old} CARGO_PKG_VERSION=0.0.0 CARGO_TARGET_TMPDIR=$work \
        CARGO_BIN_EXE_reknit=$new_command REKNIT_TARGET=$host REKNIT_HOST=$host \
        "$@" --edition 2024 --cfg 'feature="cli"' --cfg 'feature="serde"' \
        -L "dependency=$deps" -L "dependency=$PWD/target/released/debug/deps" "${externs[@]}"
}

# build_test SOURCE BINARY [RUSTC OPTIONS...]
build_test() {
    quietly with_crates rustc --test --cap-lints allow "$1" -o "$2" "${@:3}"
}

# run_test BINARY [FILTER]: in the folder where cargo would run it.
run_test() {
    quietly env --chdir "${package:-$old}" "$@"
    grep -E '^test result: ok\. [1-9]' "$scratch/log" || fail "$* ran no test"
}

# The API at work, the pinned bytes, the canonical profiles and the example of docs/api.md.
check_rust_tests() {
    local source
    for source in "$old"/tests/*.rs "$old"/tests/*/main.rs; do
        # Other checks run the first two. The last compares with programs that are not ours.
        [[ ${source#"$old"/tests/} != @(c_api.rs|cli/main.rs|peers.rs) ]] || continue
        build_test "$source" "$work/rust-test" -C opt-level=1 -C lto=off
        run_test "$work/rust-test"
    done
    quietly with_crates rustdoc --test "$old/docs/api.md"
}

# public_items SOURCES TARGET_DIR: a line for each item, and for each of its methods, variants,
# fields and traits (Send and Sync among them), from the anchors of rustdoc's pages. Programs
# cannot name StructuralPartialEq, which only tells that PartialEq was derived.
public_items() {
    local page
    rm -rf "$2/doc"
    quietly cargo doc --manifest-path "$1/Cargo.toml" --target-dir "$2" --locked --no-deps --lib \
        --no-default-features
    for page in "$2"/doc/reknit/*.*.html; do
        echo "${page##*/}"
        # What follows this mark comes from the traits of other crates.
        sed '/id="blanket-implementations"/{s/id="blanket-implementations".*//;q}' "$page" |
            { grep -oE 'id="(impl-|(ty)?method\.|variant\.|structfield\.|associated)[^"]+' || true; } |
            sed -E "/impl-StructuralPartialEq/d; s/-[0-9]+$//; s/^id=\"/${page##*/} /"
    done
}

# The tests do not use all of the API.
check_rust_items() {
    # Its own folder, or cargo would take one crate for the other.
    public_items "$old" target/released >"$work/old-items"
    public_items . target >"$work/new-items"
    expect_kept "public Rust items" "$work/old-items" "$work/new-items"
}
