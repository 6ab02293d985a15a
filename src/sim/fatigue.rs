//! Fatigue: damage summed over half-cycles, and the crack that it starts.

use super::lag;

/// The share of life after which a crack has started.
const INITIATION: f64 = 0.7;
/// A turn smaller than this many MPa is the control loop's ripple.
const GATE: f64 = 2.0;

#[derive(Clone, Debug, Default)]
pub struct Fatigue {
    /// The stress at the last turning point, and the farthest from it since.
    turn: f64,
    extreme: f64,
    /// Miner's sum: 1 is the end of life.
    damage: f64,
    /// Damage for each half-cycle whatever its size, once a crack was asked for.
    forced: Option<f64>,
    /// From 0 to 1; follows the damage smoothly, as a crack grows while the load is on.
    pub crack: f64,
    /// The stress that tears what the crack has left.
    residual: Option<f64>,
}

impl Fatigue {
    /// Starts a crack that breaks the specimen after so many more cycles.
    pub fn start_crack(&mut self, cycles: u32) {
        self.damage = self.damage.max(INITIATION);
        self.forced = Some((1.0 - self.damage) / (2.0 * f64::from(cycles.max(1))));
    }

    /// Follows the stress, and tells whether it has torn the specimen. A specimen of infinite
    /// `strength` takes no damage of its own.
    pub fn tears(&mut self, stress: f64, strength: f64, step: f64) -> bool {
        if (stress - self.extreme) * (self.extreme - self.turn) >= 0.0 {
            self.extreme = stress;
        } else if (stress - self.extreme).abs() > GATE {
            self.count_half_cycle(strength);
            (self.turn, self.extreme) = (self.extreme, stress);
        }
        if self.damage > INITIATION {
            let grown = ((self.damage - INITIATION) / (1.0 - INITIATION)).min(1.0);
            self.crack += (grown - self.crack) * lag(step, 1.0);
        }
        self.residual.is_some_and(|residual| stress / residual >= 1.0)
    }

    /// Basquin's law on the Smith-Watson-Topper stress. Compression counts half.
    fn count_half_cycle(&mut self, strength: f64) {
        let (low, high) = (self.turn.min(self.extreme), self.turn.max(self.extreme));
        let equivalent = (high.max(-0.5 * low) * (high - low) / 2.0).sqrt();
        self.damage += self.forced.unwrap_or_else(|| (equivalent / (1.5 * strength)).powi(8));
        if self.damage >= 1.0 - 1e-9 && self.residual.is_none() {
            let (near, far) = if high >= -low { (low, high) } else { (high, low) };
            self.residual = Some(far - 0.1 * (far - near));
        }
    }
}
