#!/bin/bash
# Installs or uninstalls a finished build. install.mk runs it from the root of the sources, with
# its settings in the environment.
set -euo pipefail

: "${DESTDIR?}" "${PREFIX?}" "${BINDIR?}" "${LIBDIR?}" "${INCLUDEDIR?}" "${DATADIR?}"
: "${RELEASE?}" "${CC?}" "${LDFLAGS?}" "${RUST_LIBS?}"

VERSION=$(sed -n '/^version = "/{s/.*"\(.*\)"/\1/p;q;}' Cargo.toml)
# The number in the sonames. It changes only if a program linked earlier would break.
ABI=0

fail() {
    echo "make $action: $*" >&2
    exit 1
}

# Calls `$1 MODE DESTINATION RECIPE...` for each file. A recipe takes the path to write last.
each_file() {
    local visit=$1 template header
    "$visit" 755 "$BINDIR/reknit" cp "$RELEASE/reknit"
    "$visit" 644 "$DATADIR/bash-completion/completions/reknit" completions bash
    "$visit" 644 "$DATADIR/zsh/site-functions/_reknit" completions zsh
    "$visit" 644 "$DATADIR/fish/vendor_completions.d/reknit.fish" completions fish
    "$visit" 644 "$INCLUDEDIR/reknit.h" cp include/reknit.h
    "$visit" 644 "$INCLUDEDIR/reknit.hpp" cp include/reknit.hpp
    each_library_file "$visit" reknit
    for template in reknit-config.cmake reknit-config-version.cmake; do
        "$visit" 644 "$LIBDIR/cmake/reknit/$template" cmake_file "$template"
    done

    # The published crate comes without the drop-in.
    [[ -d compat/isal ]] || return 0
    each_library_file "$visit" reknit_isal
    # These two folders are on no search path, so the system's ISA-L is never shadowed.
    "$visit" 755 "$LIBDIR/reknit-isal/libisal.so.2" shared_library reknit_isal libisal.so.2
    for header in compat/isal/include/{,isa-l/}*.h; do
        "$visit" 644 "$INCLUDEDIR/reknit-isal/${header#compat/isal/include/}" cp "$header"
    done
}

each_library_file() {
    local visit=$1 name=$2 lib=lib$2
    "$visit" 644 "$LIBDIR/$lib.a" bash packaging/seal.sh "packaging/$name.map" "$RELEASE/$lib.a"
    "$visit" 755 "$LIBDIR/$lib.so.$VERSION" shared_library "$name" "$lib.so.$ABI"
    "$visit" link "$LIBDIR/$lib.so.$ABI" ln -s "$lib.so.$VERSION"
    "$visit" link "$LIBDIR/$lib.so" ln -s "$lib.so.$ABI"
    "$visit" 644 "$LIBDIR/pkgconfig/${name/_/-}.pc" pkg_config_file "${name/_/-}.pc"
}

completions() {
    "$RELEASE/reknit" completions "$1" >"$2"
}

# Cargo's shared libraries have no soname, so that programs can run against them where they lie.
# Linking the static ones again gives them one, and needs neither cargo nor a second build.
shared_library() {
    local name=$1 soname=$2 output=$3
    # shellcheck disable=SC2086 # Each of these variables is a list of words.
    $CC -shared -o "$output" -Wl,-soname,"$soname" -Wl,--version-script,"packaging/$name.map" \
        -Wl,--gc-sections,--strip-debug,--as-needed -Wl,-z,defs,-z,relro,-z,now,-z,noexecstack \
        $LDFLAGS -Wl,--whole-archive "$RELEASE/lib$name.a" -Wl,--no-whole-archive $RUST_LIBS
}

# Fills in each @NAME@ of a template from the variable of that name.
fill() {
    local text name
    text=$(<"packaging/$1.in")
    for name in VERSION ABI PREFIX LIBDIR INCLUDEDIR RUST_LIBS; do
        text=${text//"@$name@"/"${!name}"}
    done
    printf '%s\n' "$text" >"$2"
}

cmake_file() {
    RUST_LIBS=${RUST_LIBS// /;} fill "$@"
}

# Paths below the prefix are written in terms of it, so that pkg-config can relocate them.
pkg_config_path() {
    local path=$1
    [[ $path != "$PREFIX"/* ]] || path="\${prefix}${path#"$PREFIX"}"
    printf '%s' "${path// /\\ }"
}

pkg_config_file() {
    local libdir includedir
    libdir=$(pkg_config_path "$LIBDIR")
    includedir=$(pkg_config_path "$INCLUDEDIR")
    PREFIX=${PREFIX// /\\ } LIBDIR=$libdir INCLUDEDIR=$includedir fill "$@"
}

prepare() {
    mkdir -p "$stage${2%/*}"
    "${@:3}" "$stage$2"
}

# A rename, so that a program which is using the old file keeps it whole.
put_in_place() {
    local mode=$1 destination=$DESTDIR$2
    mkdir -p "${destination%/*}"
    unfinished=${destination%/*}/.reknit-install.$$
    cp -P "$stage$2" "$unfinished"
    [[ $mode == link ]] || chmod "$mode" "$unfinished"
    mv -fT "$unfinished" "$destination"
    echo "installed $destination"
}

remove() {
    [[ -e $DESTDIR$2 || -L $DESTDIR$2 ]] || return 0
    rm -f "$DESTDIR$2"
    echo "removed $DESTDIR$2"
}

action=$1
[[ $DESTDIR != -* ]] || DESTDIR=./$DESTDIR
for name in PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR; do
    # An empty PREFIX is the root.
    [[ ${!name}/ == /* && ${!name}/ != */../* ]] ||
        fail "$name is ${!name@Q}; it must be an absolute path without '..'"
    [[ ${!name} != *[\"\'\\\$\#\;[:cntrl:]]* || $name == @(BIN|DATA)DIR ]] ||
        fail "$name is ${!name@Q}; pkg-config and CMake files cannot hold" \
            "\" ' \\ \$ # ; or control characters"
done

case $action in
install)
    for built in reknit libreknit.a; do
        [[ -f $RELEASE/$built ]] || fail "$RELEASE/$built does not exist; run make first"
    done
    [[ ! -d compat/isal || -f $RELEASE/libreknit_isal.a ]] ||
        fail "$RELEASE/libreknit_isal.a does not exist; run make first"
    umask 022
    stage=$(mktemp -d)
    unfinished=$stage
    trap 'rm -rf "$stage" "$unfinished"' EXIT
    # Every file is made before the first is installed, so a failed link installs nothing.
    each_file prepare
    each_file put_in_place
    ;;
uninstall)
    each_file remove
    for folder in "$LIBDIR"/{cmake/reknit,reknit-isal} "$INCLUDEDIR"/reknit-isal{/isa-l,}; do
        [[ ! -d $DESTDIR$folder ]] || rmdir --ignore-fail-on-non-empty "$DESTDIR$folder"
    done
    ;;
esac
