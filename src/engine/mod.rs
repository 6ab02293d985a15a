//! A run's state machine. It does no IO and reads no clock.

mod course;
mod drive;
mod ending;
mod guards;
mod interlocks;
mod journal;
mod lift;
mod listener;
mod meter;
mod pause;
mod preflight;
mod presence;
mod progress;
mod record;
mod recovery;
mod run;
mod scan;
mod senses;
#[cfg(test)]
mod tests;
mod thermal;
mod thinning;
mod unloading;
mod watching;

pub use ending::Command;
pub use journal::PAUSED_EVERY;
pub use listener::Listener;
pub use preflight::{Preflight, expectation};
pub use progress::{Activity, Progress};
pub use record::*;
pub use run::{Checkpoint, Engine};

/// Samples that must agree before one channel or flag acts, so that a glitch ends nothing.
const AGREEING: u32 = 3;
/// Above this temperature a specimen burns the hand.
pub const HOT: f64 = 50.0;
