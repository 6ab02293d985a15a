//! The results of twisting.

use super::{Quantity, Section, Subject, Survey, straight};
use crate::units::Dimension::{Angle, Pressure, Torque};

const METHOD: &str = "Stiffness is a least-squares line through the straight part of the first \
    loading, torque against twist, and so includes whatever twists within the sensor's span. \
    Shear stress is at the outer surface, T·(D/2)/J, and equivalent stress is the largest \
    √(σ² + 3τ²) of any one sample. Both are nominal: they assume an elastic pipe body.";

pub fn evaluate(subject: &Subject, survey: &Survey) -> Option<Section> {
    let torque = survey.extent("torque").furthest().filter(|_| survey.moved(subject, "torque"))?;
    let stiffness = match survey.channel("twist") {
        Some(_) => straight::find(&survey.first_twist.points()).map(|s| 1.0 / s.line.slope),
        None => Err("the angle of twist was not measured".into()),
    };
    let unknown = || "the specimen's diameter and wall are not known".to_owned();
    let shear = subject.geometry.polar_modulus.map(|modulus| torque.abs() / modulus);
    let pure = shear.map(|shear| 3f64.sqrt() * shear);
    let equivalent = survey.equivalent_stress.known().map(|stress| stress.max).or(pure);
    let mut section = Section::new("torsion", "Torsion", METHOD);
    section.state("stiffness", "Torsional stiffness", Quantity::TorsionalStiffness, stiffness);
    section.offer("max_torque", "Largest torque", Torque, Some(torque));
    section.offer("max_twist", "Largest twist", Angle, survey.extent("twist").furthest());
    section.state("shear_stress", "Largest shear stress", Pressure, shear.ok_or_else(unknown));
    let equivalent = equivalent.ok_or_else(unknown);
    section.state("equivalent_stress", "Largest equivalent stress", Pressure, equivalent);
    Some(section)
}
