//! The lever cylinders, and the specimen about its axis.

use super::{Setup, fatigue::Fatigue, lag, specimen::hot_strength};

const LOOP_LAG: f64 = 0.06;
/// Degrees of plastic twist between first yield and twist-off.
const DUCTILITY: f64 = 40.0;
/// Degrees at which the levers meet their stops, and their speed in degrees a second.
const LEVER_STOP: f64 = 120.0;
const LEVER_SPEED: f64 = 20.0;

#[derive(Clone, Debug)]
pub struct Torsion {
    pub torque: f64,
    pub twist: f64,
    pub fatigue: Fatigue,
    /// Degrees for each N·mm.
    compliance: f64,
    section_modulus: f64,
    proof: f64,
    strength: f64,
    plastic: f64,
}

impl Torsion {
    pub fn new(setup: &Setup) -> Self {
        let shear_modulus = setup.modulus / 2.6;
        Self {
            torque: 0.0,
            twist: 0.0,
            fatigue: Fatigue::default(),
            compliance: (setup.length / (shear_modulus * setup.polar_moment())).to_degrees(),
            section_modulus: setup.polar_moment() / (setup.outer_diameter / 2.0),
            proof: setup.yield_strength,
            strength: if setup.unbreakable { f64::INFINITY } else { setup.strength() },
            plastic: 0.0,
        }
    }

    pub fn shear(&self) -> f64 {
        self.torque / self.section_modulus
    }

    /// The levers follow a setpoint.
    pub fn drive(&mut self, torque: f64, step: f64) {
        self.torque += (torque - self.torque) * lag(step, LOOP_LAG);
    }

    pub fn vent(&mut self, time_constant: f64, step: f64) {
        self.torque *= 1.0 - lag(step, time_constant);
    }

    /// Twists the specimen, which also carries an `axial` stress, and tells whether it still holds.
    pub fn load(&mut self, axial: f64, temperature: f64, step: f64) -> bool {
        let hot = hot_strength(temperature);
        let shear = 3f64.sqrt() * self.shear();
        // Where the axial stress is the larger, the specimen fails along its axis.
        if shear.abs() > axial.abs() {
            let equivalent = (shear * shear + axial * axial).sqrt() / hot;
            let used = ((equivalent - self.proof) / (self.strength - self.proof)).max(0.0);
            if used >= 1.0 {
                return false;
            }
            if DUCTILITY * used * used > self.plastic.abs() {
                self.plastic = (DUCTILITY * used * used).copysign(shear);
            }
        }
        let cracked = 1.0 + 0.25 * self.fatigue.crack.powi(2);
        self.twist = self.plastic + self.torque * self.compliance * cracked;
        !self.fatigue.tears(shear, self.strength * hot, step)
    }

    /// The specimen has let go, and the levers spring forward.
    pub fn release(&mut self) {
        self.twist += 2.0 * self.torque * self.compliance;
        self.torque = 0.0;
    }

    /// With nothing to hold them, the levers run the way that the setpoint pushes.
    pub fn run_free(&mut self, torque: f64, step: f64) {
        self.torque = 0.0;
        if torque != 0.0 {
            let moved = self.twist + (LEVER_SPEED * step).copysign(torque);
            self.twist = moved.clamp(-LEVER_STOP, LEVER_STOP);
        }
    }
}
