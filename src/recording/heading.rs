//! A column's name and its unit.

use super::{columns::Role, words};
use crate::units::{self, Dimension};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Heading {
    /// As the file has it.
    pub text: String,
    /// Without its unit.
    pub name: String,
    pub unit: Option<Unit>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub symbol: String,
    pub dimension: Dimension,
    size: f64,
    zero: f64,
}

/// Spellings that machines export and nobody types into a programme, with their usual form.
const SPELLINGS: &[(&[&str], &str)] = &[
    (&["Н", "newton", "newtons", "牛"], "N"),
    (&["кН", "千牛", "kilonewton", "kilonewtons"], "kN"),
    (&["pound", "pounds"], "lbf"),
    (&["kg", "kp", "кгс"], "kgf"),
    (&["t", "тс", "tonne", "tonnes", "tonf"], "tf"),
    (&["мм", "毫米", "millimeter", "millimeters", "millimetre", "millimetres"], "mm"),
    (&["meter", "meters", "metre", "metres"], "m"),
    (&["мкм", "micron", "microns"], "um"),
    (&["inches"], "in"),
    (&["с", "сек", "sek", "seg", "secs", "sn", "秒"], "s"),
    (&["msec", "мс", "millis", "milliseconds"], "ms"),
    (&["hrs"], "h"),
    (&["МПа"], "MPa"),
    (&["Нм", "Н·м"], "Nm"),
    (&["pct", "percent", "％"], "%"),
    (&["µε", "με", "ue", "µe", "ustrain", "µstrain", "μstrain"], "microstrain"),
    (&["Cel", "°С", "deg C", "oC"], "°C"),
    (&["cycle", "cycles", "zyklen", "segments"], "count"),
];

impl Unit {
    pub fn read(symbol: &str) -> Option<Self> {
        let symbol = symbol.trim_matches(|c: char| c.is_whitespace() || "()[]{}<>（）".contains(c));
        let symbol = symbol.strip_suffix('.').unwrap_or(symbol);
        let lower = symbol.to_lowercase();
        let known = SPELLINGS.iter().find(|(all, _)| all.iter().any(|s| s.to_lowercase() == lower));
        let (dimension, size) = match symbol {
            // A machine, unlike a person, means the case that it writes.
            "mN" => (Dimension::Force, 1e-3),
            "cN" => (Dimension::Force, 1e-2),
            "µN" | "μN" | "uN" => (Dimension::Force, 1e-6),
            "gf" | "gmf" | "grams" => (Dimension::Force, 9.806_65e-3),
            "mil" | "mils" => (Dimension::Length, 0.0254),
            "nm" => (Dimension::Length, 1e-6),
            "mNm" => (Dimension::Torque, 1.0),
            "T" => return None,
            _ => units::unit(known.map_or(symbol, |(_, usual)| usual))?,
        };
        let (dimension, zero) = match dimension {
            Dimension::TemperatureChange if lower == "k" => (Dimension::Temperature, 273.15),
            Dimension::TemperatureChange if size < 1.0 => (Dimension::Temperature, 32.0),
            Dimension::TemperatureChange => (Dimension::Temperature, 0.0),
            other => (other, 0.0),
        };
        Some(Self { symbol: symbol.into(), dimension, size, zero })
    }

    pub fn internal(&self, value: f64) -> f64 {
        (value - self.zero) * self.size
    }
}

/// Whether a cell can stand in a row of units.
pub fn is_unit_cell(cell: &str) -> bool {
    // As a column's name, these letters are force, time, diameter and the like.
    !matches!(cell, "F" | "t" | "A") && Unit::read(cell).is_some()
        || cell.starts_with(['(', '[']) && cell.ends_with([')', ']'])
}

impl Heading {
    /// `below` is the cell of a row of units.
    pub fn read(text: &str, below: &str) -> Self {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        // A `g` is an acceleration or a mass, unless the column is called a force.
        let grams = |text: &str| match text {
            "g" | "(g)" | "[g]" => "gf".into(),
            _ => text.replace("(g)", "(gf)").replace("[g]", "[gf]"),
        };
        let (plain, below) = match words::Name::new(&text).suggests(Role::Force) {
            2.. => (grams(&text), grams(below)),
            _ => (text.clone(), below.into()),
        };
        let (name, unit) = match Unit::read(&below) {
            Some(unit) => (text.clone(), Some(unit)),
            None => (bracketed(&plain).or_else(|| trailing(&plain)))
                .or_else(|| trailing(&spaced(&plain)).filter(|(name, _)| has_role(name)))
                // `seconds` or `millis` is name and unit in one.
                .unwrap_or_else(|| (text.clone(), Unit::read(&text).filter(|_| text.len() > 3))),
        };
        Self { text, name: name.trim().into(), unit }
    }

    /// Whether it has a unit, or a name that labs use.
    pub fn is_known(&self) -> bool {
        self.unit.is_some() || has_role(&self.name) || is_unit_cell(&self.text)
    }

