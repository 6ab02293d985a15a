//! A programme's `[specimen]`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Ring, check_size,
    connection::Connection,
    material::{COMPOSITE, Grade, Material, STEEL, STEEL_MODULUS},
    number,
};
use crate::{
    input::{At, Problem},
    units::{Area, Expansion, Length, Pressure},
};

/// What is tested. Only `id` is needed; each further key allows more to be worked out.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Specimen {
    /// The name on its label.
    pub id: At<String>,
    outer_diameter: Option<At<Length>>,
    wall: Option<At<Length>>,
    /// The inner diameter, in place of `wall`; zero for a solid bar.
    bore: Option<At<Length>>,
    /// The cross-section of a specimen that is not round.
    area: Option<At<Area>>,
    /// The free length between the adapters.
    length: Option<At<Length>>,
    /// The length inside the coil; all of `length` by default.
    heated_length: Option<At<Length>>,
    /// The length that strain refers to; `length` by default.
    gauge_length: Option<At<Length>>,
    /// steel (the default), stainless-steel, aluminium, titanium or composite.
    material: Option<At<String>>,
    /// A grade of drill pipe or casing, such as S-135, in place of `yield_strength`.
    grade: Option<At<String>>,
    yield_strength: Option<At<Pressure>>,
    tensile_strength: Option<At<Pressure>>,
    /// Young's modulus, in place of the material's.
    modulus: Option<At<Pressure>>,
    /// Poisson's ratio, in place of the material's.
    poisson: Option<At<f64>>,
    /// Thermal expansion, in place of the material's.
    expansion: Option<At<Expansion>>,
    pub(super) connection: Option<At<Connection>>,
}

impl Specimen {
    /// Refuses what cannot exist, at its line.
    pub fn check(entry: &At<Self>) -> Result<(), Problem> {
        if entry.id.trim().is_empty() {
            return Err(entry
                .id
                .problem("the specimen's `id` is empty", "write what its label says"));
        }
        entry.check_geometry()?;
        entry.check_material()?;
        entry.connection.as_ref().map_or(Ok(()), |connection| connection.check())
    }

    fn check_geometry(&self) -> Result<(), Problem> {
        check_size(&self.outer_diameter, "outer_diameter")?;
        check_size(&self.wall, "wall")?;
        check_size(&self.area, "area")?;
        check_size(&self.length, "length")?;
        if let (Some(_), Some(bore)) = (&self.wall, &self.bore) {
            return Err(bore.problem("`wall` and `bore` say the same thing", "keep one of them"));
        }
        if let Some(inside) = self.wall.as_ref().or(self.bore.as_ref()) {
            if let Some(area) = &self.area {
                let message = "the area already follows from the diameter and the wall";
                return Err(area.problem(message, "take `area` out"));
            }
            let Some(ring) = self.ring() else {
                return Err(inside.problem("`outer_diameter` is missing", "add `outer_diameter`"));
            };
            let (given, outer) = (inside.value, Length(ring.outer));
            if self.wall.is_some() && ring.bore <= 0.0 {
                return Err(inside.problem(
                    format!("a wall of {given} leaves no bore in a pipe of {outer}"),
                    "`wall` must be under half of `outer_diameter`; a solid bar has bore = \"0 mm\"",
                ));
            }
            if !(0.0..ring.outer).contains(&ring.bore) {
                return Err(inside.problem(
                    format!("a bore of {} does not fit a pipe of {outer}", Length(ring.bore)),
                    "the bore must be at least zero and less than `outer_diameter`",
                ));
            }
        }
        for (key, part) in
            [("heated_length", &self.heated_length), ("gauge_length", &self.gauge_length)]
        {
            check_size(part, key)?;
            if let (Some(part), Some(whole)) = (part, &self.length)
                && part.0 > whole.0 * (1.0 + 1e-9)
            {
                let message = format!("`{key}` is more than the specimen's {}", whole.value);
                return Err(part.problem(message, "it can be `length` at most"));
            }
        }
        Ok(())
    }

