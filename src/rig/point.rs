//! Where a value lives in a Modbus device, and how it is packed.

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Table {
    #[default]
    Holding,
    Input,
    Coil,
    Discrete,
}

/// The type of a register's value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    #[default]
    U16,
    I16,
    U32,
    I32,
    F32,
}

/// The order of a value's bytes on the wire, A being the most significant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum Order {
    #[default]
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// Index into the rig's devices.
    pub device: usize,
    pub table: Table,
    /// From 0, as on the wire.
    pub address: u16,
    pub kind: Kind,
    pub order: Order,
    pub bit: Option<u8>,
    /// Other bits of this register belong to someone else.
    pub shared: bool,
}

impl Table {
    pub fn is_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }
}

impl Kind {
    pub fn words(self) -> u16 {
        if matches!(self, Self::U16 | Self::I16) { 1 } else { 2 }
    }

    /// The smallest and largest counts of this type.
    pub fn counts(self) -> (f64, f64) {
        match self {
            Self::U16 => (0.0, u16::MAX.into()),
            Self::I16 => (i16::MIN.into(), i16::MAX.into()),
            Self::U32 => (0.0, u32::MAX.into()),
            Self::I32 => (i32::MIN.into(), i32::MAX.into()),
            Self::F32 => (f32::MIN.into(), f32::MAX.into()),
        }
    }

    /// The nearest counts that this type can hold.
    pub fn nearest(self, counts: f64) -> f64 {
        let (low, high) = self.counts();
        let counts = counts.clamp(low, high);
        if self == Self::F32 { f64::from(counts as f32) } else { counts.round() }
    }
}
