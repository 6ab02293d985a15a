//! Capacity of specimen, connection and fixtures. The formulas are in docs/strength.md.

mod assessment;
mod body;
mod connection;
mod figure;
mod fixture;
mod material;
mod specimen;
#[cfg(test)]
mod tests;
mod thread;

pub use assessment::{Assessment, Loads, assess};
pub use figure::Group;
pub use fixture::Fixture;
pub use specimen::Specimen;

use crate::input::{At, Problem};

/// A positive value that stays finite and above zero through the formulas' fourth powers.
fn size<T: Copy + Into<f64>>(entry: &At<T>, key: &str) -> Result<f64, Problem> {
    let value = entry.positive(key)?;
    if (1e-6..1e15).contains(&value) {
        return Ok(value);
    }
    let fault = if value < 1.0 { "small" } else { "large" };
    Err(entry
        .problem(format!("`{key}` is too {fault} to be real"), "check the number and its unit"))
}

/// [`size`] for a key that may be left out.
fn check_size<T: Copy + Into<f64>>(entry: &Option<At<T>>, key: &str) -> Result<(), Problem> {
    entry.as_ref().map_or(Ok(()), |entry| size(entry, key).map(drop))
}

/// The number of a key that may be left out.
fn number<T: Copy + Into<f64>>(entry: &Option<At<T>>) -> Option<f64> {
    entry.as_ref().map(|entry| entry.value.into())
}

/// The cross-section of a tube, or of a bar if the bore is zero.
#[derive(Clone, Copy, Debug)]
struct Ring {
    outer: f64,
    bore: f64,
}

impl Ring {
    fn solid(outer: f64) -> Self {
        Self { outer, bore: 0.0 }
    }

    fn area(self) -> f64 {
        std::f64::consts::FRAC_PI_4 * (self.outer.powi(2) - self.bore.powi(2))
    }

    fn second_moment(self) -> f64 {
        std::f64::consts::PI * (self.outer.powi(4) - self.bore.powi(4)) / 64.0
    }

    fn section_modulus(self) -> f64 {
        2.0 * self.second_moment() / self.outer
    }

    fn polar_section_modulus(self) -> f64 {
        2.0 * self.section_modulus()
    }

    /// Lamé's hoop stress at the loaded surface, per unit of pressure.
    fn hoop_factor(self) -> f64 {
        (self.outer.powi(2) + self.bore.powi(2)) / (self.outer.powi(2) - self.bore.powi(2))
    }
}
