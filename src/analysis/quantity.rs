//! The units in which results are given.

use crate::units::{Dimension, significant};

const POUND: f64 = 4.448_221_615_260_5;
const INCH: f64 = 25.4;
const FOOT: f64 = 12.0 * INCH;
const PSI: f64 = POUND / (INCH * INCH);

/// A family of units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum System {
    /// kN, mm, MPa, kN·m, °C
    #[default]
    Si,
    /// kip, in, psi, ft·lbf, °F
    Oilfield,
}

/// What a result measures: anything that a channel can, and a few things more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Of(Dimension),
    Modulus,
    Energy,
    TorsionalStiffness,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub symbol: &'static str,
    /// In internal units.
    pub size: f64,
    /// What it reads at the internal zero.
    pub offset: f64,
}

impl From<Dimension> for Quantity {
    fn from(dimension: Dimension) -> Self {
        Self::Of(dimension)
    }
}

impl System {
    pub fn unit(self, quantity: impl Into<Quantity>) -> Unit {
        use {Dimension::*, Quantity::*, System::*};
        let (symbol, size) = match (self, quantity.into()) {
            (Oilfield, Of(Temperature)) => {
                return Unit { symbol: "°F", size: 5.0 / 9.0, offset: 32.0 };
            }
            (Oilfield, Of(TemperatureChange)) => ("°F", 5.0 / 9.0),
            (Oilfield, Of(Force)) => ("kip", 1e3 * POUND),
            (Oilfield, Of(Length)) => ("in", INCH),
            (Oilfield, Of(Area)) => ("in²", INCH * INCH),
            (Oilfield, Of(Pressure)) => ("psi", PSI),
            (Oilfield, Of(Torque)) => ("ft·lbf", FOOT * POUND),
            (Oilfield, Of(Stiffness)) => ("kip/in", 1e3 * POUND / INCH),
            (Oilfield, Of(ForceRate)) => ("kip/s", 1e3 * POUND),
            (Oilfield, Of(Speed)) => ("in/s", INCH),
            (Oilfield, Of(Flow)) => ("gpm", 231.0 * INCH * INCH * INCH / 60.0),
            (Oilfield, Modulus) => ("ksi", 1e3 * PSI),
            (Oilfield, Energy) => ("ft·lbf", FOOT * POUND),
            (Oilfield, TorsionalStiffness) => ("ft·lbf/deg", FOOT * POUND),
            (_, Of(dimension)) => dimension.display(),
            (Si, Modulus) => ("GPa", 1e3),
            (Si, Energy) => ("J", 1e3),
            (Si, TorsionalStiffness) => ("kN·m/deg", 1e6),
        };
        Unit { symbol, size, offset: 0.0 }
    }

    /// A value with its unit, for people.
    pub fn show(self, quantity: impl Into<Quantity>, value: f64) -> String {
        let quantity = quantity.into();
        let unit = self.unit(quantity);
        match quantity {
            Quantity::Of(Dimension::Time) => Dimension::Time.show(value),
            Quantity::Of(Dimension::Force) if self == Self::Si && value.abs() < 100.0 => {
                Dimension::Force.show(value)
            }
            _ => format!("{} {}", unit.number(value), unit.symbol).trim_end().to_owned(),
        }
    }
}

impl Unit {
    pub fn convert(self, value: f64) -> f64 {
        value / self.size + self.offset
    }

    /// The value to four digits, without the symbol.
    pub fn number(self, value: f64) -> String {
        significant(self.convert(value), 4)
    }

    /// A name for programs: `force_kN`.
    pub fn column(self, name: &str) -> String {
        let symbol = self.symbol.replace(['·', '°'], "");
        let suffix = symbol.replace('%', "pct").replace('²', "2").replace('/', "_per_");
        match suffix.trim_start_matches('_') {
            "" => name.to_owned(),
            suffix => format!("{name}_{suffix}"),
        }
    }

    /// A heading for people: `Force (kN)`.
    pub fn heading(self, label: &str) -> String {
        if self.symbol.is_empty() { label.into() } else { format!("{label} ({})", self.symbol) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn oilfield_units_match_their_definitions() {
        let show = |dimension: Dimension, value| System::Oilfield.show(dimension, value);
        assert_eq!(show(Dimension::Temperature, 100.0), "212 °F");
        assert_eq!(show(Dimension::TemperatureChange, 100.0), "180 °F");
        assert_eq!(show(Dimension::Force, 2e6), "449.6 kip");
        assert_eq!(show(Dimension::Torque, 20e6), "14751 ft·lbf");
        assert_eq!(show(Dimension::Pressure, 1.0), "145 psi");
        assert_eq!(System::Oilfield.unit(Dimension::Torque).column("torque"), "torque_ftlbf");
    }
}
