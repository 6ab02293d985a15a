//! Commands for setting a machine up.

mod alert_test;

use std::{fs, io::Write, path::PathBuf};

use clap::CommandFactory;

use super::{Cli, Common, Failure};
use crate::alert::Kind;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Send one alert of each kind to every recipient, and call the heartbeat's address
    AlertTest {
        /// Send only this kind
        #[arg(long)]
        kind: Option<Kind>,
    },
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Man { folder: PathBuf },
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    match command {
        Command::AlertTest { kind } => alert_test::run(kind, common),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "piperig", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
        Command::Man { folder } => fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
            .map_err(|error| {
                let message = format!("cannot write to {}: {error}", folder.display());
                Failure::new(message, "name a folder that you may write to")
            }),
    }
}
