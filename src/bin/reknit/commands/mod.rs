//! One module for each subcommand, and three that they share: `batch`, `costs` and `placement`.

mod batch;
mod bench;
mod compare;
mod costs;
mod decode;
mod encode;
mod explain;
mod list;
mod placement;
mod recode;
mod repair;
mod verify;

use clap::{CommandFactory, Parser};

use crate::args::{Arguments, Command};
use crate::{Result, Status, terminal};

pub fn run() -> Result<Status> {
    let done = |()| Status::Done;
    let Arguments { command, json, quiet } = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(mistake) if mistake.use_stderr() => {
            terminal::print_to_stderr(&mistake.to_string());
            return Ok(Status::Usage);
        }
        Err(help) => return terminal::print(help.to_string().as_bytes()).map(done),
    };
    terminal::JSON.set(json);
    terminal::QUIET.set(quiet);
    match command {
        Command::Encode(args) => encode::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::List(args) => list::run(&args).map(done),
        Command::Verify(args) => verify::run(&args),
        Command::Repair(args) => repair::run(&args),
        Command::Recode { code, shards } => recode::run(&code, &shards),
        Command::Explain(args) => explain::run(&args).map(done),
        Command::Compare(args) => compare::run(&args).map(done),
        Command::Bench { profiles } => bench::run(&profiles).map(done),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "reknit", &mut script);
            terminal::print(&script).map(done)
        }
    }
}
