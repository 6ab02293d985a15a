//! Arguments and printing; no decisions.

mod analyse;
mod common;
mod drive;
mod evaluate;
mod failure;
mod files;
mod install;
mod text;
mod wire;

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use clap::Parser;
use common::Common;
use failure::Failure;
use text::{clock, local_time, table};

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Drive(drive::Command),
    #[command(flatten)]
    Files(files::Command),
    #[command(flatten)]
    Wire(wire::Command),
    #[command(flatten)]
    Analyse(analyse::Command),
    #[command(flatten)]
    Evaluate(Box<evaluate::Command>),
    #[command(flatten)]
    Install(install::Command),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let Cli { command, common } = Cli::parse();
    let result = match command {
        Command::Drive(command) => drive::run(command, &common),
        Command::Files(command) => files::run(command, &common),
        Command::Wire(command) => wire::run(command, &common),
        Command::Analyse(command) => analyse::run(command, &common),
        Command::Evaluate(command) => evaluate::run(*command, &common),
        Command::Install(command) => install::run(command, &common),
    };
    result.map_or_else(|failure| failure.report(common.json), |()| ExitCode::SUCCESS)
}

/// A line on standard output. Unlike `println!` it does not panic on a closed pipe.
fn print(line: impl Display) -> Result<(), Failure> {
    Ok(writeln!(io::stdout(), "{line}")?)
}

fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(serde_json::to_string_pretty(value).map_err(io::Error::from)?)
}

/// A line on standard error. A terminal that has gone away must not end a run.
fn tell(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
