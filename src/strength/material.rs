//! Materials and steel grades by name.

use crate::input::{At, Problem, suggest};

const KSI: f64 = 6.894_757_293;

/// Elastic and thermal constants at room temperature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    pub name: &'static str,
    pub modulus: Option<f64>,
    pub poisson: f64,
    pub expansion: Option<f64>,
}

const fn metal(name: &'static str, modulus: f64, poisson: f64, expansion: f64) -> Material {
    Material { name, modulus: Some(modulus), poisson, expansion: Some(expansion) }
}

pub const STEEL_MODULUS: f64 = 210e3;
pub const STEEL: Material = metal("steel", STEEL_MODULUS, 0.3, 12e-6);
/// Its constants depend on the lay-up, so none is assumed.
pub const COMPOSITE: Material =
    Material { name: "composite", modulus: None, poisson: 0.3, expansion: None };

const MATERIALS: [Material; 5] = [
    STEEL,
    metal("stainless-steel", 195e3, 0.3, 16e-6),
    metal("aluminium", 71e3, 0.33, 23e-6),
    metal("titanium", 114e3, 0.34, 8.6e-6),
    COMPOSITE,
];

impl Material {
    pub fn named(entry: &At<String>) -> Result<Self, Problem> {
        let wanted = plain(entry).replace("aluminum", "aluminium");
        MATERIALS.into_iter().find(|material| plain(material.name) == wanted).ok_or_else(|| {
            let nearest = suggest(entry, MATERIALS.map(|material| material.name));
            let help = format!("{nearest} (or leave it out and give `modulus` and `expansion`)");
            entry.problem(format!("unknown material `{}`", entry.value), help)
        })
    }
}

/// The least strengths that a grade of drill pipe or casing may have.
#[derive(Clone, Copy, Debug)]
pub struct Grade {
    pub yield_strength: f64,
    pub tensile_strength: f64,
}

/// Letter, yield strength and tensile strength in ksi.
const GRADES: [(char, u8, u8); 20] = [
    ('E', 75, 100),
    ('X', 95, 105),
    ('G', 105, 115),
    ('S', 135, 145),
    ('Z', 140, 150),
    ('V', 150, 160),
    ('H', 40, 60),
    ('J', 55, 75),
    ('K', 55, 95),
    ('M', 65, 85),
    ('C', 75, 95),
    ('L', 80, 95),
    ('N', 80, 100),
    ('C', 90, 100),
    ('C', 95, 105),
    ('R', 95, 105),
    ('T', 95, 105),
    ('C', 110, 115),
    ('P', 110, 125),
    ('Q', 125, 135),
];

impl Grade {
    pub fn named(entry: &At<String>) -> Result<Self, Problem> {
        let names = GRADES.map(|(letter, ksi, _)| format!("{letter}-{ksi}"));
        let wanted = plain(entry);
        let found = GRADES.iter().zip(&names).find(|(_, name)| plain(name) == wanted);
        let Some((&(_, yield_ksi, tensile_ksi), _)) = found else {
            let help = format!("give `yield_strength`, or use one of: {}", names.join(", "));
            return Err(entry.problem(format!("unknown grade `{}`", entry.value), help));
        };
        Ok(Self {
            yield_strength: f64::from(yield_ksi) * KSI,
            tensile_strength: f64::from(tensile_ksi) * KSI,
        })
    }
}

/// A name without case, blanks and dashes: `S135`, `s-135` and `S 135` are one grade.
fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
