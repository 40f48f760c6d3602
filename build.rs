//! Tells the tests which machine to compile C for and, with the `header` feature, generates the C
//! header.

#![allow(unexpected_cfgs, reason = "the drop-in shares this script, and has no `header` feature")]

use std::env;

fn main() {
    // Cargo gives these only to build scripts, and `cc` needs them in tests/c/toolchain.rs.
    for name in ["TARGET", "HOST"] {
        // Without some such line, a change in any file would run this script again.
        println!("cargo::rerun-if-env-changed={name}");
        println!("cargo::rustc-env=REKNIT_{name}={}", env::var(name).expect("cargo sets it"));
    }

    #[cfg(feature = "header")]
    generate_header();
}

/// Writes `reknit.h` to `OUT_DIR`, or to the folder in `REKNIT_HEADER_DIR`, as `make header` asks.
#[cfg(feature = "header")]
fn generate_header() {
    let folder = env::var_os("REKNIT_HEADER_DIR").or_else(|| env::var_os("OUT_DIR"));
    let header = std::path::Path::new(&folder.expect("cargo sets OUT_DIR")).join("reknit.h");

    println!("cargo::rerun-if-env-changed=REKNIT_HEADER_DIR");
    // The header is listed too, so that an edit by hand is undone.
    for path in ["cbindgen.toml".as_ref(), "src/capi".as_ref(), header.as_path()] {
        println!("cargo::rerun-if-changed={}", path.display());
    }

    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid"))
        .with_after_include(version_macros())
        .with_src("src/capi/mod.rs")
        .generate()
        .unwrap_or_else(|error| panic!("cbindgen cannot read src/capi: {error}"))
        .write_to_file(header);
}

#[cfg(feature = "header")]
fn version_macros() -> String {
    let [major, minor, patch] = ["MAJOR", "MINOR", "PATCH"]
        .map(|part| env::var(format!("CARGO_PKG_VERSION_{part}")).expect("cargo sets it"));
    format!(
        r#"
/* The version of this header. reknit_version() gives that of the library. */
#define REKNIT_VERSION_MAJOR {major}
#define REKNIT_VERSION_MINOR {minor}
#define REKNIT_VERSION_PATCH {patch}
#define REKNIT_VERSION_STRING "{major}.{minor}.{patch}"
/* For comparisons in #if: version 1.2.3 is 1002003. */
#define REKNIT_VERSION_NUMBER \
    (REKNIT_VERSION_MAJOR * 1000000 + REKNIT_VERSION_MINOR * 1000 + REKNIT_VERSION_PATCH)"#
    )
}
