//! The specimen along its axis: elastic, then plastic, then necking until it breaks.

use super::{AMBIENT, Setup, fatigue::Fatigue};

/// Plastic strain at the tensile strength.
const UNIFORM_STRAIN: f64 = 0.05;
/// Plastic strain at which the wall folds in compression.
const COLLAPSE_STRAIN: f64 = 0.02;
/// The share of its strength that the neck has lost when it parts.
const NECK_LOSS: f64 = 0.15;
const PLATEAU_STRAIN: f64 = 0.012;

/// Ways of yielding that look alarming and are not.
#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    pub yield_drop: bool,
    pub plateau: bool,
    pub serrations: bool,
    pub relaxation: bool,
}

#[derive(Clone, Debug)]
pub struct Specimen {
    setup: Setup,
    pub area: f64,
    pub habits: Habits,
    pub fatigue: Fatigue,
    /// Lasting elongation: plastic flow, creep and slip.
    pub set: f64,
    /// Plastic travel in either direction, which hardens the steel and uses it up.
    travel: f64,
    /// The elongation that relaxation has added so far.
    crept: f64,
}

/// The share of its cold strength that steel keeps.
pub fn hot_strength(temperature: f64) -> f64 {
    (1.0 - 5e-4 * (temperature - AMBIENT)).max(0.05)
}

impl Specimen {
    pub fn new(setup: &Setup) -> Self {
        Self {
            setup: setup.clone(),
            area: setup.area(),
            habits: Habits::default(),
            fatigue: Fatigue::default(),
            set: 0.0,
            travel: 0.0,
            crept: 0.0,
        }
    }

    /// Elastic elongation for each newton. Heat and a crack both raise it.
    pub fn compliance(&self, temperature: f64) -> f64 {
        let Setup { length, heated_length, modulus, .. } = self.setup;
        let softened = length + heated_length.min(length) * 3.3e-4 * (temperature - AMBIENT);
        softened * (1.0 + 0.25 * self.fatigue.crack.powi(2)) / (modulus * self.area)
    }

    /// Its elongation with no load on it.
    pub fn free_elongation(&self, temperature: f64) -> f64 {
        let Setup { length, heated_length, expansion, .. } = self.setup;
        self.set + expansion * heated_length.min(length) * (temperature - AMBIENT)
    }

    /// The force once the specimen has yielded to an elastic `trial` force, in a load path of this
    /// `compliance`. None if it breaks.
    pub fn carry(&mut self, trial: f64, compliance: f64, load: Load, step: f64) -> Option<f64> {
        let hot = hot_strength(load.temperature);
        let capacity = |this: &Self, travel| {
            let flow = this.flow_stress(travel, trial > 0.0) * hot;
            (flow * flow - 3.0 * load.shear * load.shear).max(0.0).sqrt() * this.area
        };
        let mut force = trial;
        if trial.abs() > capacity(self, self.travel) {
            // The load path is far softer than the hardening, so this settles at once.
            let flow = |flowed| (trial.abs() - capacity(self, self.travel + flowed)) * compliance;
            let flowed = (0..3).fold(0.0, |flowed, _| flow(flowed).max(0.0));
            self.travel += flowed;
            self.set += flowed.copysign(trial);
            force -= (flowed / compliance).copysign(trial);
            if self.is_spent(trial > 0.0) {
                return None;
            }
        }
        if self.habits.relaxation {
            let creep = (0.4 * force * compliance - self.crept) * super::lag(step, 30.0);
            self.crept += creep;
            self.set += creep;
        }
        let strength = if self.setup.unbreakable { f64::INFINITY } else { self.setup.strength() };
        (!self.fatigue.tears(force / self.area, strength * hot, step)).then_some(force)
    }

    /// The plastic travel at the tensile strength, and the neck's share after that.
    fn ductility(&self) -> (f64, f64) {
        (UNIFORM_STRAIN * self.setup.length, 0.2 * self.setup.outer_diameter)
    }

    fn is_spent(&self, tension: bool) -> bool {
        let (uniform, neck) = self.ductility();
        let folded = !tension && self.set < -COLLAPSE_STRAIN * self.setup.length;
        !self.setup.unbreakable && (folded || (tension && self.travel >= uniform + neck))
    }

    /// The cold engineering stress at which it flows after this much plastic travel.
    fn flow_stress(&self, travel: f64, tension: bool) -> f64 {
        let (uniform, neck) = self.ductility();
        let (proof, strength) = (self.setup.yield_strength, self.setup.strength());
        let strain = travel / self.setup.length;
        let plateau = if self.habits.plateau { PLATEAU_STRAIN } else { 0.0 };
        let hardened = ((strain - plateau) / (UNIFORM_STRAIN - plateau)).clamp(0.0, 1.0);
        let mut stress = strength - (strength - proof) * (1.0 - hardened).powi(2);
        if travel > uniform && tension && !self.setup.unbreakable {
            stress *= 1.0 - NECK_LOSS * ((travel - uniform) / neck).min(1.0).powi(2);
        }
        if self.habits.yield_drop && strain < 1e-5 {
            stress *= 1.08;
        }
        if self.habits.serrations {
            stress *= 1.0 + 0.04 * (strain / 1e-3).fract();
        }
        stress
    }
}

/// What else acts on the specimen.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub temperature: f64,
    pub shear: f64,
}
