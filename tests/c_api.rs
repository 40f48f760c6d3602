//! Builds and runs the C tests and examples against the libraries that cargo has just built.

#[path = "c/stores.rs"]
mod stores;
#[path = "c/toolchain.rs"]
mod toolchain;

use std::collections::HashSet;
use std::env::consts::DLL_EXTENSION;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use toolchain::{built, stdout_of};

const HEADER: &str = include_str!("../include/reknit.h");

/// The stack that docs/api.md asks for, in KiB.
const STACK_KIB: &str = "128";

fn library(extension: &str) -> PathBuf {
    built(&format!("libreknit.{extension}"))
}

struct Program(TempDir);

impl Program {
    fn build(source: &str, flags: &[&str], libraries: &[PathBuf]) -> Self {
        let program = Self(tempfile::tempdir().unwrap());
        let mut compiler = toolchain::compiler(0);
        compiler.args(["-pedantic", "-Iinclude", source]).args(flags).args(libraries);
        stdout_of(compiler.args(["-lpthread", "-ldl", "-lm", "-o"]).arg(program.path()));
        program
    }

    fn path(&self) -> PathBuf {
        self.0.path().join("program")
    }

    fn command(&self) -> Command {
        toolchain::launcher(&self.path())
    }

    fn run(&self, arguments: &[&Path]) -> String {
        stdout_of(self.command().args(arguments))
    }

    /// For programs that look at what valgrind or an emulator would replace.
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    fn run_natively(&self, argument: &Path) {
        stdout_of(Command::new(self.path()).arg(argument));
    }
}

#[test]
fn every_verb_works_from_c99_on_the_documented_stack() {
    assert!(include_str!("../docs/api.md").contains(&format!("{STACK_KIB} KiB of stack")));
    let source = concat!(include_str!("c/verbs.c"), include_str!("c/stripe.h"));
    assert_eq!(functions_missing_from(source), [""; 0]);
    Program::build("tests/c/stack.c", &["-std=c99"], &[library("a")]).run(&[STACK_KIB.as_ref()]);
}

#[test]
fn bad_input_is_refused_through_the_shared_library() {
    Program::build("tests/c/bad_input.c", &["-std=c99"], &[library(DLL_EXTENSION)]).run(&[]);
}

