//! The rig file: devices, channels, limits and cylinder; `Sample` and `Demand`.

pub mod alerts;
mod build;
mod check;
mod cylinder;
mod device;
pub mod file;
mod layout;
pub mod plan;
mod point;
mod points;
mod sample;
mod scaling;
pub mod tare;
#[cfg(test)]
mod tests;

pub use cylinder::Cylinder;
pub use device::{Addressing, Device, Line, Transport};
pub use layout::{Column, Layout, Term};
pub use point::{Kind, Order, Point, Table};
pub use sample::{Demand, Flags, Mode, Readings, Sample};
pub use scaling::Scaling;

use crate::{
    input::{At, Refusal, Source},
    strength::Fixture,
    units::Dimension,
};

/// The RP 5's rig file, which `demo` uses and `init` writes.
pub const RP5: &str = include_str!("../../config/rig.toml");

/// A checked rig file.
#[derive(Clone, Debug)]
pub struct Rig {
    pub name: String,
    /// The file as a run keeps it: without secrets.
    pub source: Source,
    /// Seconds between polls; none polls as fast as the wire allows.
    pub poll: Option<f64>,
    /// The first is the PLC.
    pub devices: Vec<Device>,
    pub cylinder: Option<Cylinder>,
    pub frame_stiffness: Option<f64>,
    pub limits: Vec<Limit>,
    pub mounts: Vec<Mount>,
    pub handshake: Option<Handshake>,
    pub scan_counter: Option<Point>,
    pub channels: Vec<Channel>,
    pub flags: Vec<Bit>,
    pub setpoints: Vec<Setpoint>,
    pub outputs: Vec<Bit>,
    pub alerts: alerts::Alerts,
    /// What is measured: the channels in their order, then force if it comes from P1 and P2.
    pub measurements: Vec<Measurement>,
    pub roles: Roles,
}

/// A register that the rig measures.
#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    pub point: Point,
    pub dimension: Dimension,
    pub scaling: Scaling,
    pub certificate: Option<Certificate>,
    /// Taken off every reading; already part of `scaling`.
    pub tare: f64,
}

/// The paper behind a channel's calibration.
#[derive(Clone, Debug)]
pub struct Certificate {
    pub name: String,
    pub due: Option<jiff::civil::Date>,
}

/// A value that limits, conditions and detectors can name.
#[derive(Clone, Debug)]
pub struct Measurement {
    pub name: String,
    pub dimension: Dimension,
    pub range: Option<(f64, f64)>,
    /// The size of one count; zero for a float.
    pub resolution: f64,
}

/// A register that the daemon writes.
#[derive(Clone, Debug)]
pub struct Setpoint {
    pub name: String,
    pub point: Point,
    pub dimension: Dimension,
    pub scaling: Scaling,
    /// Written whenever the rig is to be safe.
    pub safe: f64,
}

/// A flag that the rig reports, or an output that the daemon switches.
#[derive(Clone, Debug)]
pub struct Bit {
    pub name: String,
    pub point: Point,
}

/// Bounds on one measurement.
#[derive(Clone, Debug, PartialEq)]
pub struct Limit {
    /// Index into [`Rig::measurements`].
    pub measurement: usize,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// How far a measurement may pass the bounds before it trips.
    pub margin: f64,
}

/// A way to hold the specimen.
#[derive(Clone, Debug)]
pub struct Mount {
    pub name: String,
    pub force: Option<f64>,
    pub torque: Option<f64>,
    pub cyclic_torque: Option<f64>,
    /// K in Euler's buckling load.
    pub buckling_factor: f64,
    /// What each flag must show with this mount fitted, by index into [`Rig::flags`].
    pub flags: Vec<(usize, bool)>,
    pub fixtures: Vec<At<Fixture>>,
}

/// How the daemon and the PLC keep faith with each other.
#[derive(Clone, Debug)]
pub struct Handshake {
    pub heartbeat: Point,
    pub mode: Point,
    pub safe: u16,
    pub force: Option<u16>,
    pub stroke: Option<u16>,
    /// Seconds without a heartbeat after which the PLC goes safe.
    pub watchdog: f64,
}

/// Where the measurements that the daemon knows stand in [`Rig::measurements`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Roles {
    pub force: Option<usize>,
    pub p1: Option<usize>,
    pub p2: Option<usize>,
    pub stroke: Option<usize>,
    pub torque: Option<usize>,
    pub twist: Option<usize>,
    pub temperature: Option<usize>,
}

impl Rig {
    pub fn parse(source: &Source) -> Result<Self, Refusal> {
        build::rig(source).map_err(|problem| alerts::masked(source).refuse(problem))
    }

    pub fn rp5() -> Result<Self, Refusal> {
        Self::parse(&Source::new("the built-in RP 5", RP5))
    }

    pub fn measurement(&self, name: &str) -> Option<usize> {
        self.measurements.iter().position(|m| m.name == name)
    }

    pub fn flag(&self, name: &str) -> Option<usize> {
        self.flags.iter().position(|flag| flag.name == name)
    }

    pub fn setpoint(&self, name: &str) -> Option<usize> {
        self.setpoints.iter().position(|setpoint| setpoint.name == name)
    }

    pub fn output(&self, name: &str) -> Option<usize> {
        self.outputs.iter().position(|output| output.name == name)
    }

    /// The rig's own bounds on a measurement, infinite where it has none.
    pub fn bounds(&self, measurement: Option<usize>) -> (f64, f64) {
        let limit = self.limits.iter().find(|limit| Some(limit.measurement) == measurement);
        limit.map_or((f64::NEG_INFINITY, f64::INFINITY), Limit::bounds)
    }

    /// What a careful technician would want to know before a run on this day.
    pub fn warnings(&self, today: jiff::civil::Date) -> Vec<String> {
        check::warnings(self, today)
    }

    /// Seconds between polls, for planning; the fastest likely where the rig file says `max`.
    pub fn nominal_poll(&self) -> f64 {
        self.poll.unwrap_or(0.01)
    }
}

impl Limit {
    /// Bounds with the default margin: 1 % of the channel's range, or else of the bounds.
    pub fn new(
        rig: &[Measurement],
        measurement: usize,
        min: Option<f64>,
        max: Option<f64>,
    ) -> Self {
        let size = match rig[measurement].range {
            Some((low, high)) => high - low,
            None => min.unwrap_or(0.0).abs().max(max.unwrap_or(0.0).abs()),
        };
        Self { measurement, min, max, margin: 0.01 * size }
    }

    pub fn bounds(&self) -> (f64, f64) {
        (self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY))
    }
}

impl Handshake {
    /// The number that selects a mode. One that the PLC lacks selects the safe mode.
    pub fn number(&self, mode: Mode) -> u16 {
        match mode {
            Mode::Safe => self.safe,
            Mode::Force => self.force.unwrap_or(self.safe),
            Mode::Stroke => self.stroke.unwrap_or(self.safe),
        }
    }
}

impl Setpoint {
    /// The counts to write for a value, held to what the register takes.
    pub fn counts(&self, value: f64) -> f64 {
        self.point.kind.nearest(self.scaling.counts(value))
    }

    /// The values that the register can carry.
    pub fn reach(&self) -> (f64, f64) {
        let (low, high) = self.point.kind.counts();
        let (low, high) = self.scaling.valid.map_or((low, high), |v| (v.0.max(low), v.1.min(high)));
        let (a, b) = (self.scaling.linear(low), self.scaling.linear(high));
        (a.min(b), a.max(b))
    }
}
