//! The `reknit` command. `docs/cli.md` is its manual.
//!
//! Each of these modules imports only those below it:
//!
//! | Module | Its job |
//! |---|---|
//! | `commands` | One module for each subcommand |
//! | `write` | Encodes a set of shards, and puts it in the place of an older one |
//! | `read` | Gets an object's stripes out of its files, by one ladder of means |
//! | `find` | Sorts files into objects, by one rule of identity |
//! | `mend` | Searches a stripe in memory for its damage, within one budget |
//! | `files` | Names files, and writes them so that they appear whole or not at all |
//! | `format` | The bytes of a shard file |

#![forbid(unsafe_code)]

cfg_if::cfg_if! {
    if #[cfg(unix)] {
        #[macro_use] mod failure;
        #[macro_use] mod terminal;
        mod args;
        mod coder;
        mod commands;
        mod files;
        mod find;
        mod format;
        mod memory;
        mod mend;
        mod read;
        mod stripe;
        mod system;
        mod text;
        mod typed;
        mod write;

        use coder::Coder;
        use failure::{Context, Failure, Result, Status};
    }
}

use std::process::ExitCode;

#[cfg(not(unix))]
fn main() -> ExitCode {
    eprintln!("error: the reknit command needs Unix; the library does not");
    ExitCode::from(4)
}

#[cfg(unix)]
fn main() -> ExitCode {
    system::prepare_for_limits();
    let outcome = commands::run();
    terminal::close_warnings();
    let status = outcome.inspect_err(terminal::print_failure).unwrap_or_else(|end| end.status);
    ExitCode::from(status as u8)
}