    fn check_material(&self) -> Result<(), Problem> {
        check_size(&self.yield_strength, "yield_strength")?;
        check_size(&self.tensile_strength, "tensile_strength")?;
        check_size(&self.modulus, "modulus")?;
        let material = self.material.as_ref().map_or(Ok(STEEL), Material::named)?;
        if let (Some(name), None) = (&self.material, material.modulus.or(number(&self.modulus))) {
            let message = "the stiffness of a composite depends on its lay-up";
            return Err(name.problem(message, "add `modulus`, measured along the pipe"));
        }
        if let Some(grade) = &self.grade {
            Grade::named(grade)?;
            if self.yield_strength.is_some() {
                let message = "`grade` and `yield_strength` both set the yield strength";
                return Err(grade.problem(message, "keep one of them"));
            }
            if !material.name.ends_with("steel") {
                let message = format!("{} is a grade of steel, not of {}", **grade, material.name);
                return Err(grade.problem(message, "give `yield_strength` in its place"));
            }
        }
        if let (Some(tensile), Some(least)) = (&self.tensile_strength, self.yield_strength())
            && tensile.0 < least
        {
            let message = format!("this is below the yield strength of {}", Pressure(least));
            return Err(tensile.problem(message, "check both strengths"));
        }
        if let Some(strength) = self.yield_strength.as_ref().filter(|s| s.0 >= self.modulus()) {
            let message = format!("this is not below the modulus of {}", Pressure(self.modulus()));
            return Err(strength.problem(message, "a strength is usually in MPa, a modulus in GPa"));
        }
        if let Some(poisson) = self.poisson.as_ref().filter(|p| !(0.0..1.0).contains(&p.value)) {
            return Err(poisson.problem("`poisson` must be from 0 to below 1", "steel has 0.3"));
        }
        // Carbon fibre shrinks when heated, so either sign can be right.
        if let Some(expansion) = self.expansion.as_ref().filter(|e| e.0.abs() > 1e-3) {
            return Err(expansion.problem("no solid expands so much", "steel has \"12e-6 /K\""));
        }
        Ok(())
    }

    pub fn outer_diameter(&self) -> Option<f64> {
        number(&self.outer_diameter)
    }

    pub fn wall(&self) -> Option<f64> {
        number(&self.wall).or_else(|| self.ring().map(|ring| (ring.outer - ring.bore) / 2.0))
    }

    pub fn length(&self) -> Option<f64> {
        number(&self.length)
    }

    /// The whole length unless the file says otherwise.
    pub fn heated_length(&self) -> Option<f64> {
        number(&self.heated_length).or(self.length())
    }

    /// The whole length unless the file says otherwise.
    pub fn gauge_length(&self) -> Option<f64> {
        number(&self.gauge_length).or(self.length())
    }

    pub fn area(&self) -> Option<f64> {
        number(&self.area).or(self.ring().map(Ring::area))
    }

    pub fn yield_strength(&self) -> Option<f64> {
        number(&self.yield_strength).or(self.grade().map(|grade| grade.yield_strength))
    }

    pub fn tensile_strength(&self) -> Option<f64> {
        number(&self.tensile_strength).or(self.grade().map(|grade| grade.tensile_strength))
    }

    /// Torque per unit of shear stress at the surface.
    pub fn polar_section_modulus(&self) -> Option<f64> {
        self.ring().map(Ring::polar_section_modulus)
    }

    /// Force per unit of elongation.
    pub fn stiffness(&self) -> Option<f64> {
        Some(self.modulus() * self.area()? / self.length()?)
    }

    /// The force that heating builds up at a fixed length: compression, up to yield.
    pub fn restrained_force(&self, temperature_rise: f64) -> Option<f64> {
        self.force_per_kelvin().map(|_| self.force_after(0.0, 0.0, temperature_rise))
    }

    /// What becomes of a force under stroke control, when the stroke would add `elastic` to it and
    /// the temperature rises. The specimen yields without hardening. What is unknown adds nothing.
    pub fn force_after(&self, force: f64, elastic: f64, temperature_rise: f64) -> f64 {
        let heated = force + self.force_per_kelvin().unwrap_or(0.0) * temperature_rise;
        // Without a yield force to stop it, a long stroke would give a force far from any truth.
        let Some(most) = self.yield_force() else { return heated };
        (heated + elastic).min(most.max(force)).max((-most).min(force))
    }

    fn force_per_kelvin(&self) -> Option<f64> {
        let heated_share = match number(&self.heated_length) {
            Some(heated) => heated / self.length()?,
            None => 1.0,
        };
        Some(-self.modulus() * self.area()? * self.known_expansion()? * heated_share)
    }

    pub(super) fn yield_force(&self) -> Option<f64> {
        Some(self.area()? * self.yield_strength()?)
    }

    pub fn modulus(&self) -> f64 {
        number(&self.modulus).or(self.material().modulus).unwrap_or(STEEL_MODULUS)
    }

    /// Zero for a composite whose file does not give it.
    pub fn expansion(&self) -> f64 {
        self.known_expansion().unwrap_or(0.0)
    }

    pub(super) fn known_expansion(&self) -> Option<f64> {
        number(&self.expansion).or(self.material().expansion)
    }

    pub(super) fn poisson(&self) -> f64 {
        number(&self.poisson).unwrap_or(self.material().poisson)
    }

    pub(super) fn is_composite(&self) -> bool {
        self.material() == COMPOSITE
    }

    pub(super) fn ring(&self) -> Option<Ring> {
        let outer = self.outer_diameter()?;
        let bore = number(&self.bore).or(number(&self.wall).map(|wall| outer - 2.0 * wall))?;
        Some(Ring { outer, bore })
    }

    fn material(&self) -> Material {
        self.material.as_ref().and_then(|name| Material::named(name).ok()).unwrap_or(STEEL)
    }

    fn grade(&self) -> Option<Grade> {
        Grade::named(self.grade.as_ref()?).ok()
    }
}
