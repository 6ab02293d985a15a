//! The pipe body under tension, torque and compression.

use std::f64::consts::{PI, TAU};

use super::{
    Loads, Specimen,
    assessment::Extremes,
    figure::{Figure, figure},
};
use crate::units::{self, Dimension::*};

/// At half of Euler's load any crookedness of the pipe has already doubled.
const NEAR_BUCKLING: f64 = 0.5;

#[derive(Clone, Debug)]
pub struct Body {
    area: Option<f64>,
    yield_strength: Option<f64>,
    pub yield_force: Option<f64>,
    yield_torque: Option<f64>,
    /// The equivalent stress, force and torque of the worst moment.
    worst: Option<(f64, f64, f64)>,
    restrained_force: Option<f64>,
    pub buckling_force: Option<f64>,
}

impl Body {
    pub fn new(specimen: &Specimen, loads: &Loads) -> Self {
        let (area, polar) = (specimen.area(), specimen.polar_section_modulus());
        let yield_strength = specimen.yield_strength();
        let moment = |&(force, torque): &(f64, f64)| {
            let shear = if torque == 0.0 { 0.0 } else { torque / polar? };
            Some(((force / area?).hypot(3f64.sqrt() * shear), force, torque))
        };
        let moments: Option<Vec<_>> = loads.estimated.iter().map(moment).collect();
        let euler = |(ring, length): (super::Ring, f64)| {
            specimen.modulus()
                * ring.second_moment()
                * (PI / (loads.buckling_factor * length)).powi(2)
        };
        Self {
            area,
            yield_strength,
            yield_force: specimen.yield_force(),
            yield_torque: polar.zip(yield_strength).map(|(w, stress)| w * stress / 3f64.sqrt()),
            worst: moments.and_then(|all| all.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))),
            restrained_force: loads.temperature_rise.and_then(|r| specimen.restrained_force(r)),
            buckling_force: specimen.ring().zip(specimen.length()).map(euler),
        }
    }

    fn utilisation(&self) -> Option<f64> {
        Some(self.worst?.0 / self.yield_strength?)
    }

    pub fn figures(&self) -> Vec<Figure> {
        let worst = self.worst;
        vec![
            figure("area", "Area", Area, self.area),
            figure("yield_strength", "Yield strength", Pressure, self.yield_strength),
            figure("yield_force", "Yield force", Force, self.yield_force),
            figure("yield_torque", "Yield torque", Torque, self.yield_torque),
            figure("buckling_force", "Buckling force", Force, self.buckling_force),
            figure("restrained_force", "Restrained thermal force", Force, self.restrained_force),
            figure("worst_force", "Force at the worst moment", Force, worst.map(|w| w.1)),
            figure("worst_torque", "Torque at the worst moment", Torque, worst.map(|w| w.2)),
            figure("equivalent_stress", "Equivalent stress", Pressure, worst.map(|w| w.0)),
            figure("utilisation", "Share of yield", Ratio, self.utilisation()),
        ]
    }

    pub fn warnings(&self, extremes: Extremes) -> Vec<String> {
        let mut warnings = Vec::new();
        // An estimated force stops at yield exactly, which rounding must not hide.
        if let (Some((stress, ..)), Some(strength)) = (self.worst, self.yield_strength)
            && stress > strength * (1.0 - 1e-9)
        {
            warnings.push(format!(
                "the specimen will yield: its equivalent stress reaches {} against a yield \
                 strength of {}; lower the load unless that is the aim",
                units::Pressure(stress),
                units::Pressure(strength)
            ));
        }
        let compression = -extremes.compression;
        if let Some(buckling) = self.buckling_force.filter(|b| compression > NEAR_BUCKLING * b) {
            warnings.push(format!(
                "{} of compression is {:.0} % of the {} at which the specimen buckles; to keep \
                 clear of buckling, lower the load or shorten the free length",
                units::Force(compression),
                100.0 * compression / buckling,
                units::Force(buckling)
            ));
        }
        warnings
    }

    /// Force and torque all round the ellipse on which the pipe yields.
    pub fn envelope(&self) -> Option<Vec<(f64, f64)>> {
        let (force, torque) = self.yield_force.zip(self.yield_torque)?;
        let angles = (0..=120).map(|step| TAU * f64::from(step) / 120.0);
        Some(angles.map(|angle| (force * angle.cos(), torque * angle.sin())).collect())
    }
}
