//! A run's state machine. It does no IO and reads no clock.

mod record;

pub use record::*;

#[derive(Clone, Debug, serde::Serialize)]
pub struct Checkpoint;
