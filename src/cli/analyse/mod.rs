//! The `analyse` command.

use super::{Common, Failure};

#[derive(clap::Subcommand)]
pub enum Command {}

pub fn run(command: Command, _common: &Common) -> Result<(), Failure> {
    match command {}
}
