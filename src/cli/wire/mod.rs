//! Commands that work on the wire itself.

mod places;
mod sim;

pub use places::Places;

use super::{Common, Failure};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Serve a simulated PLC, for trying piperig or another Modbus client without a rig
    ///
    /// With none of --pty, --port and --tcp, it is served on ./piperig-sim.
    Sim(sim::Args),
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    match command {
        Command::Sim(args) => sim::run(&args, common),
    }
}
