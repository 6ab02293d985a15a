//! A rig's physics and its PLC, behind a Modbus server; faults on request.

mod endpoint;
mod fatigue;
mod fault;
mod framing;
mod heat;
mod hydraulics;
mod mischief;
mod registers;
mod sensors;
mod server;
mod simulator;
mod specimen;
#[cfg(test)]
mod tests;
mod torsion;

pub use endpoint::{Address, Endpoint};
pub use fault::{Fault, Timed, WireFault};
pub use server::{Plant, Server};
pub use simulator::Simulator;

/// The laboratory's temperature, at which every simulation starts.
const AMBIENT: f64 = 20.0;

/// The specimen in the simulated rig, and how the simulation starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub outer_diameter: f64,
    pub wall: f64,
    pub length: f64,
    pub heated_length: f64,
    pub yield_strength: f64,
    /// 100 MPa above the yield strength by default.
    pub tensile_strength: Option<f64>,
    pub modulus: f64,
    pub expansion: f64,
    /// Index into the rig's mounts. By default the first that takes torque, or else the first.
    pub mount: Option<usize>,
    /// Where the piston stands with the specimen unloaded.
    pub start_stroke: f64,
    pub seed: u64,
    /// The sensors' noise; 1 is normal.
    pub noise: f64,
    /// It yields, but neither necks, cracks nor breaks unless a fault says so.
    pub unbreakable: bool,
}

impl Default for Setup {
    /// Two metres of 5-inch S-135 drill pipe.
    fn default() -> Self {
        Self {
            outer_diameter: 127.0,
            wall: 9.19,
            length: 2000.0,
            heated_length: 500.0,
            yield_strength: 931.0,
            tensile_strength: None,
            modulus: 210_000.0,
            expansion: 12e-6,
            mount: None,
            start_stroke: 0.0,
            seed: 1,
            noise: 1.0,
            unbreakable: false,
        }
    }
}

impl Setup {
    /// The mount that is fitted.
    pub fn mount<'a>(&self, rig: &'a crate::rig::Rig) -> Option<&'a crate::rig::Mount> {
        let versatile = || rig.mounts.iter().find(|mount| mount.torque != Some(0.0));
        self.mount.and_then(|index| rig.mounts.get(index)).or_else(versatile).or(rig.mounts.first())
    }

    fn bore(&self) -> f64 {
        (self.outer_diameter - 2.0 * self.wall).max(0.0)
    }

    fn area(&self) -> f64 {
        std::f64::consts::FRAC_PI_4 * (self.outer_diameter.powi(2) - self.bore().powi(2))
    }

    fn polar_moment(&self) -> f64 {
        std::f64::consts::PI / 32.0 * (self.outer_diameter.powi(4) - self.bore().powi(4))
    }

    fn strength(&self) -> f64 {
        self.tensile_strength.unwrap_or(self.yield_strength + 100.0).max(self.yield_strength * 1.01)
    }
}

/// The share of its way that a first-order lag covers in one step. Stable for any step.
fn lag(step: f64, time_constant: f64) -> f64 {
    step / (step + time_constant)
}
