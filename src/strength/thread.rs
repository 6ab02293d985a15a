//! How a shouldered thread shares its load: Birger's model, extended by Sager and Stoffels.

use std::f64::consts::PI;

use super::Ring;

/// The engaged part of a connection. Positions count from the pin's nose.
#[derive(Clone, Copy, Debug)]
pub struct Thread {
    pub pin: Ring,
    pub box_: Ring,
    pub length: f64,
    pub shoulder_length: f64,
    pub pitch: f64,
    /// The tangent of the flank angle.
    pub flank: f64,
    pub tooth_constant: f64,
    pub preload: f64,
}

/// Axial, radial and hoop stress at the pitch diameter.
#[derive(Clone, Copy, Debug)]
pub struct Stress {
    pub axial: f64,
    pub radial: f64,
    pub hoop: f64,
}

impl Stress {
    pub fn equivalent(self) -> f64 {
        let Self { axial, radial, hoop } = self;
        (((axial - radial).powi(2) + (radial - hoop).powi(2) + (hoop - axial).powi(2)) / 2.0).sqrt()
    }

    /// The hoop strain times the modulus.
    pub fn widening(self, poisson: f64) -> f64 {
        self.hoop - poisson * (self.radial + self.axial)
    }
}

impl Thread {
    /// τ²: the compliance of pin and box together.
    fn compliance(&self) -> f64 {
        1.0 / self.box_.area() + 1.0 / self.pin.area()
    }

    /// k: how fast the load falls away from either end.
    pub fn decay(&self) -> f64 {
        let wedge = self.compliance() * (self.pin.outer / 2.0 * self.flank).powi(2);
        (self.compliance() / (wedge + self.tooth_constant * self.pitch)).sqrt()
    }

    /// cosh kx and sinh kx over sinh kL, in a form that cannot overflow however long the thread.
    fn hyperbolic(&self, x: f64) -> (f64, f64) {
        let k = self.decay();
        let scale = (k * (x - self.length)).exp() / -(-2.0 * k * self.length).exp_m1();
        let less_one = (-2.0 * k * x).exp_m1();
        (scale * (2.0 + less_one), scale * -less_one)
    }

    /// The share of the tension that is taken off the shoulder.
    fn relief(&self) -> f64 {
        let (cosech, coth) = (self.hyperbolic(0.0).0, self.hyperbolic(self.length).0);
        let through_thread = cosech / (self.decay() * self.shoulder_length + coth);
        (self.box_.area() + self.pin.area() * through_thread) / (self.box_.area() + self.pin.area())
    }

    pub fn shoulder_force(&self, tension: f64) -> f64 {
        (self.preload - tension * self.relief()).max(0.0)
    }

    /// The tension that leaves nothing on the shoulder.
    pub fn opens_at(&self) -> f64 {
        self.preload / self.relief()
    }

    /// The compression, as a negative force, that lifts the flanks at the pin's nose.
    pub fn lifts_at(&self) -> f64 {
        let sech = self.hyperbolic(0.0).0 / self.hyperbolic(self.length).0;
        let gain =
            (1.0 - sech) / self.box_.area() + self.compliance() * (1.0 - self.relief()) * sech;
        -self.compliance() * self.preload * sech / gain
    }

    /// The forces that the nose's end and the shoulder's end pass on; their sum is FL.
    fn end_forces(&self, tension: f64) -> (f64, f64) {
        let nose = tension / (self.box_.area() * self.compliance());
        (nose, tension + self.shoulder_force(tension) - nose)
    }

    /// q: the force that passes from box to pin per unit of length.
    pub fn line_load(&self, tension: f64, x: f64) -> f64 {
        let (nose, shoulder) = self.end_forces(tension);
        self.decay() * (nose * self.hyperbolic(self.length - x).0 + shoulder * self.hyperbolic(x).0)
    }

    /// N: the axial force in the pin.
    pub fn pin_force(&self, tension: f64, x: f64) -> f64 {
        let (nose, shoulder) = self.end_forces(tension);
        nose * (1.0 - self.hyperbolic(self.length - x).1) + shoulder * self.hyperbolic(x).1
    }

    /// The load on each thread from the nose on. The last may be part of a turn.
    pub fn loads(&self, tension: f64) -> Vec<f64> {
        let count = (self.length / self.pitch - 1e-9).ceil() as u32;
        let up_to = |n: u32| self.pin_force(tension, (f64::from(n) * self.pitch).min(self.length));
        (0..count).map(|n| up_to(n + 1) - up_to(n)).collect()
    }

    /// The stress in the pin and in the box.
    pub fn stresses(&self, tension: f64, x: f64) -> (Stress, Stress) {
        let in_pin = self.pin_force(tension, x);
        let pressure = self.line_load(tension, x) * self.flank / (PI * self.pin.outer);
        let stress = |force: f64, ring: Ring, side: f64| Stress {
            axial: force / ring.area(),
            radial: -pressure,
            hoop: side * pressure * ring.hoop_factor(),
        };
        (stress(in_pin, self.pin, -1.0), stress(tension - in_pin, self.box_, 1.0))
    }
}
