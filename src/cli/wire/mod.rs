//! Commands that work on the wire itself.

mod places;
mod probe;
mod reading;
mod sim;
mod tare;

pub use places::Places;

use super::{Common, Failure};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Read every channel and flag once, raw and scaled; never writes to the rig
    Probe(probe::Args),
    /// Take channels' present readings as their zero, and note that in the rig file
    Tare(tare::Args),
    /// Serve a simulated PLC, for trying piperig or another Modbus client without a rig
    ///
    /// With none of --pty, --port and --tcp, it is served on ./piperig-sim.
    Sim(sim::Args),
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    match command {
        Command::Probe(args) => probe::run(&args, common),
        Command::Tare(args) => tare::run(&args, common),
        Command::Sim(args) => sim::run(&args, common),
    }
}
