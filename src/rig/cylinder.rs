//! The double-acting cylinder and its pumps.

#[derive(Clone, Debug)]
pub struct Cylinder {
    /// The area on which P1 pulls.
    pub annulus: f64,
    /// The area on which P2 pushes.
    pub piston: f64,
    pub bulk_modulus: f64,
    /// Each pump's highest pressure and its flow, by rising pressure.
    pub pumps: Vec<(f64, f64)>,
}

impl Cylinder {
    /// Tension is positive.
    pub fn force(&self, p1: f64, p2: f64) -> f64 {
        p1 * self.annulus - p2 * self.piston
    }

    /// P1 and P2 for a force, with the idle chamber vented.
    pub fn pressures(&self, force: f64) -> (f64, f64) {
        (force.max(0.0) / self.annulus, (-force).max(0.0) / self.piston)
    }

    /// The area of the chamber that carries this force.
    pub fn area(&self, force: f64) -> f64 {
        if force < 0.0 { self.piston } else { self.annulus }
    }

    /// The flow that the pumps deliver against a pressure; none if the rig file lists no pumps.
    pub fn flow(&self, pressure: f64) -> Option<f64> {
        let pump = self.pumps.iter().find(|(up_to, _)| pressure <= *up_to).or(self.pumps.last());
        pump.map(|&(_, flow)| flow)
    }

    /// The piston's highest speed under a force, if none of the flow went into the oil.
    pub fn top_speed(&self, force: f64) -> Option<f64> {
        let area = self.area(force);
        self.flow(force.abs() / area).map(|flow| flow / area)
    }
}
