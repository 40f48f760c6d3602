#!/bin/bash
# Writes the C++ that names the Ceph release to build for: $CEPH_VERSION, or else the release of the
# installed headers. Those state none, so the package that owns them is asked.
#
#     release.sh FOLDER
set -euo pipefail

fail() {
    echo "The Ceph plugin cannot be built: $*" >&2
    exit 1
}

installed_release() {
    local header=/usr/include/rados/buffer.h package
    if package=$(dpkg-query --search $header); then
        dpkg-query --show --showformat '${source:Upstream-Version}' "${package%%: *}"
    else
        rpm --query --file --queryformat '%{VERSION}' $header
    fi
} 2>/dev/null

# update FILE TEXT: its date moves only when its text does.
update() {
    cmp -s "$1" - <<<"$2" || echo "$2" >"$1"
}

release=${CEPH_VERSION:-}
if [[ -z $release ]]; then
    release=$(installed_release | grep -oE '^[0-9]+\.[0-9]+\.[0-9]+') ||
        fail "no package with Ceph's headers is installed. Install libradospp-dev, or set" \
            "CEPH_VERSION to the release that 'ceph-osd --version' prints."
fi

[[ $release =~ ^([0-9]+)\.[0-9]+\.[0-9]+[-+.~_[:alnum:]]*$ ]] ||
    fail "CEPH_VERSION is ${release@Q}, which is not a release such as 18.2.4."
case ${BASH_REMATCH[1]} in
1[6-9]) interface=16 ;;
20) interface=20 ;;
*)
    fail "it has the interfaces of Ceph 16 to 20, and this is $release." \
        "docs/ceph.md has a way that needs no plugin."
    ;;
esac

mkdir -p "$1"
update "$1/release.h" "#define CEPH_INTERFACE $interface"
update "$1/release.cc" \
    "extern \"C\" const char *__erasure_code_version() noexcept { return \"$release\"; }"