#[test]
fn the_library_can_be_unloaded_and_loaded_again() {
    Program::build("tests/c/reload.c", &["-std=c99"], &[]).run(&[&library(DLL_EXTENSION)]);
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn a_pool_takes_no_thread_key_and_leaves_the_library_free_to_unload() {
    Program::build("tests/c/thread_keys.c", &["-std=c99"], &[]).run(&[&library(DLL_EXTENSION)]);
}

#[test]
fn a_child_of_fork_can_use_and_free_the_pool_that_it_inherits() {
    Program::build("tests/c/fork.c", &["-std=c99"], &[library("a")]).run(&[]);
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_child_that_is_forked_during_any_first_use_does_not_hang() {
    Program::build("tests/c/first_use.c", &["-std=c99"], &[]).run_natively(&library("so"));
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
fn unloading_leaks_nothing_but_what_is_documented_for_a_pool() {
    Program::build("tests/c/unload.c", &["-std=c99"], &[]).run_natively(&library("so"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_pools_threads_take_none_of_the_hosts_signals() {
    let program = Program::build("tests/c/signals.c", &["-std=c99"], &[library("a")]);
    program.run(&[]);
    #[cfg(target_arch = "x86_64")]
    program.run_natively("masks".as_ref());
}

#[test]
fn the_demo_restores_files_of_any_size() {
    let demo = Program::build("ffi-examples/demo.c", &["-std=c11"], &[library("a")]);
    let file = demo.0.path().join("an input");
    for len in [0, 1, 1 << 20, 1_500_001] {
        fs::write(&file, Vec::from_iter((0..len).map(|index| (index % 251) as u8))).unwrap();
        let report = demo.run(&[&file]);
        assert!(report.ends_with(&format!("restored all {len} bytes, identical\n")), "{report}");
        assert!(len != 1 || report.contains("from 832 bytes; Reed-Solomon reads 2560"), "{report}");
    }
}

#[test]
fn the_scrub_example_replaces_the_rotten_shard() {
    let report = Program::build("ffi-examples/scrub.c", &["-std=c11"], &[library("a")]).run(&[]);
    assert_eq!(report, "replaced shard 4\nthe stripe is clean\n");
}

#[test]
#[cfg(target_os = "linux")]
fn the_static_library_links_into_a_shared_object_without_text_relocations() {
    let plugin = Program::build(
        "tests/c/verbs.c",
        &["-shared", "-fPIC", "-Wl,-z,text", "-Wl,-z,defs", "-Dmain=plugin_main"],
        &[library("a")],
    );
    let host = plugin.0.path().join("host.c");
    fs::write(&host, "int plugin_main(void);\nint main(void) { return plugin_main(); }\n").unwrap();
    Program::build(host.to_str().unwrap(), &[], &[plugin.path()]).run(&[]);
}

fn declared_functions() -> Vec<&'static str> {
    let declarations = HEADER.lines().filter(|line| line.starts_with(char::is_alphabetic));
    let names = declarations.filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next());
    let mut names = Vec::from_iter(names);
    names.sort_unstable();
    names
}

#[test]
#[cfg(target_os = "linux")]
fn the_shared_library_exports_exactly_the_headers_functions() {
    let symbols = stdout_of(Command::new("nm").args(["-D", "--defined-only"]).arg(library("so")));
    let mut exported = Vec::from_iter(symbols.lines().filter_map(|line| line.split(' ').nth(2)));
    exported.sort_unstable();
    assert_eq!(exported, declared_functions());
}

/// The C functions that some source names at most in its `//` comments.
fn functions_missing_from(source: &str) -> Vec<&'static str> {
    let code = source.lines().filter_map(|line| line.split("//").next());
    let words = code.flat_map(|line| line.split(|c: char| c != '_' && !c.is_alphanumeric()));
    let words = HashSet::<&str>::from_iter(words);
    declared_functions().into_iter().filter(|name| !words.contains(name)).collect()
}

#[test]
fn the_cpp_header_has_every_c_function() {
    assert_eq!(functions_missing_from(include_str!("../include/reknit.hpp")), [""; 0]);
}

#[test]
#[ignore = "needs a C++ compiler; CI runs it"]
fn every_verb_works_from_cpp_with_exceptions_and_without() {
    for (flags, reporter) in
        [(["-std=c++20", "-fexceptions"], "caught"), (["-std=c++17", "-fno-exceptions"], "reknit")]
    {
        let flags = [&flags[..], &["-Wconversion", "-Wshadow"]].concat();
        let libraries = [library("a"), "-lstdc++".into()];
        let program = Program::build("tests/c/verbs.cpp", &flags, &libraries);
        let output = program.command().current_dir(program.0.path()).output().unwrap();
        let expected =
            format!("{reporter}: past a limit: a pool has at most 1024 threads, not 5000\n");
        assert_eq!(String::from_utf8_lossy(&output.stderr), expected);
        assert_eq!(output.status.success(), reporter == "caught");
    }
}

#[test]
fn the_header_has_the_crates_version_and_every_status_has_its_name() {
    let statuses =
        HEADER.lines().filter_map(|line| line.strip_prefix("#define ")?.split(' ').next());
    let statuses =
        statuses.filter(|name| name.starts_with("REKNIT_ERROR_") || *name == "REKNIT_OK");
    let statuses = Vec::from_iter(statuses);
    let flag = format!("-DSTATUSES={}", statuses.join(","));
    let names = Program::build("tests/c/names.c", &["-std=c99", &flag], &[library("a")]).run(&[]);
    let expected = [&[env!("CARGO_PKG_VERSION"); 4][..], &statuses, &["unknown"]].concat();
    assert_eq!(Vec::from_iter(names.lines()), expected);
}
