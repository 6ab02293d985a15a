//! Commands that own the rig, and those that talk to the process which does.

mod control;
mod display;
mod foreground;
mod operators;
mod serve;
mod session;

use std::path::PathBuf;

use super::{Common, Failure};
use crate::{daemon::Request, input::Refusal, programme::Bundle};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a built-in programme on the simulated rig, with no files and no hardware
    Demo(foreground::Demo),
    /// Run a programme in the foreground; Ctrl-C unloads, and a second one goes safe at once
    Run(foreground::Run),
    /// Record a rig that is driven from its own panel, until Ctrl-C; never writes to it
    Record(Operator),
    /// Own the rig as a daemon, and serve the operator's page
    Serve(serve::Args),
    /// Manage the logins and tokens for the page and the API
    #[command(subcommand, alias = "operators")]
    Operator(operators::Command),
    /// Have the daemon run a programme; returns once the run has begun
    Start {
        #[command(flatten)]
        programme: Choice,
        #[command(flatten)]
        operator: Operator,
    },
    /// Freeze the programme's clock and setpoints; the load stays on
    Pause(Operator),
    /// End a pause, or take up an interrupted run
    Resume(Operator),
    /// End the run, and unload along a ramp
    Stop(Operator),
    /// End the run, and go safe at once
    Abort(Operator),
    /// Show what the daemon is doing
    Status {
        /// Keep showing it until Ctrl-C; with --json, one value a line
        #[arg(long)]
        watch: bool,
    },
    /// Acknowledge the alarms
    Ack(Operator),
    /// Add a note to the run that is going, or else to the last one
    Note {
        #[arg(required = true)]
        text: Vec<String>,
        #[command(flatten)]
        operator: Operator,
    },
}

#[derive(clap::Args)]
pub struct Operator {
    /// Your name for the record, where several people share an account
    #[arg(long = "operator", value_name = "NAME", env = "PIPERIG_OPERATOR")]
    pub name: Option<String>,
}

/// A programme file, and the values for its parameters.
#[derive(clap::Args)]
pub struct Choice {
    /// The programme file
    programme: PathBuf,
    /// Set a parameter, as in --set peak="2 MN", or a key of the specimen, as in specimen.id=DP-7
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as peak=\"2 MN\"")?;
    Ok((name.trim().into(), value.trim().trim_matches('"').into()))
}

impl Choice {
    pub fn read(&self) -> Result<Bundle, Refusal> {
        Bundle::read(&self.programme, &self.set)
    }
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    let send =
        |request, operator: Operator| control::send(request, operator.name.as_deref(), common);
    match command {
        Command::Demo(args) => foreground::demo(&args, common),
        Command::Run(args) => foreground::run(&args, common),
        Command::Record(operator) => foreground::record(&operator, common),
        Command::Serve(args) => serve::run(&args, common),
        Command::Operator(command) => operators::run(command, common),
        Command::Start { programme, operator } => send(Request::Start(programme.read()?), operator),
        Command::Pause(operator) => send(Request::Pause, operator),
        Command::Resume(operator) => send(Request::Resume, operator),
        Command::Stop(operator) => send(Request::Stop, operator),
        Command::Abort(operator) => send(Request::Abort, operator),
        Command::Status { watch } => control::status(watch, common),
        Command::Ack(operator) => send(Request::Ack, operator),
        Command::Note { text, operator } => send(Request::Note(text.join(" ")), operator),
    }
}
