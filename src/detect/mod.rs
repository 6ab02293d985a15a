//! Fracture, faults, crack growth and pauses: small streaming detectors that know no machine.

mod axis;
mod collapse;
mod crack;
mod ending;
mod evidence;
mod following;
mod frozen;
mod heating;
mod judge;
mod last_load;
mod listening;
mod loading;
mod message;
mod sensor;
mod settings;
mod slack;
mod stiffness;
mod tear;
#[cfg(test)]
mod tests;
mod track;
mod watch;

pub use crack::{Crack, CrackWatch, CycleFacts};
pub use evidence::{Evidence, Rule};
pub use judge::{Curves, Fracture, Pair, Verdict, is_spike, judge, largest};
pub use listening::{CycleCounter, Stillness};
pub use settings::Settings;
pub use watch::Watch;

use crate::rig::Mode;

/// What is known of a test before it starts.
#[derive(Clone, Debug, Default)]
pub struct Expectation {
    /// Zero where it is not known.
    pub largest_force: f64,
    pub largest_torque: f64,
    /// Of specimen and frame together. It serves until the test has shown its own.
    pub stiffness: Option<f64>,
    /// How far the temperature may fall behind before its setpoint waits.
    pub temperature_lag: Option<f64>,
    /// The measurements that the run cannot do without.
    pub needed: Vec<usize>,
}

/// What the rig was asked to do when a sample was taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Commanded {
    /// None when only listening.
    pub mode: Option<Mode>,
    pub force: Option<f64>,
    /// As the channel reads it, not from the start of the run.
    pub stroke: Option<f64>,
    pub torque: Option<f64>,
    pub temperature: Option<f64>,
    pub heater: bool,
    pub cooling: bool,
    pub cycle: u64,
}

#[derive(Clone, Debug)]
pub enum Finding {
    Fracture(Evidence),
    /// The run cannot go on.
    Fault {
        fault: Fault,
        message: String,
    },
    Warning(String),
    Glitch(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    PressureLoss,
    FollowingError,
    Sensor,
    Heating,
}

impl Fault {
    /// Its name as a run's `cause`.
    pub fn cause(self) -> &'static str {
        match self {
            Self::PressureLoss => "pressure-loss",
            Self::FollowingError => "following-error",
            Self::Sensor => "sensor-fault",
            Self::Heating => "heating-fault",
        }
    }
}

/// Samples that must agree when one channel alone speaks, so that a glitch of two ends nothing.
const AGREEING: u32 = 3;
/// Millimetres of growth a kelvin: that of 4 m of steel, more than any rig heats.
const EXPANSION: f64 = 0.05;
