//! Commands about programmes and stored runs. None of them touches the rig.

mod check;
mod init;
mod runs;

use std::path::PathBuf;

use super::{
    Common, Failure,
    drive::{Choice, Operator},
    print_json,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a rig file and example programmes into a folder
    Init {
        #[arg(default_value = ".")]
        dir: PathBuf,
    },
    /// Check and rehearse a programme; touches no hardware
    Check {
        #[command(flatten)]
        programme: Choice,
        /// Draw the rehearsal's curves, as .svg or .png
        #[arg(long, value_name = "FILE")]
        plot: Option<PathBuf>,
    },
    /// Print the JSON Schemas of programmes and rig files, for editors
    Schema {
        /// Only this one; an editor needs them apart
        file: Option<Format>,
    },
    /// List the runs
    Runs,
    /// List one run's events
    Events {
        /// A run's number, or `last`
        #[arg(default_value = "last")]
        run: String,
    },
    /// Write a copy of the whole database, also during a run
    Backup { file: PathBuf },
    /// Delete a run for good, and free its space
    Delete {
        /// A run's number, or `last`
        run: String,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
        #[command(flatten)]
        operator: Operator,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Programme,
    Rig,
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    match command {
        Command::Init { dir } => init::run(&dir, common),
        Command::Check { programme, plot } => check::run(&programme, plot.as_deref(), common),
        Command::Schema { file } => {
            let programme = schemars::schema_for!(crate::programme::file::ProgrammeFile);
            let rig = schemars::schema_for!(crate::rig::file::RigFile);
            match file {
                Some(Format::Programme) => print_json(&programme),
                Some(Format::Rig) => print_json(&rig),
                None => print_json(&serde_json::json!({ "programme": programme, "rig": rig })),
            }
        }
        Command::Runs => runs::list(common),
        Command::Events { run } => runs::events(&run, common),
        Command::Backup { file } => runs::backup(&file, common),
        Command::Delete { run, yes, operator } => {
            runs::delete(&run, yes, operator.name.as_deref(), common)
        }
    }
}
