//! Typed quantities; reading and printing them.
//!
//! Inside the program every value is in N, mm, s, °C and degrees, so stress is in MPa and torque
//! in N·mm without any factor.

mod parse;
mod table;
mod typed;

pub use parse::{parse, parse_any, unit};
pub use typed::*;

use serde::{Deserialize, Serialize};

/// What a quantity measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Dimension {
    Force,
    Length,
    Area,
    Pressure,
    Torque,
    Temperature,
    TemperatureChange,
    Time,
    Frequency,
    Angle,
    /// A fraction: 1 is 100 %.
    Ratio,
    Flow,
    Stiffness,
    ForceRate,
    Speed,
    TorqueRate,
    TemperatureRate,
    Expansion,
    PerLength,
    Power,
    Voltage,
    Current,
    /// A bare number.
    Count,
}

impl Dimension {
    /// The unit that results are shown and stored in, and its size in internal units.
    pub fn display(self) -> (&'static str, f64) {
        match self {
            Self::Force => ("kN", 1e3),
            Self::Length => ("mm", 1.0),
            Self::Area => ("mm²", 1.0),
            Self::Pressure => ("MPa", 1.0),
            Self::Torque => ("kN·m", 1e6),
            Self::Temperature => ("°C", 1.0),
            Self::TemperatureChange => ("K", 1.0),
            Self::Time => ("s", 1.0),
            Self::Frequency => ("Hz", 1.0),
            Self::Angle => ("deg", 1.0),
            Self::Ratio => ("%", 0.01),
            Self::Flow => ("l/min", 1e6 / 60.0),
            Self::Stiffness => ("kN/mm", 1e3),
            Self::ForceRate => ("kN/s", 1e3),
            Self::Speed => ("mm/s", 1.0),
            Self::TorqueRate => ("kN·m/s", 1e6),
            Self::TemperatureRate => ("K/s", 1.0),
            Self::Expansion => ("/K", 1.0),
            Self::PerLength => ("/mm", 1.0),
            Self::Power => ("kW", 1e6),
            Self::Voltage => ("V", 1.0),
            Self::Current => ("A", 1.0),
            Self::Count => ("", 1.0),
        }
    }

    /// A column's name with its display unit, fit for SQL: `force_kN`.
    pub fn column(self, name: &str) -> String {
        let symbol = self.display().0.replace(['·', '°'], "");
        let suffix = symbol.replace('%', "pct").replace('²', "2").replace('/', "_per_");
        match suffix.trim_start_matches('_') {
            "" => name.to_owned(),
            suffix => format!("{name}_{suffix}"),
        }
    }

    /// The dimension of a difference between two such values.
    pub fn change(self) -> Self {
        if self == Self::Temperature { Self::TemperatureChange } else { self }
    }

    /// What messages call it, and an example to copy.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Force => ("a force", "2 MN"),
            Self::Length => ("a length", "40 mm"),
            Self::Area => ("an area", "120 mm2"),
            Self::Pressure => ("a pressure or stress", "150 MPa"),
            Self::Torque => ("a torque", "20 kNm"),
            Self::Temperature => ("a temperature", "150 °C"),
            Self::TemperatureChange => ("a temperature difference", "5 K"),
            Self::Time => ("a time", "90 s"),
            Self::Frequency => ("a frequency", "0.1 Hz"),
            Self::Angle => ("an angle", "30 deg"),
            Self::Ratio => ("a percentage", "2 %"),
            Self::Flow => ("a flow", "40 l/min"),
            Self::Stiffness => ("a stiffness", "10 MN/mm"),
            Self::ForceRate => ("a rate of force", "50 kN/s"),
            Self::Speed => ("a speed", "0.25 mm/s"),
            Self::TorqueRate => ("a rate of torque", "1 kNm/s"),
            Self::TemperatureRate => ("a rate of temperature", "30 K/min"),
            Self::Expansion => ("a thermal expansion", "12e-6 /K"),
            Self::PerLength => ("a value per length", "0.003 /mm"),
            Self::Power => ("a power", "65 kW"),
            Self::Voltage => ("a voltage", "10 V"),
            Self::Current => ("a current", "20 mA"),
            Self::Count => ("a number", "1 count"),
        }
    }

    /// A value as a message shows it, to four digits: `12 MN`, `2 min 30 s`.
    pub fn show(self, value: f64) -> String {
        let (symbol, size) = match self {
            Self::Time => return show_duration(value),
            Self::Force if value.abs() >= 1e6 => ("MN", 1e6),
            Self::Force if value != 0.0 && value.abs() < 1e3 => ("N", 1.0),
            _ => self.display(),
        };
        format!("{} {symbol}", significant(value / size, 4)).trim_end().to_owned()
    }
}

/// A number rounded to so many digits, without trailing zeros. Whole digits are never cut.
pub fn significant(value: f64, digits: i32) -> String {
    if value.abs() >= 1e15 {
        return format!("{value:e}");
    }
    let magnitude = if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 };
    let decimals = (digits - 1).saturating_sub(magnitude).clamp(0, 12) as usize;
    let text = format!("{value:.decimals$}");
    let text = if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0".into() } else { text.into() }
}

/// A size on disk: `104 MB`.
pub fn bytes(count: u64) -> String {
    let units = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6)];
    let (unit, size) = units.into_iter().find(|unit| count as f64 >= unit.1).unwrap_or(("kB", 1e3));
    format!("{} {unit}", significant(count as f64 / size, 3))
}

fn show_duration(seconds: f64) -> String {
    if seconds < 1.0 && seconds != 0.0 {
        return format!("{} ms", significant(seconds * 1e3, 3));
    }
    if seconds < 59.95 {
        return format!("{} s", significant(seconds, 3));
    }
    let whole = seconds.round() as u64;
    let ((large, large_unit), (small, small_unit)) = match whole {
        0..3600 => ((whole / 60, "min"), (whole % 60, "s")),
        3600..172_800 => ((whole / 3600, "h"), (whole % 3600 / 60, "min")),
        _ => ((whole / 86_400, "d"), (whole % 86_400 / 3600, "h")),
    };
    match small {
        0 => format!("{large} {large_unit}"),
        _ => format!("{large} {large_unit} {small} {small_unit}"),
    }
}
