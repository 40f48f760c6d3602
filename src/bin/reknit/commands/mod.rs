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
use crate::failure::{Result, Status};
use crate::terminal::{self, Progress, Style};

pub fn run() -> Result<Status> {
    let print = |text: &[u8]| terminal::print(text).map(|()| Status::Done);
    let Arguments { command, json, quiet } = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(mistake) if mistake.use_stderr() => {
            terminal::print_to_stderr(&mistake.to_string());
            return Ok(Status::Usage);
        }
        Err(help) => return print(help.to_string().as_bytes()),
    };
    let style = Style { json, quiet };
    let _no_progress = quiet.then(Progress::hidden);
    match command {
        Command::Encode(args) => encode::run(&args, style),
        Command::Decode(args) => decode::run(&args, style),
        Command::List(args) => list::run(&args, style),
        Command::Verify(args) => verify::run(&args, style),
        Command::Repair(args) => repair::run(&args, style),
        Command::Recode(args) => recode::run(&args, style),
        Command::Explain(args) => explain::run(&args, style),
        Command::Compare(args) => compare::run(&args, style),
        Command::Bench(args) => bench::run(&args, style),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "reknit", &mut script);
            print(&script)
        }
    }
}
