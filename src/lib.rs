//! piperig runs load programmes on a hydraulic pipe test rig and keeps the record.
//!
//! Its interface is the command line, the files, the database and the HTTP API, all described
//! under `docs`. The library offers nothing but the program's entry point.

mod alert;
mod analysis;
mod cli;
mod daemon;
mod detect;
mod engine;
mod input;
mod link;
mod programme;
mod recording;
mod replay;
mod report;
mod rig;
mod server;
mod sim;
mod store;
mod strength;
mod units;

pub use cli::main;
