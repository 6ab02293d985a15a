//! The rig file's keys. The comments on them become the schema's descriptions.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Addressing, Kind, Order, Table, alerts::Alerts};
use crate::{
    input::At,
    strength::Fixture,
    units::{Flow, Force, Length, Pressure, Stiffness, Time, Torque, Untyped},
};

/// A test rig and the Modbus devices that run it.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RigFile {
    pub name: Option<String>,
    /// Time between polls, or "max".
    pub poll: Option<At<Untyped>>,
    /// The frame's stiffness, for a rig without `[cylinder]`.
    pub frame_stiffness: Option<At<Stiffness>>,
    /// The first device is the PLC.
    pub devices: At<IndexMap<String, At<DeviceEntry>>>,
    pub cylinder: Option<At<CylinderEntry>>,
    #[serde(default)]
    pub limits: IndexMap<String, At<LimitEntry>>,
    #[serde(default)]
    pub mounts: IndexMap<String, At<MountEntry>>,
    pub handshake: Option<At<HandshakeEntry>>,
    pub channels: At<IndexMap<String, At<PointEntry>>>,
    #[serde(default)]
    pub flags: IndexMap<String, At<PointEntry>>,
    #[serde(default)]
    pub setpoints: IndexMap<String, At<PointEntry>>,
    #[serde(default)]
    pub outputs: IndexMap<String, At<PointEntry>>,
    #[serde(default)]
    pub alerts: Alerts,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DeviceEntry {
    /// A serial port, for Modbus RTU.
    pub port: Option<At<String>>,
    pub baud: Option<At<u32>>,
    /// "8E1" (default), "8O1", "8N1" or "8N2".
    pub framing: Option<At<String>>,
    /// Name or address with its port, for Modbus TCP.
    pub host: Option<At<String>>,
    /// "rtu" with `host` reaches a serial line through a transparent converter.
    pub protocol: Option<At<Protocol>>,
    pub unit: Option<At<u8>>,
    /// How this device's addresses are written.
    #[serde(default)]
    pub addressing: Addressing,
    /// How long the device may take to answer.
    pub timeout: Option<At<Time>>,
    /// The device serves function 23.
    #[serde(default)]
    pub read_write: bool,
    /// The device takes only functions 5 and 6.
    #[serde(default)]
    pub single_writes: bool,
    /// A read may cross so many addresses that the rig file does not name.
    #[serde(default)]
    pub read_gap: u16,
    /// The most registers in one request.
    pub max_registers: Option<At<u16>>,
    /// Time between this device's polls.
    pub poll: Option<At<Time>>,
    /// The device is a stand-in, so runs are marked as simulated.
    #[serde(default)]
    pub simulated: bool,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    Rtu,
    Tcp,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CylinderEntry {
    pub bore: At<Length>,
    pub rod: At<Length>,
    pub bulk_modulus: Option<At<Pressure>>,
    pub frame_stiffness: Option<At<Stiffness>>,
    #[serde(default)]
    pub pumps: Vec<PumpEntry>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PumpEntry {
    pub up_to: At<Pressure>,
    pub flow: At<Flow>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LimitEntry {
    pub min: Option<At<Untyped>>,
    pub max: Option<At<Untyped>>,
    /// How far a measurement may pass the limit before it trips.
    pub margin: Option<At<Untyped>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MountEntry {
    pub force: Option<At<Force>>,
    pub torque: Option<At<Torque>>,
    /// The highest peak of a cycled torque.
    pub cyclic_torque: Option<At<Torque>>,
    /// K in Euler's buckling load; 1 by default.
    pub buckling_factor: Option<At<f64>>,
    /// What the rig's flags show with this mount fitted.
    #[serde(default)]
    pub flags: IndexMap<String, At<bool>>,
    /// The mount's own parts in the load path.
    #[serde(default)]
    pub fixture: Vec<At<Fixture>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HandshakeEntry {
    pub scan_counter: Option<At<PointEntry>>,
    pub heartbeat: At<PointEntry>,
    pub mode: At<ModeEntry>,
    /// How long the PLC waits for a heartbeat.
    pub watchdog: At<Time>,
}

/// The mode register, and the number that selects each mode.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ModeEntry {
    pub address: At<u32>,
    pub device: Option<At<String>>,
    pub table: Option<At<Table>>,
    #[serde(rename = "type")]
    pub kind: Option<Kind>,
    pub order: Option<Order>,
    pub safe: u16,
    pub force: Option<u16>,
    pub stroke: Option<u16>,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PointEntry {
    pub address: At<u32>,
    /// The first device by default.
    pub device: Option<At<String>>,
    pub table: Option<At<Table>>,
    #[serde(rename = "type")]
    pub kind: Option<Kind>,
    pub order: Option<Order>,
    pub bit: Option<At<u8>>,
    /// Other bits of this register belong to someone else.
    #[serde(default)]
    pub shared: bool,
    /// The flag or output is true when its bit is clear.
    #[serde(default)]
    pub invert: bool,
    /// The size of one count.
    pub scale: Option<At<Untyped>>,
    /// The value at zero counts.
    pub offset: Option<At<Untyped>>,
    /// A reading outside these comes from a broken sensor.
    pub range: Option<[At<Untyped>; 2]>,
    /// A setpoint's value while the rig is safe; zero by default.
    pub safe: Option<At<Untyped>>,
    /// Taken off every reading of a channel.
    pub tare: Option<At<Untyped>>,
    pub calibration: Option<At<CalibrationEntry>>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CalibrationEntry {
    /// Pairs of a reading and its true value, in rising order.
    #[serde(default)]
    pub table: Vec<[At<Untyped>; 2]>,
    pub certificate: Option<String>,
    /// The day on which the calibration runs out.
    #[schemars(with = "Option<String>")]
    pub due: Option<At<toml::Value>>,
}
