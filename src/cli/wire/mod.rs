//! Commands that work on the wire itself.

mod sim;

use super::{Common, Failure};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Serve a simulated PLC, for trying piperig or another Modbus client without a rig
    Sim(sim::Args),
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    match command {
        Command::Sim(args) => sim::run(&args, common),
    }
}
