//! The elastic line, learnt from the test itself.

/// A secant over which the temperature moved more than this says nothing of stiffness.
const WARMING: f64 = 2.0;

#[derive(Clone, Debug, Default)]
pub struct Stiffness {
    expected: Option<f64>,
    /// Load, motion and temperature where the present secant began.
    start: Option<(f64, f64, f64)>,
    last: Option<f64>,
    learnt: Option<f64>,
    /// Positive while load and motion grow together. Machines differ in their signs.
    votes: i32,
}

impl Stiffness {
    pub fn new(expected: Option<f64>) -> Self {
        Self { expected: expected.filter(|k| *k > 0.0 && k.is_finite()), ..Self::default() }
    }

    /// Takes a secant whenever the load has grown by `least.0` and the motion by `least.1`.
    pub fn observe(&mut self, load: f64, motion: f64, temperature: f64, least: (f64, f64)) {
        let here = (load, motion, temperature);
        let (from, origin, warmth) = *self.start.get_or_insert(here);
        if load.abs() <= from.abs() || load * from < 0.0 || (temperature - warmth).abs() > WARMING {
            self.start = Some(here);
        } else if (load - from).abs() > least.0 && (motion - origin).abs() > least.1 {
            let secant = (load - from) / (motion - origin);
            self.votes = (self.votes + if secant > 0.0 { 1 } else { -1 }).clamp(-8, 8);
            // Seating and yielding only ever soften a secant, so the stiffest is the elastic one,
            // once a second has borne it out.
            let borne_out = self.last.replace(secant.abs()).map(|last| last.min(secant.abs()));
            self.learnt = borne_out.map(|k| k.max(0.98 * self.learnt.unwrap_or(0.0)));
            self.start = Some(here);
        }
    }

    pub fn restart(&mut self) {
        self.start = None;
    }

    /// Load for a unit of motion; always positive.
    pub fn value(&self) -> Option<f64> {
        self.learnt.or(self.last).or(self.expected)
    }

    /// The way that the motion goes when the load grows: 1 or -1.
    pub fn polarity(&self) -> f64 {
        if self.votes < 0 { -1.0 } else { 1.0 }
    }
}
