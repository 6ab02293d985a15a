//! Where a value lives in a Modbus device, and how it is packed.

use std::ops::RangeInclusive;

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
    /// As a flag or an output, it is true when clear.
    pub invert: bool,
}

impl Point {
    /// The addresses that it takes up.
    pub fn addresses(&self) -> RangeInclusive<u16> {
        self.address..=self.address + (self.kind.words() - 1)
    }

    /// Its counts, from the registers that start at its address. A coil is a register of 0 or 1.
    pub fn decode(&self, words: &[u16]) -> Option<f64> {
        let bits = match (self.kind.words(), words) {
            (1, &[word, ..]) => self.order.arrange([0, word], 1)[1].into(),
            (_, &[first, second, ..]) => {
                let [high, low] = self.order.arrange([first, second], 2);
                u32::from(high) << 16 | u32::from(low)
            }
            _ => return None,
        };
        Some(match (self.bit, self.kind) {
            (Some(bit), _) => (bits >> bit & 1).into(),
            (_, Kind::U16 | Kind::U32) => bits.into(),
            (_, Kind::I16) => (bits as i16).into(),
            (_, Kind::I32) => (bits as i32).into(),
            (_, Kind::F32) => f32::from_bits(bits).into(),
        })
    }

    /// Its registers' contents for these counts, one for each of its addresses.
    pub fn encode(&self, counts: f64) -> impl Iterator<Item = u16> + use<> {
        self.words(match (self.bit, self.kind) {
            (Some(bit), _) => u32::from(counts != 0.0) << bit,
            (_, Kind::F32) => (counts as f32).to_bits(),
            _ => counts as i64 as u32,
        })
    }

    /// The bits that are its own, for each of its addresses.
    pub fn masks(&self) -> impl Iterator<Item = u16> + use<> {
        self.words(self.bit.map_or(u32::MAX, |bit| 1 << bit))
    }

    fn words(&self, bits: u32) -> impl Iterator<Item = u16> + use<> {
        let words = self.kind.words();
        let arranged = self.order.arrange([(bits >> 16) as u16, bits as u16], words);
        arranged.into_iter().skip(2 - usize::from(words))
    }

    /// What these counts mean for a flag or an output.
    pub fn is_on(&self, counts: f64) -> bool {
        (counts != 0.0) != self.invert
    }

    /// The counts for a flag or an output.
    pub fn switched(&self, on: bool) -> f64 {
        u8::from(on != self.invert).into()
    }
}

impl Order {
    pub const ALL: [Self; 4] = [Self::Abcd, Self::Cdab, Self::Badc, Self::Dcba];

    pub fn name(self) -> String {
        format!("{self:?}").to_uppercase()
    }

    /// From high and low word to the wire's order, or back. A single word is the second.
    fn arrange(self, [high, low]: [u16; 2], words: u16) -> [u16; 2] {
        let swapped = words == 2 && matches!(self, Self::Cdab | Self::Dcba);
        let pair = if swapped { [low, high] } else { [high, low] };
        if matches!(self, Self::Badc | Self::Dcba) { pair.map(u16::swap_bytes) } else { pair }
    }
}

impl Table {
    /// As a rig file writes it.
    pub fn key(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Holding => "holding register",
            Self::Input => "input register",
            Self::Coil => "coil",
            Self::Discrete => "discrete input",
        }
    }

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

    /// What a broken sensor reads.
    pub fn broken(self) -> f64 {
        if self == Self::F32 { f64::NAN } else { self.counts().1 }
    }

    /// The nearest counts that this type can hold.
    pub fn nearest(self, counts: f64) -> f64 {
        let (low, high) = self.counts();
        let counts = counts.clamp(low, high);
        if self == Self::F32 { f64::from(counts as f32) } else { counts.round() }
    }
}