    pub fn has_unit_of_load(&self) -> bool {
        use Dimension::{Force, Pressure, Torque};
        self.unit.as_ref().is_some_and(|unit| matches!(unit.dimension, Force | Pressure | Torque))
    }

    pub fn names_a_load(&self) -> bool {
        let name = words::Name::new(&self.name);
        [Role::Force, Role::Stress, Role::Torque].into_iter().any(|role| name.suggests(role) > 0)
    }
}

fn has_role(name: &str) -> bool {
    let name = words::Name::new(name);
    Role::ALL.into_iter().any(|role| name.suggests(role) > 0)
}

/// `LoadKN` and `Load..N.` as programs make them of `Load (kN)`, with a blank before the unit.
fn spaced(text: &str) -> String {
    let mut spaced = text.replace('.', " ").split_whitespace().collect::<Vec<_>>().join(" ");
    let pairs = spaced.chars().zip(spaced.char_indices().skip(1));
    let hump = pairs.filter(|(a, (_, b))| a.is_lowercase() && b.is_uppercase()).last();
    if let Some((_, (at, _))) = hump.filter(|_| !text.contains('.')) {
        spaced.insert(at, ' ');
    }
    spaced
}

/// `Load (kN)`, `Position(8800:Actuator) [mm]`.
fn bracketed(text: &str) -> Option<(String, Option<Unit>)> {
    text.rmatch_indices(['(', '[', '{', '<', '（']).find_map(|(open, bracket)| {
        let (inner, after) = text[open + bracket.len()..].split_once([')', ']', '}', '>', '）'])?;
        let unit = Unit::read(inner).or_else(|| Unit::read(inner.rsplit([';', ',']).next()?));
        let unit = unit.or_else(|| Unit::read(inner.strip_prefix("in ")?));
        Some((format!("{}{after}", &text[..open]), Some(unit?)))
    })
}

/// `force_kN`, `Kraft in N`, `F / kN`, `Load, lbf`, `Strain%`.
fn trailing(text: &str) -> Option<(String, Option<Unit>)> {
    let cuts = text.match_indices([' ', '_', '/', ',', '-', ':', '%']);
    cuts.into_iter().find_map(|(at, cut)| {
        let (name, symbol) = (&text[..at], &text[at + usize::from(cut != "%")..]);
        // These cuts come too early: `/ s` is no frequency, and `in lbf` no torque.
        if symbol.starts_with('/') || symbol.starts_with("in ") {
            return None;
        }
        let unit = Unit::read(&symbol.replace("_per_", "/"));
        let unit = unit.filter(|unit| unit.dimension != Dimension::Count)?;
        let name = name.trim_end_matches([' ', '_', '/', ',']);
        let name = name.strip_suffix(" in").or(name.strip_suffix(" en")).unwrap_or(name);
        // In `Weg s` and `Kraft F` the letter is a formula's symbol, not a unit.
        let words = words::Name::new(name);
        let mut roles = Role::ALL.into_iter().filter(|role| words.suggests(*role) > 0).peekable();
        let fits = match roles.peek() {
            Some(_) => roles.any(|role| role.takes(unit.dimension)) || symbol.len() > 1,
            None => cut != " " || symbol.len() > 1 || symbol == "N",
        };
        (fits && !name.is_empty()).then(|| (name.into(), Some(unit)))
    })
}

#[cfg(test)]
mod tests {
    use super::Heading;

    #[test]
    fn a_unit_is_found_however_it_is_joined_to_the_name() {
        for (text, name, symbol) in [
            ("Load (kN)", "Load", Some("kN")),
            ("C_1_Force[kN]", "C_1_Force", Some("kN")),
            ("Load(8800 (0,1):Load) (lbf)", "Load(8800 (0,1):Load)", Some("lbf")),
            ("force_set_kN", "force_set", Some("kN")),
            ("Kraft in N", "Kraft", Some("N")),
            ("Spannung N/mm²", "Spannung", Some("N/mm²")),
            ("F / kN", "F", Some("kN")),
            ("t / s", "t", Some("s")),
            ("Load in lbf", "Load", Some("lbf")),
            ("Нагрузка, кН", "Нагрузка", Some("кН")),
            ("Strain%", "Strain", Some("%")),
            ("LoadKN", "Load", Some("KN")),
            ("Load..N.", "Load", Some("N")),
            ("Load (Axial; kN)", "Load", Some("kN")),
            ("Force (g)", "Force", Some("gf")),
            ("Shock (g)", "Shock (g)", None),
            ("Weg s", "Weg s", None),
            ("Tensile strain (Strain 1)", "Tensile strain (Strain 1)", None),
        ] {
            let heading = Heading::read(text, "");
            assert_eq!((&*heading.name, heading.unit.as_ref().map(|u| &*u.symbol)), (name, symbol));
        }
    }
}
